//! What every engine provides.

/// An engine that is unknown or cannot run here.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct EngineError(pub(crate) String);

/// Points at which a network is computed again and again.
///
/// *Jets* are the outputs and their derivatives, indexed `[point][stream][output]`; [`Order`](crate::Order) lists the
/// streams. A slice of the wrong length is a bug in the caller, and panics.
pub trait Batch {
    /// `points` is `[point][input]`. So is `curvature`, the weights of [`Order::Second`](crate::Order::Second); without it they are 1.
    fn set_points(&mut self, points: &[f64], curvature: Option<&[f64]>);

    fn forward(&mut self, parameters: &[f64], jets: &mut [f64]);

    /// Overwrites `gradient` with that of `⟨adjoint, jets⟩`.
    fn pull_back(&mut self, parameters: &[f64], adjoint: &[f64], gradient: &mut [f64]);

    /// After the points: the residual at point `p` is to be `⟨rows_p, jets_p⟩ − targets_p`.
    fn set_residuals(&mut self, rows: &[f64], targets: &[f64]);

    /// Returns the sum of the squared residuals and overwrites `gradient` with its gradient, in one pass.
    fn least_squares(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64;
}
