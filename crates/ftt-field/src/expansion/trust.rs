//! How far to trust a function's value at a point.

use ftt_train::{Train, Wide};
use serde::{Deserialize, Serialize};

/// A point value may err by this many tolerances without a warning, since ordinary ones err by several.
/// Chosen by trial.
const ALLOWED_TOLERANCES: f64 = 100.0;

/// Whatever the tolerance, nine right digits need no warning, and an error of 3% does.
const ALLOWED_RANGE: (f64, f64) = (1e-9, 0.03);

/// The functions that a train has dropped are larger still where those that it kept are large. In the middle of the
/// box, the error of thirty textbook problems in 10 to 300 dimensions grew as about this further power of the leverage.
const DROPPED_GROWTH: f64 = 0.7;

/// That sets in between these dimensions. Below, a large leverage is a layer's, whose functions have converged.
const GROWTH_DIMENSIONS: [f64; 2] = [3.0, 10.0];

/// Within this share of a side from a face, some of the leverage is a layer's in any dimension: up to this factor,
/// in the cube's exit time.
const LAYER_DEPTH: f64 = 0.2;
const LAYER_LEVERAGE: f64 = 150.0;

/// Stands for the logarithm of zero, which JSON cannot hold.
const LOG_OF_ZERO: f64 = -1e300;

/// What judging a point value needs. The cores must have orthonormal columns as functions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trust {
    /// Each bond's singular values, relative to their norm.
    pub spectra: Vec<Vec<f64>>,
    /// The estimated relative L² error of the function.
    pub error: f64,
    /// The relative error that a point value may have without a warning.
    pub allowed: f64,
    /// The function's root mean square over the bounding box, as a decimal logarithm.
    pub log_size: f64,
    /// Places where values are worse than the rest suggests.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub doubts: Vec<Doubt>,
}

/// A box in which values may be off by more than an L² error shows, because it has so little volume.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Doubt {
    /// Axes, each with its lower and upper end. The other axes are whole.
    pub sides: Vec<(usize, [f64; 2])>,
    /// The absolute error inside, if it is known.
    pub uncertainty: Option<f64>,
    /// Only the ellipsoid that fits in the box is in doubt. In high dimension that is far less.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub round: bool,
}

impl Doubt {
    /// An uncertainty that is not finite is unknown.
    pub fn new(sides: Vec<(usize, [f64; 2])>, uncertainty: Option<f64>) -> Self {
        Self { sides, uncertainty: uncertainty.filter(|size| size.is_finite()).map(f64::abs), round: false }
    }

    pub fn contains(&self, point: &[f64]) -> bool {
        let offset = |&(axis, [lower, upper]): &(usize, [f64; 2])| {
            (2.0 * point[axis] - lower - upper) / (upper - lower)
        };
        self.sides.iter().all(|&(axis, [lower, upper])| lower <= point[axis] && point[axis] <= upper)
            && (!self.round || self.sides.iter().map(|side| offset(side).powi(2)).sum::<f64>() <= 1.0)
    }

    /// For a doubt that was read from a file.
    pub fn is_sound(&self, dimension: usize) -> bool {
        self.sides.iter().all(|&(axis, [lower, upper])| axis < dimension && lower <= upper)
            && self.uncertainty.is_none_or(|size| size >= 0.0)
    }
}

impl Trust {
    /// For a rounded train with these spectra and this error, which was solved for to `tolerance`.
    pub fn new(train: &Train, spectra: Vec<Vec<f64>>, error: f64, tolerance: f64) -> Self {
        let size = train.rounded_norm();
        Self {
            spectra,
            error,
            allowed: (ALLOWED_TOLERANCES * tolerance).clamp(ALLOWED_RANGE.0, ALLOWED_RANGE.1),
            log_size: size.log10().max(LOG_OF_ZERO),
            doubts: Vec::new(),
        }
    }

    /// For the function divided by a positive `size`.
    pub fn divided(mut self, size: Wide) -> Self {
        self.log_size -= size.log10();
        for doubt in &mut self.doubts {
            let scaled = doubt.uncertainty.map(|uncertainty| (Wide::from(uncertainty) / size).to_f64());
            doubt.uncertainty = scaled.filter(|uncertainty| uncertainty.is_finite());
        }
        self
    }

    /// The uncertainty of `value` at `point`, if it is known, and whether it is small enough to need no warning.
    /// `leverage` is how large a function of norm 1 like this one can be there, times this one's norm.
    /// `depth` is the point's least distance from a face, as a share of the side.
    pub(super) fn judge(&self, point: &[f64], value: f64, leverage: f64, depth: f64) -> (Option<f64>, bool) {
        let size = value.abs().max(10f64.powf(self.log_size));
        let mut doubts = self.doubts.iter().filter(|doubt| doubt.contains(point));
        let [few, many] = GROWTH_DIMENSIONS;
        let power = DROPPED_GROWTH * ((point.len() as f64 - few) / (many - few)).clamp(0.0, 1.0);
        let inner = leverage * (depth / LAYER_DEPTH).powi(2).clamp(1.0 / LAYER_LEVERAGE, 1.0);
        let growth = if inner > size { (inner / size.max(f64::MIN_POSITIVE)).powf(power) } else { 1.0 };
        let uncertainty = doubts.try_fold(self.error * growth * leverage.max(size), |worst, doubt| {
            Some(worst.max(doubt.uncertainty?))
        });
        (uncertainty, uncertainty.is_some_and(|uncertainty| uncertainty <= self.allowed * size))
    }
}

#[test]
fn a_doubt_applies_inside_its_box_and_scales_with_the_function() {
    let mut trust = Trust::new(&Train::product([vec![1.0], vec![1.0]]), vec![vec![1.0]], 1e-6, 1e-6);
    trust.doubts =
        vec![Doubt::new(vec![(1, [0.0, 0.1])], Some(0.5)), Doubt::new(vec![(0, [0.9, 1.0])], None)];
    assert_eq!(trust.judge(&[0.5, 0.5], 1.0, 1.0, 0.5), (Some(1e-6), true));
    assert_eq!(trust.judge(&[0.5, 0.1], 1.0, 1.0, 0.1), (Some(0.5), false));
    assert_eq!(trust.judge(&[0.95, 0.1], 1.0, 1.0, 0.05), (None, false));
    assert_eq!(trust.divided(4.0.into()).judge(&[0.5, 0.1], 0.25, 0.25, 0.1), (Some(0.125), false));
}
