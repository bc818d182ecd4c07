//! The train being fitted, and its least-squares steps.

use std::ops::Range;

use ftt_dense::{Matrix, Svd, View, add_scaled, dot, multiply_into, qr, solve, svd};
use ftt_field::axis::Mesh;
use ftt_train::{Core, Train};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::solution::Observer;

/// Rows are taken this many at a time.
const BLOCK: usize = 1024;

pub struct Rows {
    /// `[axis] × [row]`, on [−1, 1].
    pub coordinates: Matrix,
    pub values: Vec<f64>,
}

impl Rows {
    pub fn count(&self) -> usize {
        self.values.len()
    }

    fn blocks(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.count()).step_by(BLOCK).map(|first| first..self.count().min(first + BLOCK))
    }

    /// `[polynomial] × [row]`
    fn features(&self, axis: usize, size: usize, block: &Range<usize>) -> Matrix {
        Mesh::uniform(&[-1.0, 1.0], size - 1).basis(0, &self.coordinates.row(axis)[block.clone()], 0)
    }

    /// Carries products `[rank] × [row]`, one for each block, through a core.
    fn carried(&self, products: &[Matrix], axis: usize, core: &Core) -> Vec<Matrix> {
        let carry = |(block, product): (Range<usize>, &Matrix)| {
            core.tall().t().times(row_products(product, &self.features(axis, core.size, &block)).view())
        };
        self.blocks().zip(products).map(carry).collect()
    }

    fn ones(&self) -> Vec<Matrix> {
        self.blocks().map(|block| Matrix::from_fn(1, block.len(), |_, _| 1.0)).collect()
    }
}

/// Row `(i, j)` is the entrywise product of row `i` and row `j`.
fn row_products(a: &Matrix, b: &Matrix) -> Matrix {
    let mut data = Vec::with_capacity(a.rows() * b.data().len());
    for (i, j) in (0..a.rows()).flat_map(|i| (0..b.rows()).map(move |j| (i, j))) {
        data.extend(a.row(i).iter().zip(b.row(j)).map(|(a, b)| a * b));
    }
    Matrix::new(a.rows() * b.rows(), a.columns(), data)
}

/// Improves `weights` by least squares, from blocks of a design `[weight] × [row]`. Solving for the
/// correction lets repeated sweeps win back the digits that normal equations lose.
fn least_squares<'a>(weights: &mut [f64], blocks: impl Iterator<Item = (Matrix, &'a [f64])>) {
    let size = weights.len();
    let (mut normal, mut load) = (Matrix::zeros(size, size), Matrix::zeros(size, 1));
    for (design, values) in blocks {
        let mut residuals = values.to_vec();
        multiply_into(&mut residuals, true, -1.0, View::new(weights, 1, size), design.view());
        multiply_into(normal.data_mut(), true, 1.0, design.view(), design.t());
        multiply_into(load.data_mut(), true, 1.0, design.view(), View::new(&residuals, values.len(), 1));
    }
    let ridge = 1e-11 * normal.diagonal().iter().sum::<f64>() / size as f64 + f64::MIN_POSITIVE;
    (0..size).for_each(|k| normal[(k, k)] += ridge);
    add_scaled(weights, 1.0, solve(normal.view(), load.view()).data());
}

#[derive(Clone)]
pub struct Model {
    /// Its exponent is 0, so that the cores alone give the values.
    pub train: Train,
}

impl From<Train> for Model {
    fn from(mut train: Train) -> Self {
        ftt_dense::scale(&mut train.cores[0].data, ftt_train::wide::shift(1.0, train.exponent));
        Self { train: Train::new(train.cores) }
    }
}

impl Model {
    /// The best sum of one-axis polynomials, as a train of rank 2.
    pub fn additive(rows: &Rows, sizes: &[usize]) -> Self {
        let mut weights = vec![0.0; 1 + sizes.iter().map(|size| size - 1).sum::<usize>()];
        let design = |block: Range<usize>| {
            let parts = sizes.iter().enumerate().flat_map(|(axis, &size)| {
                rows.features(axis, size, &block).into_data().into_iter().skip(block.len())
            });
            let data: Vec<f64> = std::iter::repeat_n(1.0, block.len()).chain(parts).collect();
            (Matrix::new(data.len() / block.len(), block.len(), data), &rows.values[block])
        };
        least_squares(&mut weights, rows.blocks().map(design));
        let mut rest = weights[1..].iter();
        let core = |&size: &usize| {
            let mut core = Core::zeros(2, size, 2);
            (core.data[0], core.data[2 * size + 1]) = (1.0, 1.0);
            (1..size).zip(&mut rest).for_each(|(j, weight)| core.data[2 * j + 1] = *weight);
            core
        };
        let (mut cores, last): (Vec<Core>, _) = (sizes.iter().map(core).collect(), sizes.len() - 1);
        cores[0] = cores[0].after(View::new(&[1.0, weights[0]], 1, 2));
        cores[last] = cores[last].before(View::new(&[0.0, 1.0], 2, 1));
        Self { train: Train::new(cores) }
    }

    /// The number of parameters, less those that a change of basis at a bond undoes.
    pub fn freedom(&self) -> usize {
        let gauge: usize = self.train.cores[1..].iter().map(|core| core.left * core.left).sum();
        self.train.cores.iter().map(|core| core.data.len()).sum::<usize>().saturating_sub(gauge).max(1)
    }

    fn residuals(&self, rows: &Rows) -> Vec<f64> {
        let values = self
            .train
            .cores
            .iter()
            .enumerate()
            .fold(rows.ones(), |products, (axis, core)| rows.carried(&products, axis, core));
        rows.values.iter().zip(values.iter().flat_map(Matrix::data)).map(|(want, got)| want - got).collect()
    }

    pub fn squared_error(&self, rows: &Rows) -> f64 {
        let residuals = self.residuals(rows);
        dot(&residuals, &residuals)
    }

    /// Makes one core orthonormal, handing the rest to its neighbour on the right or the left.
    fn shift(&mut self, axis: usize, rightward: bool) {
        let size = self.train.cores[axis].size;
        if rightward {
            let (q, r) = qr(self.train.cores[axis].tall());
            (self.train.cores[axis], self.train.cores[axis + 1]) =
                (Core::from_tall(q, size), self.train.cores[axis + 1].after(r.view()));
        } else {
            let (q, r) = qr(self.train.cores[axis].flat().t());
            (self.train.cores[axis], self.train.cores[axis - 1]) =
                (Core::from_flat(q.t().to_matrix(), size), self.train.cores[axis - 1].before(r.t()));
        }
    }

    fn centre_on(&mut self, centre: usize) {
        (0..centre).for_each(|axis| self.shift(axis, true));
        (centre + 1..self.train.cores.len()).rev().for_each(|axis| self.shift(axis, false));
    }

    /// Solves for each core of `axes` in turn, `sweeps` times. O(rows · (r² n)²) a core.
    pub fn relax(&mut self, rows: &Rows, axes: Range<usize>, sweeps: usize) {
        // A pass each way first, so that no rank exceeds what its neighbours can use.
        self.centre_on(self.train.cores.len() - 1);
        self.centre_on(axes.start);
        let before = (0..axes.start)
            .fold(rows.ones(), |products, axis| rows.carried(&products, axis, &self.train.cores[axis]));
        let after = (axes.end..self.train.cores.len()).rev().fold(rows.ones(), |products, axis| {
            rows.carried(&products, axis, &self.train.cores[axis].mirrored())
        });
        for _ in 0..sweeps {
            let mut rights = vec![after.clone()];
            for axis in (axes.start + 1..axes.end).rev() {
                self.shift(axis, false);
                rights.push(rows.carried(
                    &rights[rights.len() - 1],
                    axis,
                    &self.train.cores[axis].mirrored(),
                ));
            }
            let mut lefts = before.clone();
            for (axis, rights) in axes.clone().zip(rights.iter().rev()) {
                let size = self.train.cores[axis].size;
                let design = |(k, block): (usize, Range<usize>)| {
                    (
                        row_products(
                            &row_products(&lefts[k], &rows.features(axis, size, &block)),
                            &rights[k],
                        ),
                        &rows.values[block],
                    )
                };
                least_squares(&mut self.train.cores[axis].data, rows.blocks().enumerate().map(design));
                if axis + 1 < axes.end {
                    self.shift(axis, true);
                    lefts = rows.carried(&lefts, axis, &self.train.cores[axis]);
                }
            }
        }
    }

    /// Sweeps until the error falls by less than a hundredth.
    pub fn polish(&mut self, rows: &Rows, observer: &dyn Observer) {
        let mut error = self.squared_error(rows);
        for _ in 0..20 {
            if observer.stop().is_some() {
                return;
            }
            self.relax(rows, 0..self.train.cores.len(), 1);
            let before = std::mem::replace(&mut error, self.squared_error(rows));
            if error >= 0.99 * before {
                return;
            }
        }
    }

    pub fn resize(&mut self, axis: usize, size: usize) {
        let old = self.train.cores[axis].size;
        self.train.cores[axis] =
            self.train.cores[axis].mapped(Matrix::from_fn(size, old, |i, j| f64::from(i == j)).view());
    }

    /// Adds a random direction with no weight to the bond after `axis`, or drops its weakest. False if that cannot be.
    pub fn change_rank(&mut self, axis: usize, grow: bool, rng: &mut ChaCha8Rng) -> bool {
        self.centre_on(axis);
        let (core, next) = (&self.train.cores[axis], &self.train.cores[axis + 1]);
        let (rank, most) = (core.right, (core.left * core.size).min(next.size * next.right));
        if grow && rank < most {
            let fresh = (0..next.size * next.right)
                .map(|at| rng.random_range(-1.0..1.0) / (1 + at / next.right) as f64);
            let next =
                Core::new(rank + 1, next.size, next.right, next.data.iter().copied().chain(fresh).collect());
            self.train.cores[axis] =
                core.before(Matrix::from_fn(rank, rank + 1, |i, j| f64::from(i == j)).view());
            self.train.cores[axis + 1] = next;
        } else if !grow && (2..=most).contains(&rank) {
            let Svd { left, values, right } = svd(core.tall()).truncated(rank - 1);
            (self.train.cores[axis], self.train.cores[axis + 1]) =
                (Core::from_tall(left.scale_columns(&values), core.size), next.after(right.view()));
        } else {
            return false;
        }
        true
    }

    /// Adds the product of one-axis polynomials that best fits the residual.
    pub fn add_term(&mut self, rows: &Rows, rng: &mut ChaCha8Rng) {
        let rest = Rows { coordinates: rows.coordinates.clone(), values: self.residuals(rows) };
        let mut factor = |core: &Core| {
            (0..core.size)
                .map(|j| if j == 0 { 1.0 } else { rng.random_range(-0.5..0.5) / j as f64 })
                .collect()
        };
        let mut term = Self { train: Train::product(self.train.cores.iter().map(&mut factor)) };
        term.relax(&rest, 0..self.train.cores.len(), 6);
        self.train = Train::combination(&[(1.0, &self.train), (1.0, &term.train)]);
    }
}
