//! From values at Chebyshev nodes to the Legendre series of the polynomial through them.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::Arc;

use ftt_dense::{Matrix, View, multiply_into, solve};

use super::legendre;

/// The nodes are symmetric about 0, so the even and the odd degrees each need a matrix of half the size.
pub struct Transform {
    /// The positive ones, then their negatives in the same order.
    pub nodes: Vec<f64>,
    /// From `f(t) + f(−t)` to the even degrees, and from `f(t) − f(−t)` to the odd.
    halves: [Matrix; 2],
}

/// The transforms made so far, which axes share.
#[derive(Default)]
pub struct Transforms(BTreeMap<usize, Arc<Transform>>);

impl Transforms {
    /// `count` is even.
    pub fn get(&mut self, count: usize) -> Arc<Transform> {
        self.0.entry(count).or_insert_with(|| Arc::new(Transform::new(count))).clone()
    }
}

/// `(first, second) = (first + second, first − second)` on the two halves. The map is its own transpose.
fn fold(values: &mut [f64]) {
    let (first, second) = values.split_at_mut(values.len() / 2);
    for (first, second) in first.iter_mut().zip(second) {
        (*first, *second) = (*first + *second, *first - *second);
    }
}

impl Transform {
    fn new(count: usize) -> Self {
        let half = count / 2;
        let positive: Vec<f64> = (0..half).map(|k| (PI * (k as f64 + 0.5) / count as f64).cos()).collect();
        let values = legendre::values(count, &positive);
        let halves = [0, 1].map(|parity| {
            let folded = Matrix::from_fn(half, half, |node, k| 2.0 * values[(2 * k + parity, node)]);
            // By rows: it is the inverse from the left that must be accurate.
            solve(folded.t(), Matrix::identity(half).view()).t().to_matrix()
        });
        Self { nodes: positive.iter().copied().chain(positive.iter().map(|t| -t)).collect(), halves }
    }

    /// Fills `series`, as `[degree][output]`, from `values`, as `[node][output]`, which it spoils.
    pub fn expand(&self, values: &mut [f64], series: &mut [f64]) {
        let width = values.len() / self.nodes.len();
        fold(values);
        self.map_halves(values, series, Matrix::view);
        values.copy_from_slice(series);
        let (even, odd) = values.split_at(values.len() / 2);
        over_rows!(width, {
            let halves = even.chunks_exact(width).zip(odd.chunks_exact(width));
            for (pair, (even, odd)) in series.chunks_exact_mut(2 * width).zip(halves) {
                pair[..width].copy_from_slice(even);
                pair[width..].copy_from_slice(odd);
            }
        });
    }

    /// The transpose of [`expand`](Self::expand): it fills `values`, and spoils `series`.
    pub fn expand_transposed(&self, series: &mut [f64], values: &mut [f64]) {
        let width = values.len() / self.nodes.len();
        let (even, odd) = values.split_at_mut(values.len() / 2);
        over_rows!(width, {
            let halves = even.chunks_exact_mut(width).zip(odd.chunks_exact_mut(width));
            for (pair, (even, odd)) in series.chunks_exact(2 * width).zip(halves) {
                even.copy_from_slice(&pair[..width]);
                odd.copy_from_slice(&pair[width..]);
            }
        });
        series.copy_from_slice(values);
        self.map_halves(series, values, Matrix::t);
        fold(values);
    }

    fn map_halves(&self, from: &[f64], to: &mut [f64], oriented: fn(&Matrix) -> View) {
        let length = from.len() / 2;
        for ((matrix, from), to) in self.halves.iter().zip(from.chunks(length)).zip(to.chunks_mut(length)) {
            let from = View::new(from, matrix.rows(), length / matrix.rows());
            multiply_into(to, false, 1.0, oriented(matrix), from);
        }
    }
}
