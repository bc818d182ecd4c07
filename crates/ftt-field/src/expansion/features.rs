//! The functions of one coordinate that a core combines: `G(x) = Σ_j φ_j(x) C[:, j, :]`.

use ftt_dense::{Matrix, View, add_scaled, dot};
use ftt_engine::{Order, Shape, native_batch};
use quad::Interval;

use crate::axis::{Mesh, Quadrature};

/// The nodes on each piece when sine features are expanded. They resolve some twenty waves.
const NODES: usize = 96;

/// A series counts as resolved if it ends this far short of the nodes, and keeps this many more terms than
/// stand above the noise. Both chosen by trial.
const UNUSED_DEGREES: usize = 4;
const SPARE_DEGREES: usize = 3;

/// What rounding leaves in a coefficient, before the angles' own rounding: ten ulps.
const COEFFICIENT_NOISE: f64 = 2e-15;

/// Ends the search for a mesh if the features are noise.
const MOST_PIECES: usize = 100;

/// The share of the axis over which slopes are differenced: near the cube root of f64's precision.
const DIFFERENCE: f64 = 1e-6;

/// Networks see each axis as [−1, 1].
pub fn local(interval: Interval, x: f64) -> f64 {
    ((x - interval.lower()) - (interval.upper() - x)) / interval.length()
}

/// The paper's `(x − a)(b − x)`, for the ends that vanish, and its two derivatives, in the local coordinate.
pub fn boundary_factor(vanishing: [bool; 2], t: f64) -> [f64; 3] {
    match vanishing {
        [true, true] => [(1.0 + t) * (1.0 - t), -2.0 * t, -2.0],
        [true, false] => [1.0 + t, 1.0, 0.0],
        [false, true] => [1.0 - t, -1.0, 0.0],
        [false, false] => [1.0, 0.0, 0.0],
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Features {
    Polynomial(Mesh),
    Reduced(ReducedFeatures),
    Sine(SineFeatures),
}

/// A few orthonormal combinations of a mesh's polynomials.
#[derive(Clone, Debug, PartialEq)]
pub struct ReducedFeatures {
    pub mesh: Mesh,
    /// `[polynomial] × [feature]`
    pub basis: Matrix,
}

/// A network's second sine layer and the constant 1, times the boundary factor.
#[derive(Clone, Debug, PartialEq)]
pub struct SineFeatures {
    pub interval: Interval,
    pub vanishing: [bool; 2],
    pub width: usize,
    /// The two sine layers' parameters.
    pub hidden: Vec<f64>,
}

impl SineFeatures {
    pub fn hidden_count(width: usize) -> usize {
        Shape::new(1, width, 0).parameter_count()
    }

    /// `[point] × [feature]`, of the values, or the first or second derivatives.
    pub fn sample(&self, points: &[f64], order: usize) -> Matrix {
        if order == 2 {
            let step = DIFFERENCE * self.interval.length();
            let slopes = |step: f64| self.sample(&points.iter().map(|x| x + step).collect::<Vec<_>>(), 1);
            let mut difference = slopes(step);
            add_scaled(difference.data_mut(), -1.0, slopes(-step).data());
            ftt_dense::scale(difference.data_mut(), 0.5 / step);
            return difference;
        }
        let size = self.width + 1;
        let mut batch = native_batch(
            Shape::new(1, self.width, size),
            if order == 0 { Order::Value } else { Order::First },
        );
        let locals: Vec<f64> = points.iter().map(|&x| local(self.interval, x)).collect();
        batch.set_points(&locals, None);
        let mut jets = Matrix::zeros(points.len() * (order + 1), size);
        batch.forward(&[&self.hidden[..], Matrix::identity(size).data()].concat(), jets.data_mut());
        let mut values = Matrix::zeros(points.len(), size);
        let stretch = 2.0 / self.interval.length();
        for (p, &t) in locals.iter().enumerate() {
            let [factor, slope, _] = boundary_factor(self.vanishing, t);
            if order == 0 {
                add_scaled(values.row_mut(p), factor, jets.row(p));
            } else {
                add_scaled(values.row_mut(p), stretch * slope, jets.row(2 * p));
                add_scaled(values.row_mut(p), stretch * factor, jets.row(2 * p + 1));
            }
        }
        values
    }

    /// A mesh on which the features are polynomials, to rounding.
    pub fn mesh(&self) -> Mesh {
        let mut pieces = 1;
        loop {
            let mut mesh = Mesh::uniform(&self.interval.breakpoints(pieces), NODES - 1);
            let reference = Mesh::uniform(&[-1.0, 1.0], NODES - 1);
            let projector = reference.projector(&reference.quadrature());
            let values = self.sample(&mesh.quadrature().nodes, 0);
            // The angles' own rounding sets the noise.
            let noise = COEFFICIENT_NOISE * (4.0 + ftt_dense::max_abs(&self.hidden[..self.width])).sqrt();
            for (index, element) in mesh.elements.iter_mut().enumerate() {
                let coefficients =
                    projector.times(values.view().row_range(index * NODES..(index + 1) * NODES));
                element.degree =
                    (0..NODES).rfind(|&k| ftt_dense::max_abs(coefficients.row(k)) > noise).unwrap_or(0)
                        + SPARE_DEGREES;
            }
            if pieces > MOST_PIECES
                || mesh.elements.iter().all(|element| element.degree < NODES - UNUSED_DEGREES)
            {
                return mesh;
            }
            pieces += pieces.div_ceil(2);
        }
    }
}

impl Features {
    pub fn size(&self) -> usize {
        match self {
            Self::Polynomial(mesh) => mesh.size(),
            Self::Reduced(reduced) => reduced.basis.columns(),
            Self::Sine(sine) => sine.width + 1,
        }
    }

    /// The most that are not zero at one point.
    pub(super) fn most_at_a_point(&self) -> usize {
        match self {
            Self::Polynomial(mesh) => {
                mesh.elements.iter().fold(0, |most, element| most.max(element.degree + 1))
            }
            _ => self.size(),
        }
    }

    /// `[point] × [feature]`, of the values, or the first or second derivatives.
    pub fn sample(&self, points: &[f64], order: usize) -> Matrix {
        match self {
            Self::Polynomial(mesh) => mesh.sample(points, order),
            Self::Reduced(reduced) => reduced.mesh.combined(points, order, reduced.basis.view()),
            Self::Sine(sine) => sine.sample(points, order),
        }
    }

    /// The values times `[feature] × [column]`. A table of every polynomial at every point may not fit in memory.
    pub(super) fn combined(&self, points: &[f64], coefficients: View) -> Matrix {
        match self {
            Self::Polynomial(mesh) => mesh.combined(points, 0, coefficients),
            _ => self.sample(points, 0).times(coefficients),
        }
    }

    /// Each one's integral by this rule, again with no such table.
    pub fn integrals(&self, Quadrature { nodes, weights }: &Quadrature) -> Vec<f64> {
        let Self::Polynomial(mesh) = self else {
            return View::new(weights, 1, weights.len()).times(self.sample(nodes, 0).view()).into_data();
        };
        let (offsets, mut integrals) = (mesh.offsets(), vec![0.0; mesh.size()]);
        mesh.for_each_element(nodes, 0..nodes.len(), 0, |index, held, basis| {
            let weights: Vec<f64> = held.iter().map(|&node| weights[node]).collect();
            (0..basis.rows()).for_each(|k| integrals[offsets[index] + k] = dot(basis.row(k), &weights));
        });
        integrals
    }

    /// Of their axis.
    pub fn ends(&self) -> [f64; 2] {
        match self {
            Self::Polynomial(mesh) | Self::Reduced(ReducedFeatures { mesh, .. }) => {
                [mesh.lower(), mesh.upper()]
            }
            Self::Sine(sine) => [sine.interval.lower(), sine.interval.upper()],
        }
    }

    /// A mesh whose polynomials hold the features.
    pub fn mesh(&self) -> Mesh {
        match self {
            Self::Polynomial(mesh) | Self::Reduced(ReducedFeatures { mesh, .. }) => mesh.clone(),
            Self::Sine(sine) => sine.mesh(),
        }
    }
}
