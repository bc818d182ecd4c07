//! Values and gradients at points, and how far to trust them.

use ftt_dense::{Matrix, dot};
use ftt_train::wide::{shift, take_exponent};
use rayon::prelude::*;

use super::carry::Direction;
use super::factor::{Factor, MANY_FEATURES};
use super::train::Cells;
use super::{Expansion, Trust};

/// A thread keeps about this many numbers for the pass back through one block of points: 16 MB.
const BLOCK_NUMBERS: usize = 1 << 21;

/// The points in a block: enough for a quick matrix product, few enough to share among threads. On cells, each cell
/// needs some. Chosen by trial.
const BLOCK_POINTS: (usize, usize) = (16, 256);
const BLOCK_POINTS_ON_CELLS: (usize, usize) = (1000, 6000);

/// About the number of a cell's terms.
const CELL_FEATURES: usize = 10;

/// A vector whose squared norm is in this range is left unscaled: one more core cannot take it out of f64's.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-100..1e100;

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

impl Expansion {
    /// At `points` given as `[point][axis]`, on all threads. Beyond the results, memory does not grow with their number.
    pub fn evaluate(&self, points: &[f64], with_gradients: bool) -> Evaluation {
        Passes::new(self, points, usize::from(with_gradients), self.trust.as_ref()).run(points)
    }

    /// The first or the second derivative along each axis, as `[point][axis]`.
    pub fn derivatives(&self, points: &[f64], order: usize) -> Vec<f64> {
        Passes::new(self, points, order, None).run(points).gradients
    }

    /// The values alone, in half the time.
    pub fn values(&self, points: &[f64]) -> Vec<f64> {
        Passes::new(self, points, 0, None).run(points).values.iter().map(|point| point.value).collect()
    }
}

/// Multiplies the cores from the left, then from the right for derivatives and trust. O(d m r²) a point, where `m`
/// features of an axis are not zero at it.
struct Passes<'a> {
    expansion: &'a Expansion,
    /// Unless this is 0, the derivatives of this order take the place of the gradients.
    order: usize,
    trust: Option<&'a Trust>,
    is_on_cells: bool,
}

impl<'a> Passes<'a> {
    fn new(expansion: &'a Expansion, points: &[f64], order: usize, trust: Option<&'a Trust>) -> Self {
        Self { expansion, order, trust, is_on_cells: expansion.suits_cells(points) }
    }

    fn goes_back(&self) -> bool {
        self.order > 0 || self.trust.is_some()
    }

    /// The cells of the cores' derivatives of this `order`, or none.
    fn cells(&self, order: usize) -> &'a [Option<Cells>] {
        if self.is_on_cells { self.expansion.cells(order) } else { &[] }
    }

    fn block_size(&self) -> usize {
        let cells = self.cells(0);
        let kept = self.expansion.train.cores.iter().enumerate().map(|(axis, core)| {
            let features = self.expansion.features[axis].most_at_a_point();
            match cells.get(axis) {
                Some(Some(_)) => core.left + CELL_FEATURES,
                None if features > MANY_FEATURES => core.left * core.right + features,
                _ => core.left + features,
            }
        });
        let (least, most) = if self.is_on_cells { BLOCK_POINTS_ON_CELLS } else { BLOCK_POINTS };
        (BLOCK_NUMBERS / kept.sum::<usize>() / least * least).clamp(least, most)
    }

    fn run(&self, points: &[f64]) -> Evaluation {
        let dimension = self.expansion.features.len();
        let count = points.len() / dimension;
        let mut values = vec![PointValue::bare(0.0); count];
        let mut gradients = vec![0.0; if self.order > 0 { count * dimension } else { 0 }];
        let size = self.block_size();
        let mut gradient_blocks = gradients.chunks_mut(size * dimension);
        let blocks: Vec<_> = (points.chunks(size * dimension).zip(values.chunks_mut(size)))
            .map(|(points, values)| (points, values, gradient_blocks.next().unwrap_or_default()))
            .collect();
        let cells = [self.cells(0), self.cells(self.order)];
        blocks
            .into_par_iter()
            .for_each(|(points, values, gradients)| self.block(cells, points, values, gradients));
        Evaluation { values, gradients }
    }

    fn factor(&self, cells: &'a [Option<Cells>], points: &[f64], axis: usize, order: usize) -> Factor<'a> {
        let Expansion { features, train, .. } = self.expansion;
        let coordinates: Vec<f64> = points.chunks_exact(features.len()).map(|point| point[axis]).collect();
        match cells.get(axis) {
            Some(Some(cells)) => Factor::on_cells(cells, &coordinates),
            _ => Factor::new(&features[axis], &train.cores[axis], &coordinates, order),
        }
    }

    /// `cells` are those of the cores and of their derivatives.
    fn block(
        &self,
        cells: [&'a [Option<Cells>]; 2],
        points: &[f64],
        values: &mut [PointValue],
        gradients: &mut [f64],
    ) {
        let dimension = self.expansion.features.len();
        let exponent = self.expansion.train.exponent;
        let mut kept = Vec::new();
        let mut left = Vectors::ones(values.len());
        for axis in 0..dimension {
            let mut factor = self.factor(cells[0], points, axis, 0);
            if self.goes_back() && !self.is_on_cells {
                factor.keep_cores();
            }
            let next = left.through(&factor, Direction::Forward);
            let previous = std::mem::replace(&mut left, next);
            // Without derivatives, the way back serves only the uncertainties.
            if let Some(Some(cells)) = cells[0].get(axis).filter(|_| self.order == 0) {
                factor.roughen(cells);
            }
            kept.extend(self.goes_back().then_some((previous, factor)));
        }
        for (p, value) in values.iter_mut().enumerate() {
            let mantissa = left.entries[(p, 0)];
            *value = PointValue::bare(shift(mantissa, left.exponents[p] + exponent));
            value.trusted &= value.value.is_normal() || mantissa == 0.0;
        }

        let mut leverages = vec![0.0f64; values.len()];
        let mut right = Vectors::ones(values.len());
        for (axis, (left, factor)) in kept.into_iter().enumerate().rev() {
            let scaled = |number: f64, right: &Vectors, p: usize| {
                shift(number, exponent + left.exponents[p] + right.exponents[p])
            };
            if self.order > 0 {
                let derivative = self.factor(cells[1], points, axis, self.order);
                let slopes = derivative.apply(Direction::Backward, &right.entries);
                for p in 0..values.len() {
                    gradients[p * dimension + axis] =
                        scaled(dot(left.entries.row(p), slopes.row(p)), &right, p);
                }
            }
            if axis == 0 {
                break;
            }
            right = right.through(&factor, Direction::Backward);
            // An error of size `e` that lies in the span of a bond's orthonormal left and right functions is at most
            // `e · |left(x)| · |right(x)|` at `x`. Where those functions are huge, L² accuracy says little.
            if let Some(spectrum) = self.trust.map(|trust| &trust.spectra[axis - 1]) {
                let weights: Vec<f64> =
                    spectrum.iter().map(|sigma| sigma.max(LEAST_SINGULAR_VALUE).powi(-2)).collect();
                for p in 0..values.len() {
                    let square: f64 =
                        right.entries.row(p).iter().zip(&weights).map(|(x, weight)| weight * x * x).sum();
                    let leverage = (left.squares[p] * square).sqrt() / spectrum.len() as f64;
                    leverages[p] = leverages[p].max(scaled(leverage, &right, p));
                }
            }
        }
        let Some(trust) = self.trust else { return };
        let ends: Vec<[f64; 2]> = self.expansion.features.iter().map(|features| features.ends()).collect();
        for ((value, point), leverage) in values.iter_mut().zip(points.chunks(dimension)).zip(leverages) {
            let (uncertainty, trusted) = trust.judge(point, value.value, leverage, depth(point, &ends));
            value.uncertainty = uncertainty;
            value.trusted &= trusted;
        }
    }
}

/// The least distance from a face of the box with these `ends`, as a share of the side.
fn depth(point: &[f64], ends: &[[f64; 2]]) -> f64 {
    let along = |(x, [lower, upper]): (&f64, &[f64; 2])| (x - lower).min(upper - x) / (upper - lower);
    point.iter().zip(ends).map(along).fold(f64::INFINITY, f64::min)
}

/// For each point, the product of the cores on one side of a bond, with a separate power of two.
struct Vectors {
    /// `[point] × [rank]`
    entries: Matrix,
    exponents: Vec<i64>,
    /// The squared norm of each point's entries.
    squares: Vec<f64>,
}

impl Vectors {
    fn ones(count: usize) -> Self {
        let ones = vec![1.0; count];
        Self { entries: Matrix::new(count, 1, ones.clone()), exponents: vec![0; count], squares: ones }
    }

    fn through(&self, factor: &Factor, direction: Direction) -> Self {
        let mut entries = factor.apply(direction, &self.entries);
        let mut exponents = self.exponents.clone();
        let in_range = |(p, exponent): (usize, &mut i64)| {
            let vector = entries.row_mut(p);
            let square = dot(vector, vector);
            if SAFE_SQUARES.contains(&square) {
                return square;
            }
            *exponent += take_exponent(vector);
            dot(vector, vector)
        };
        let squares = exponents.iter_mut().enumerate().map(in_range).collect();
        Self { entries, exponents, squares }
    }
}
