//! How far to trust a function's value at a point.

use ftt_train::Train;

/// A point value may err by this many tolerances without a warning, since ordinary ones err by several.
/// Chosen by trial.
const ALLOWED_TOLERANCES: f64 = 100.0;

/// Whatever the tolerance, nine right digits need no warning, and an error of 3% does.
const ALLOWED_RANGE: (f64, f64) = (1e-9, 0.03);

/// Stands for the logarithm of zero, which JSON cannot hold.
const LOG_OF_ZERO: f64 = -1e300;

/// What judging a point value needs. The cores must have orthonormal columns as functions.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Trust {
    /// Each bond's singular values, relative to their norm.
    pub spectra: Vec<Vec<f64>>,
    /// The estimated relative L² error of the function.
    pub error: f64,
    /// The relative error that a point value may have without a warning.
    pub allowed: f64,
    /// The function's root mean square over the bounding box, as a decimal logarithm.
    pub log_size: f64,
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
        }
    }
}
