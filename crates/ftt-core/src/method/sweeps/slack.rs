//! How much of the tolerance a converged solution may spend on being small.

/// Compaction takes at most this share of the tolerance. What it drops is all but orthogonal to the solver's own
/// error, so even where that was underestimated, the sum passes the tolerance only if it was within 3% already.
const MOST_SHARE: f64 = 0.25;

/// It leaves this share of the gap between the estimate and the tolerance, so that rounding cannot close it.
const UNSPENT_SHARE: f64 = 0.1;

/// The relative error that may be added to `estimate`. The two are added as if they pointed the same way, which
/// bounds their sum and costs little: a model's size grows only as a power of the logarithm of its error.
pub fn slack(estimate: f64, tolerance: f64) -> f64 {
    ((1.0 - UNSPENT_SHARE) * (tolerance - estimate)).clamp(0.0, MOST_SHARE * tolerance)
}
