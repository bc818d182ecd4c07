//! An expansion along the lines through a few points, one axis after another.

use ftt_dense::{Matrix, View, dot};
use ftt_train::Wide;
use ftt_train::wide::take_exponent;

use super::{Expansion, Features};

/// For each point, the product of the cores on one side of a bond.
struct Products {
    /// `[point] × [rank]`
    vectors: Matrix,
    exponents: Vec<i64>,
}

impl Products {
    fn of_no_core(count: usize, exponent: i64) -> Self {
        Self { vectors: Matrix::new(count, 1, vec![1.0; count]), exponents: vec![exponent; count] }
    }

    /// The products with one more core, which made these `vectors`.
    fn followed_by(&self, mut vectors: Matrix) -> Self {
        let exponent = |(p, exponent): (usize, &i64)| exponent + take_exponent(vectors.row_mut(p));
        let exponents = self.exponents.iter().enumerate().map(exponent).collect();
        Self { vectors, exponents }
    }
}

/// All the lines through a point cost as much as its value and gradient: O(d n r²).
pub struct Fibres<'a> {
    expansion: &'a Expansion,
    axis: usize,
    left: Products,
    /// For the axes still to come, the last first.
    rights: Vec<Products>,
    /// `left` times the core of `axis`: `[point] × [feature, right]`.
    opened: Matrix,
}

impl<'a> Fibres<'a> {
    /// Starts on the first axis. `points` is `[point] × [axis]`.
    pub fn new(expansion: &'a Expansion, points: &Matrix) -> Self {
        let cores = &expansion.train.cores;
        let mut rights = vec![Products::of_no_core(points.rows(), 0)];
        for (axis, core) in cores.iter().enumerate().skip(1).rev() {
            let coordinates: Vec<f64> = (0..points.rows()).map(|p| points[(p, axis)]).collect();
            let features = expansion.features[axis].sample(&coordinates, 0);
            let right = &rights[rights.len() - 1];
            let closed = right.vectors.times(core.tall().t());
            let entry =
                |p: usize, a: usize| dot(&closed.row(p)[a * core.size..][..core.size], features.row(p));
            rights.push(right.followed_by(Matrix::from_fn(points.rows(), core.left, entry)));
        }
        let left = Products::of_no_core(points.rows(), expansion.train.exponent);
        Self { expansion, axis: 0, opened: left.vectors.times(cores[0].flat()), left, rights }
    }

    /// The Legendre coefficients along the present axis, in this `unit`: `[point] × [coefficient]`.
    pub fn coefficients(&self, unit: Wide) -> Matrix {
        let core = &self.expansion.train.cores[self.axis];
        let right = &self.rights[self.rights.len() - 1];
        let entry = |p: usize, j: usize| {
            dot(&self.opened.row(p)[j * core.right..][..core.right], right.vectors.row(p))
        };
        let scale = |(left, right): (&i64, &i64)| (Wide::new(1.0, left + right) / unit).to_f64();
        let scales: Vec<f64> = self.left.exponents.iter().zip(&right.exponents).map(scale).collect();
        let in_features = Matrix::from_fn(scales.len(), core.size, entry).scale_rows(&scales);
        match &*self.expansion.features[self.axis] {
            Features::Reduced(reduced) => in_features.times(reduced.basis.t()),
            _ => in_features,
        }
    }

    /// Puts the points at these `coordinates` on the present axis, and goes on to the next, if there is one.
    pub fn advance(&mut self, coordinates: &[f64]) {
        let cores = &self.expansion.train.cores;
        let Some(next) = cores.get(self.axis + 1) else { return };
        let features = self.expansion.features[self.axis].sample(coordinates, 0);
        let size = features.columns();
        let vector = |p: usize| {
            View::new(features.row(p), 1, size)
                .times(View::new(self.opened.row(p), size, next.left))
                .into_data()
        };
        let vectors = (0..coordinates.len()).flat_map(vector).collect();
        self.left = self.left.followed_by(Matrix::new(coordinates.len(), next.left, vectors));
        self.opened = self.left.vectors.times(next.flat());
        self.rights.pop();
        self.axis += 1;
    }
}
