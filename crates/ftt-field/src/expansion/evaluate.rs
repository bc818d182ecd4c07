//! Values and gradients at points, and how far to trust them.

use ftt_dense::{Matrix, add_scaled, dot, max_abs, multiply_into, norm};
use ftt_train::wide::{shift, take_exponent};
use rayon::prelude::*;

use super::{Expansion, Features};

/// The cores at one block of points are kept, for the pass back, in about this many numbers.
const BLOCK_NUMBERS: usize = 1 << 19;

/// The points in a block: enough for a quick matrix product, few enough to share among threads. Chosen by trial.
const BLOCK_POINTS: (usize, usize) = (16, 256);

/// A vector in this range is left unscaled: one more core cannot take it out of f64's.
const SAFE_SIZES: std::ops::Range<f64> = 1e-50..1e50;

/// A relative singular value below f64's precision is noise, and must not be divided by.
const LEAST_SINGULAR_VALUE: f64 = 1e-16;

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PointValue {
    pub value: f64,
    /// A rough size for the value's error, where the method has an error estimate that holds here.
    pub uncertainty: Option<f64>,
    /// False where the error here may be far above what the tolerance suggests, or the value is outside
    /// f64's range. An L² tolerance does not bound point values, least of all in high dimension.
    pub trusted: bool,
    /// The point is outside a fit's data, within its margin.
    pub extrapolated: bool,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Evaluation {
    pub values: Vec<PointValue>,
    /// `[point][axis]`; empty unless asked for.
    pub gradients: Vec<f64>,
}

impl PointValue {
    #[doc(hidden)]
    pub fn bare(value: f64) -> Self {
        Self { value, uncertainty: None, trusted: value.is_finite(), extrapolated: false }
    }
}

/// Scales a vector that is drifting out of range, and returns the power of two taken out.
fn keep_in_range(vector: &mut [f64]) -> i64 {
    if SAFE_SIZES.contains(&max_abs(vector)) { 0 } else { take_exponent(vector) }
}

impl Expansion {
    /// At `points` given as `[point][axis]`, on all threads.
    pub fn evaluate(&self, points: &[f64], with_gradients: bool) -> Evaluation {
        self.evaluate_with(points, usize::from(with_gradients))
    }

    /// The first or the second derivative along each axis, as `[point][axis]`.
    pub fn derivatives(&self, points: &[f64], order: usize) -> Vec<f64> {
        self.evaluate_with(points, order).gradients
    }

    /// Unless `order` is 0, the derivatives of that order take the place of the gradients.
    fn evaluate_with(&self, points: &[f64], order: usize) -> Evaluation {
        let numbers: usize = self.train.cores.iter().map(|core| core.left * core.right).sum();
        let blocks = points.par_chunks(
            (BLOCK_NUMBERS / numbers).clamp(BLOCK_POINTS.0, BLOCK_POINTS.1) * self.features.len(),
        );
        let mut all = Evaluation::default();
        for block in blocks.map(|block| self.evaluate_block(block, order)).collect::<Vec<_>>() {
            all.values.extend(block.values);
            all.gradients.extend(block.gradients);
        }
        all
    }

    /// The values alone.
    pub fn values(&self, points: &[f64]) -> Vec<f64> {
        self.evaluate(points, false).values.iter().map(|point| point.value).collect()
    }

    /// One core, or its derivative, at each coordinate: `[point] × [left, right]`.
    fn core_at(&self, axis: usize, coordinates: &[f64], order: usize) -> Matrix {
        let core = &self.by_feature()[axis];
        let Features::Polynomial(mesh) = &*self.features[axis] else {
            return self.features[axis].sample(coordinates, order).times(core.view());
        };
        let offsets = mesh.offsets();
        let mut values = Matrix::zeros(coordinates.len(), core.columns());
        mesh.for_each_element(coordinates, 0..coordinates.len(), order, |index, held, basis| {
            let block = core.view().row_range(offsets[index]..offsets[index + 1]);
            if held.len() == coordinates.len() {
                multiply_into(values.data_mut(), false, 1.0, basis.t(), block);
            } else {
                let part = basis.t().times(block);
                held.iter()
                    .enumerate()
                    .for_each(|(row, &p)| values.row_mut(p).copy_from_slice(part.row(row)));
            }
        });
        values
    }

    /// Multiplies the cores from the left, then from the right for gradients and trust. O(d n r²) a point.
    ///
    /// An error of size `e` that lies in the span of a bond's orthonormal left and right functions is at
    /// most `e · |left(x)| · |right(x)|` at `x`. Where those functions are huge, L² accuracy says little.
    fn evaluate_block(&self, points: &[f64], order: usize) -> Evaluation {
        let with_gradients = order > 0;
        let dimension = self.features.len();
        let ranks = self.train.ranks();
        let count = points.len() / dimension;
        let at_points = |order: usize| -> Vec<Matrix> {
            let coordinates =
                |axis: usize| points[axis..].iter().step_by(dimension).copied().collect::<Vec<_>>();
            (0..dimension).map(|axis| self.core_at(axis, &coordinates(axis), order)).collect()
        };
        let cores = at_points(0);
        let slopes = if with_gradients { at_points(order) } else { Vec::new() };
        let mut result = Evaluation {
            values: Vec::new(),
            gradients: vec![0.0; if with_gradients { points.len() } else { 0 }],
        };
        let mut lefts: Vec<(Vec<f64>, i64)> = ranks.iter().map(|&rank| (vec![1.0; rank], 0)).collect();
        let (mut right, mut next, mut scaled) = (Vec::new(), Vec::new(), Vec::new());
        for p in 0..count {
            for axis in 0..dimension {
                let (done, rest) = lefts.split_at_mut(axis + 1);
                rest[0].0.fill(0.0);
                cores[axis]
                    .row(p)
                    .chunks(ranks[axis + 1])
                    .zip(&done[axis].0)
                    .for_each(|(row, &a)| add_scaled(&mut rest[0].0, a, row));
                rest[0].1 = done[axis].1 + keep_in_range(&mut rest[0].0);
            }
            let (mantissa, exponent) = (lefts[dimension].0[0], lefts[dimension].1 + self.train.exponent);
            let mut value = PointValue::bare(shift(mantissa, exponent));
            value.trusted &= value.value.is_normal() || mantissa == 0.0;

            let mut exponent = self.train.exponent;
            let mut leverage = 0.0f64;
            right.clear();
            right.push(1.0);
            for axis in (0..dimension).rev().filter(|_| with_gradients || self.trust.is_some()) {
                let (left, left_exponent) = &lefts[axis];
                if with_gradients {
                    let slope = slopes[axis]
                        .row(p)
                        .chunks(right.len())
                        .zip(left)
                        .map(|(row, a)| a * dot(row, &right))
                        .sum();
                    result.gradients[p * dimension + axis] = shift(slope, exponent + left_exponent);
                }
                next.clear();
                next.extend(cores[axis].row(p).chunks(right.len()).map(|row| dot(row, &right)));
                exponent += keep_in_range(&mut next);
                std::mem::swap(&mut right, &mut next);
                if let Some(trust) = self.trust.as_ref().filter(|_| axis > 0) {
                    scaled.clear();
                    scaled.extend(
                        right
                            .iter()
                            .zip(&trust.spectra[axis - 1])
                            .map(|(r, sigma)| r / sigma.max(LEAST_SINGULAR_VALUE)),
                    );
                    leverage = leverage
                        .max(shift(norm(left) * norm(&scaled) / left.len() as f64, exponent + left_exponent));
                }
            }
            if let Some(trust) = &self.trust {
                let (uncertainty, trusted) =
                    trust.judge(&points[p * dimension..][..dimension], value.value, leverage);
                value.uncertainty = uncertainty;
                value.trusted &= trusted;
            }
            result.values.push(value);
        }
        result
    }
}
