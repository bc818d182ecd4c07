//! Rows of data as the learners see them, and least squares on them.

use std::ops::Range;

use ftt_dense::{Matrix, View, add_scaled, dot, multiply_into, solve};
use ftt_field::axis::Mesh;
use rustc_hash::FxHashSet;

/// Rows are taken this many at a time, so that a design stays in the cache.
const BLOCK: usize = 512;

/// Normal matrices are symmetric, so they are formed in strips of this many rows, each up to the diagonal.
const STRIP: usize = 24;

/// The highest degree on any axis. It resolves about ten waves.
const HIGHEST_DEGREE: usize = 40;

/// Least squares on `m` even levels swings between them from a degree of a few `√m` (Runge's phenomenon), and
/// no held-out row of a grid can show it. Up to this multiple the swing is some tens of times the misfit.
const DEGREE_PER_ROOT_LEVEL: f64 = 3.0;

/// A root-mean-square error that is only rounding, in values of size 1.
pub const ROUNDING: f64 = 3e-13;

#[derive(Clone)]
pub struct Rows {
    /// `[axis] × [row]`, on [−1, 1].
    pub coordinates: Matrix,
    /// The target less its mean, scaled into [−1, 1].
    pub values: Vec<f64>,
    /// For each axis, a degree that no learner may pass.
    pub degree_limits: Vec<usize>,
}

/// Legendre polynomials of mean square 1 on [−1, 1]: `[polynomial] × [point]`.
pub fn legendre(degree: usize, points: &[f64]) -> Matrix {
    Mesh::uniform(&[-1.0, 1.0], degree).basis(0, points, 0)
}

/// The ridge on a coefficient of this degree, in units of the noise's variance. It says that a coefficient is
/// about `(4 / degree)²` at most: rows overrule that at once, but where there are none it keeps the fit smooth.
pub fn roughness(degree: usize) -> f64 {
    (degree as f64 / 4.0).powi(4)
}

/// The product of each column of `first` with the same column of `second`.
pub fn column_dots(first: &Matrix, second: &Matrix) -> Vec<f64> {
    let mut sums = vec![0.0; first.columns()];
    for row in 0..first.rows() {
        sums.iter_mut().zip(first.row(row)).zip(second.row(row)).for_each(|((sum, a), b)| *sum += a * b);
    }
    sums
}

pub fn column_squares(matrix: &Matrix) -> Vec<f64> {
    column_dots(matrix, matrix)
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().map(|value| value / values.len() as f64).sum()
}

pub fn mean_square(values: &[f64]) -> f64 {
    dot(values, values) / values.len() as f64
}

impl Rows {
    /// Points to predict at.
    pub fn of_points(coordinates: Matrix) -> Self {
        Self { values: vec![0.0; coordinates.columns()], coordinates, degree_limits: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.values.len()
    }

    pub fn dimension(&self) -> usize {
        self.coordinates.rows()
    }

    pub fn part(&self, range: Range<usize>) -> Self {
        let coordinates = self.coordinates.view().column_range(range.clone()).to_matrix();
        Self { coordinates, values: self.values[range].to_vec(), degree_limits: self.degree_limits.clone() }
    }

    /// The first rows, which are a fair sample of all.
    pub fn at_most(&self, count: usize) -> Self {
        self.part(0..count.min(self.count()))
    }

    pub fn blocks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let count = self.count();
        (0..count).step_by(BLOCK).map(move |first| first..count.min(first + BLOCK))
    }

    /// `[polynomial] × [row]`
    pub fn features(&self, axis: usize, degree: usize, block: &Range<usize>) -> Matrix {
        legendre(degree, &self.coordinates.row(axis)[block.clone()])
    }

    /// The number of distinct values on an axis.
    pub fn levels(&self, axis: usize) -> usize {
        self.coordinates.row(axis).iter().map(|t| t.to_bits()).collect::<FxHashSet<_>>().len()
    }

    /// For each axis, the highest degree that its levels can bear.
    pub fn highest_degrees(&self) -> Vec<usize> {
        let highest = |levels: usize| {
            let stable = DEGREE_PER_ROOT_LEVEL * (levels as f64).sqrt();
            (levels - 1).min(stable as usize).min(HIGHEST_DEGREE)
        };
        (0..self.dimension()).map(|axis| highest(self.levels(axis)).min(self.degree_limits[axis])).collect()
    }

    /// The values less their predictions.
    pub fn residuals(&self, predictions: &[f64]) -> Vec<f64> {
        self.values.iter().zip(predictions).map(|(value, prediction)| value - prediction).collect()
    }
}

/// Ridge regression by normal equations. Each pass solves for a correction, and so wins back the digits that
/// normal equations lose.
pub struct LeastSquares<'a> {
    /// A weight's ridge, from its index and the mean squared error before the pass.
    pub ridge: &'a dyn Fn(usize, f64) -> f64,
    /// The share of the mean diagonal that is added to it, to keep the equations regular.
    pub damping: f64,
    pub passes: usize,
}

impl LeastSquares<'_> {
    /// `design` gives `[weight] × [row]` for a block of rows and its number.
    pub fn improve(&self, weights: &mut [f64], rows: &Rows, design: impl Fn(usize, &Range<usize>) -> Matrix) {
        let size = weights.len();
        let strip = |first: usize| Matrix::zeros(STRIP.min(size - first), size.min(first + STRIP));
        let mut strips: Vec<Matrix> = (0..size).step_by(STRIP).map(strip).collect();
        for pass in 0..self.passes {
            let mut load = Matrix::zeros(size, 1);
            let mut squared_error = 0.0;
            for (number, block) in rows.blocks().enumerate() {
                let design = design(number, &block);
                let mut residuals = rows.values[block].to_vec();
                multiply_into(&mut residuals, true, -1.0, View::new(weights, 1, size), design.view());
                let column = View::new(&residuals, residuals.len(), 1);
                multiply_into(load.data_mut(), true, 1.0, design.view(), column);
                squared_error += dot(&residuals, &residuals);
                for strip in strips.iter_mut().filter(|_| pass == 0) {
                    let end = strip.columns();
                    let band = design.view().row_range(end - strip.rows()..end);
                    multiply_into(strip.data_mut(), true, 1.0, band, design.view().row_range(0..end).t());
                }
            }
            let mut matrix =
                Matrix::from_fn(size, size, |i, j| strips[i.max(j) / STRIP][(i.max(j) % STRIP, i.min(j))]);
            let damping = self.damping * mean(&matrix.diagonal()) + f64::MIN_POSITIVE;
            for k in 0..size {
                let ridge = (self.ridge)(k, squared_error / rows.count() as f64);
                matrix[(k, k)] += ridge + damping;
                load[(k, 0)] -= ridge * weights[k];
            }
            add_scaled(weights, 1.0, solve(matrix.view(), load.view()).data());
        }
    }
}
