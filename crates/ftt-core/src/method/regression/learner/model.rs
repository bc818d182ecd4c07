//! A train of Legendre coefficients, and its steps of alternating least squares.

use std::ops::Range;

use ftt_dense::{Matrix, Svd, dot, qr, svd};
use ftt_train::{Core, Train};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::method::regression::rows::{LeastSquares, Rows, column_dots, roughness};
use crate::solution::Observer;

/// A core that has just grown has directions that no row fixes. This much damping leaves them alone.
const DAMPING: f64 = 1e-11;

/// Polishing ends after this many sweeps, or with one that leaves more than this share of the squared error.
const POLISHING_SWEEPS: usize = 20;
const STALLED: f64 = 0.99;

/// A product that is added to the train first gets this many sweeps of its own.
const TERM_SWEEPS: usize = 6;

/// Carries products `[rank] × [row]`, one for each block, through a core.
fn carried(rows: &Rows, products: &[Matrix], axis: usize, core: &Core) -> Vec<Matrix> {
    let carry = |(block, product): (Range<usize>, &Matrix)| {
        core.tall().t().times(row_products(product, &rows.features(axis, core.size - 1, &block)).view())
    };
    rows.blocks().zip(products).map(carry).collect()
}

fn ones(rows: &Rows) -> Vec<Matrix> {
    rows.blocks().map(|block| Matrix::from_fn(1, block.len(), |_, _| 1.0)).collect()
}

/// For a train whose first feature on every axis is 1.
pub fn plus_constant(train: Train, constant: f64) -> Train {
    let one =
        Train::product(train.cores.iter().map(|core| (0..core.size).map(|k| f64::from(k == 0)).collect()));
    let parts = [train, one.scaled(constant)].map(Train::orthogonalised);
    Train::combination(&[(1.0, &parts[0]), (1.0, &parts[1])])
}

/// Row `(i, j)` is the entrywise product of row `i` and row `j`.
pub fn row_products(a: &Matrix, b: &Matrix) -> Matrix {
    let mut data = Vec::with_capacity(a.rows() * b.data().len());
    for (i, j) in (0..a.rows()).flat_map(|i| (0..b.rows()).map(move |j| (i, j))) {
        data.extend(a.row(i).iter().zip(b.row(j)).map(|(a, b)| a * b));
    }
    Matrix::new(a.rows() * b.rows(), a.columns(), data)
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
    /// The number of parameters, less those that a change of basis at a bond undoes.
    pub fn freedom(&self) -> usize {
        let gauge: usize = self.train.cores[1..].iter().map(|core| core.left * core.left).sum();
        self.train.cores.iter().map(|core| core.data.len()).sum::<usize>().saturating_sub(gauge).max(1)
    }

    pub fn predict(&self, rows: &Rows) -> Vec<f64> {
        let cores = self.train.cores.iter().enumerate();
        let values = cores.fold(ones(rows), |products, (axis, core)| carried(rows, &products, axis, core));
        values.into_iter().flat_map(Matrix::into_data).collect()
    }

    pub fn squared_error(&self, rows: &Rows) -> f64 {
        let residuals = rows.residuals(&self.predict(rows));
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

    /// Solves for each core of `axes` in turn, `sweeps` times. O(rows · (r² n)²) a core. Returns the squared error.
    pub fn relax(&mut self, rows: &Rows, axes: Range<usize>, sweeps: usize) -> f64 {
        // A pass each way first, so that no rank exceeds what its neighbours can use.
        self.centre_on(self.train.cores.len() - 1);
        self.centre_on(axes.start);
        let before = (0..axes.start)
            .fold(ones(rows), |products, axis| carried(rows, &products, axis, &self.train.cores[axis]));
        let after = (axes.end..self.train.cores.len()).rev().fold(ones(rows), |products, axis| {
            carried(rows, &products, axis, &self.train.cores[axis].mirrored())
        });
        let mut lefts = Vec::new();
        for _ in 0..sweeps {
            let mut rights = vec![after.clone()];
            for axis in (axes.start + 1..axes.end).rev() {
                self.shift(axis, false);
                rights.push(carried(
                    rows,
                    &rights[rights.len() - 1],
                    axis,
                    &self.train.cores[axis].mirrored(),
                ));
            }
            lefts.clone_from(&before);
            for (axis, rights) in axes.clone().zip(rights.iter().rev()) {
                let Core { size, right, ref mut data, .. } = self.train.cores[axis];
                let design = |number: usize, block: &Range<usize>| {
                    let features = rows.features(axis, size - 1, block);
                    row_products(&row_products(&lefts[number], &features), &rights[number])
                };
                // The other cores are orthonormal, so this ridge is on the whole function.
                let ridge = |index: usize, variance: f64| variance * roughness(index / right % size);
                LeastSquares { ridge: &ridge, damping: DAMPING, passes: 1 }.improve(data, rows, design);
                if axis + 1 < axes.end {
                    self.shift(axis, true);
                    lefts = carried(rows, &lefts, axis, &self.train.cores[axis]);
                }
            }
        }
        let last = axes.end - 1;
        let through = carried(rows, &lefts, last, &self.train.cores[last]);
        let joined = through.iter().zip(&after).flat_map(|(left, right)| column_dots(left, right));
        let residuals = rows.residuals(&joined.collect::<Vec<_>>());
        dot(&residuals, &residuals)
    }

    /// Sweeps until the error stalls.
    pub fn polish(&mut self, rows: &Rows, observer: &dyn Observer) {
        let mut error = self.squared_error(rows);
        for _ in 0..POLISHING_SWEEPS {
            if observer.stop().is_some() {
                return;
            }
            let before = std::mem::replace(&mut error, self.relax(rows, 0..self.train.cores.len(), 1));
            if error >= STALLED * before {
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
        let rest = Rows { values: rows.residuals(&self.predict(rows)), ..rows.clone() };
        let mut factor = |core: &Core| {
            (0..core.size)
                .map(|j| if j == 0 { 1.0 } else { rng.random_range(-0.5..0.5) / j as f64 })
                .collect()
        };
        let mut term = Self { train: Train::product(self.train.cores.iter().map(&mut factor)) };
        term.relax(&rest, 0..self.train.cores.len(), TERM_SWEEPS);
        self.train = Train::combination(&[(1.0, &self.train), (1.0, &term.train)]);
    }
}
