use ftt_dense::{Matrix, View, add_scaled, multiply_into, vectorised};
use rayon::prelude::*;

/// Points are carried in blocks of about this many numbers, which stay in the second-level cache,
const BLOCK_NUMBERS: usize = 60_000;

/// but never so few that the product is slow, nor so many that threads wait.
const BLOCK_POINTS: [usize; 2] = [48, 256];

/// One axis of a train: numbers indexed `[left rank][feature][right rank]`.
///
/// ```text
///   left ──●── right
///          │
///       feature
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Core {
    pub left: usize,
    pub size: usize,
    pub right: usize,
    pub data: Vec<f64>,
}

impl Core {
    pub fn new(left: usize, size: usize, right: usize, data: Vec<f64>) -> Self {
        assert_eq!(data.len(), left * size * right);
        Self { left, size, right, data }
    }

    pub fn zeros(left: usize, size: usize, right: usize) -> Self {
        Self::new(left, size, right, vec![0.0; left * size * right])
    }

    pub fn from_tall(matrix: Matrix, size: usize) -> Self {
        Self::new(matrix.rows() / size, size, matrix.columns(), matrix.into_data())
    }

    pub fn from_flat(matrix: Matrix, size: usize) -> Self {
        Self::new(matrix.rows(), size, matrix.columns() / size, matrix.into_data())
    }

    /// From rows by feature, each `[left][right]`.
    pub fn from_features(matrix: View, left: usize) -> Self {
        let (size, right, matrix) = (matrix.rows(), matrix.columns() / left, matrix.to_matrix());
        Self::new(left, size, right, swap_leading(matrix.data(), size, left, right))
    }

    /// The matrix `[left, feature] × [right]`.
    pub fn tall(&self) -> View<'_> {
        View::new(&self.data, self.left * self.size, self.right)
    }

    /// The matrix `[left] × [feature, right]`.
    pub fn flat(&self) -> View<'_> {
        View::new(&self.data, self.left, self.size * self.right)
    }

    /// The matrix `[feature] × [left, right]`.
    pub fn by_feature(&self) -> Matrix {
        Matrix::new(
            self.size,
            self.left * self.right,
            swap_leading(&self.data, self.left, self.size, self.right),
        )
    }

    /// `factor · self`, along the left rank.
    pub fn after(&self, factor: View) -> Self {
        Self::from_flat(factor.times(self.flat()), self.size)
    }

    /// `self · factor`, along the right rank.
    pub fn before(&self, factor: View) -> Self {
        Self::from_tall(self.tall().times(factor), self.size)
    }

    pub fn scale_features(mut self, factors: &[f64]) -> Self {
        let rows = self.data.chunks_mut(self.right);
        rows.zip(factors.iter().cycle()).for_each(|(row, &factor)| ftt_dense::scale(row, factor));
        self
    }

    /// Applies `map`, `[new feature] × [feature]`.
    pub fn mapped(&self, map: View) -> Self {
        let mut result = Self::zeros(self.left, map.rows(), self.right);
        self.add_mapped(1.0, map, &mut result.data);
        result
    }

    /// `sum += factor · self.mapped(map)`
    pub fn add_mapped(&self, factor: f64, map: View, sum: &mut [f64]) {
        if self.right == 1 {
            return multiply_into(sum, true, factor, self.flat(), map.t());
        }
        for (sum, slice) in
            sum.chunks_mut(map.rows() * self.right).zip(self.data.chunks(self.size * self.right))
        {
            multiply_into(sum, true, factor, map, View::new(slice, self.size, self.right));
        }
    }

    /// Takes each point's row, `[point] × [left]`, through the core with its `[point] × [feature]`.
    pub fn carry(&self, rows: &Matrix, features: &Matrix) -> Matrix {
        let (mut next, length) = (Matrix::zeros(rows.rows(), self.right), self.left * self.size);
        let block = (BLOCK_NUMBERS / length).clamp(BLOCK_POINTS[0], BLOCK_POINTS[1]);
        next.data_mut().par_chunks_mut(block * self.right).enumerate().for_each(|(index, next)| {
            let count = next.len() / self.right;
            let mut pairs = vec![0.0; count * length];
            vectorised(
                #[inline(always)]
                || {
                    for (p, pairs) in (index * block..).zip(pairs.chunks_exact_mut(length)) {
                        for (slice, &factor) in pairs.chunks_exact_mut(self.size).zip(rows.row(p)) {
                            add_scaled(slice, factor, features.row(p));
                        }
                    }
                },
            );
            multiply_into(next, false, 1.0, View::new(&pairs, count, length), self.tall());
        });
        next
    }

    /// The core of the train that runs the other way.
    pub fn mirrored(&self) -> Self {
        let mut mirror = Self::zeros(self.right, self.size, self.left);
        for a in 0..self.left {
            for j in 0..self.size {
                for b in 0..self.right {
                    mirror.data[(b * self.size + j) * self.left + a] =
                        self.data[(a * self.size + j) * self.right + b];
                }
            }
        }
        mirror
    }
}

/// The cores of the train that runs the other way.
pub fn mirrored(cores: &[Core]) -> Vec<Core> {
    cores.iter().rev().map(Core::mirrored).collect()
}

/// `[first][second][inner]` to `[second][first][inner]`.
fn swap_leading(data: &[f64], first: usize, second: usize, inner: usize) -> Vec<f64> {
    let mut swapped = Vec::with_capacity(data.len());
    for j in 0..second {
        for i in 0..first {
            swapped.extend_from_slice(&data[(i * second + j) * inner..][..inner]);
        }
    }
    swapped
}
