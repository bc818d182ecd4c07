//! The polynomial with every term, each shrunk by a [`Prior`]. It is a sum of one product for each row.

use ftt_dense::{Matrix, View, cholesky, dot, solve, svd};
use ftt_train::{Core, Train};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::model::row_products;
use super::prior::{Prior, lower_inverse, multiply_entries};
use crate::method::regression::rows::{Rows, column_squares, mean};
use crate::solution::Observer;

/// The work is cubic in the rows. The prior is learnt on the first number of them, and the weights on the second;
/// each takes a tenth or two of a second.
const PRIOR_ROWS: usize = 200;
const MOST_ROWS: usize = 1500;

/// With more inputs than this, so few rows cannot set the prior.
pub const MOST_INPUTS: usize = 60;

/// The rank of the train, and the random points that find its bonds: twice as many, to miss nothing.
const HIGHEST_RANK: usize = 80;
const PROBES: usize = 2 * HIGHEST_RANK;

#[derive(Clone)]
pub struct Smooth {
    prior: Prior,
    centres: Rows,
    offset: f64,
    weights: Vec<f64>,
}

impl Smooth {
    pub fn learn(rows: &Rows, observer: &dyn Observer) -> Self {
        Self::under(Prior::learn(&rows.at_most(PRIOR_ROWS), &Prior::degrees(rows), observer), rows)
    }

    fn under(prior: Prior, rows: &Rows) -> Self {
        let centres = rows.at_most(MOST_ROWS);
        let offset = mean(&centres.values);
        let centred = Matrix::from_fn(centres.count(), 1, |row, _| centres.values[row] - offset);
        let weights = solve(prior.with_noise(prior.kernel(&centres, &centres)).view(), centred.view());
        Self { prior, centres, offset, weights: weights.into_data() }
    }

    pub fn refit(&mut self, rows: &Rows) {
        *self = Self::under(self.prior.clone(), rows);
    }

    pub fn predict(&self, rows: &Rows) -> Vec<f64> {
        let weights = View::new(&self.weights, 1, self.weights.len());
        let sums =
            |block| weights.times(self.prior.kernel(&self.centres, &rows.part(block)).view()).into_data();
        rows.blocks().flat_map(sums).map(|sum| sum + self.offset).collect()
    }

    /// The variance of a new row's value, by the process's own lights.
    pub fn variance(&self) -> Option<impl Fn(&Rows) -> Vec<f64>> {
        let Self { prior, centres, .. } = self;
        let whitening =
            lower_inverse(cholesky(prior.with_noise(prior.kernel(centres, centres)).view())?.view());
        let centred: Vec<f64> = centres.values.iter().map(|value| value - self.offset).collect();
        let scale = dot(&centred, &self.weights) / centres.count() as f64;
        Some(move |points: &Rows| {
            let explained = column_squares(&whitening.times(prior.kernel(centres, points).view()));
            let left =
                |(whole, explained): (f64, f64)| scale * ((whole - explained).max(0.0) + prior.total_noise());
            prior.diagonal(points).into_iter().zip(explained).map(left).collect()
        })
    }

    /// A train within about `error` in the root mean square, unless the rank runs out. Each bond keeps what shows
    /// at random values of the later axes: the randomised TT-SVD of Huber, Schneider and Wolf.
    pub fn train(&self, error: f64, rng: &mut ChaCha8Rng) -> Train {
        let dimension = self.centres.dimension();
        let count = self.centres.count();
        let coordinates = Matrix::from_fn(dimension, PROBES, |_, _| rng.random_range(-1.0..1.0));
        let probes = Rows::of_points(coordinates);
        // `[centre] × [probe]`, for the axes after each bond. The first bond's is on top.
        let mut later: Vec<Matrix> = Vec::new();
        for axis in (1..dimension).rev() {
            let mut product = self.prior.factor(axis, &self.centres, &probes);
            later.last().inspect(|rest| multiply_entries(&mut product, rest));
            later.push(product);
        }
        let bond_error = error * (PROBES as f64 / dimension as f64).sqrt();
        let mut earlier = Matrix::new(1, count, self.weights.clone());
        let mut cores = Vec::new();
        for axis in 0..dimension {
            let size = self.prior.variances[axis].len();
            let products = row_products(&earlier, &self.prior.weighted(axis, &self.centres));
            let core = if let Some(later) = later.pop() {
                let factors = svd(products.times(later.view()).view());
                let rank = factors.rank_within(bond_error).min(HIGHEST_RANK);
                let basis = factors.truncated(rank).left;
                earlier = basis.t().times(products.view());
                basis
            } else {
                Matrix::from_fn(products.rows(), 1, |row, _| products.row(row).iter().sum())
            };
            cores.push(Core::from_tall(core, size));
        }
        super::model::plus_constant(Train::new(cores), self.offset)
    }
}
