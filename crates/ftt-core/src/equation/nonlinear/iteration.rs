//! All that Newton's method knows of a nonlinear system.

use ftt_train::sweep::{Quality, Sweeper};
use ftt_train::{Train, Truncation, Wide};

use crate::adapt::Run;
use crate::discrete::nonlinear::Outcome;

/// How exactly one correction is wanted.
#[derive(Clone, Copy)]
pub struct Demand {
    /// The relative error of the nonlinear terms.
    pub sampling: f64,
    /// Relative to the correction itself.
    pub error: f64,
    pub is_probe: bool,
}

pub struct Correction {
    /// Rounded.
    pub step: Train,
    /// Relative to the step.
    pub quality: Quality,
    /// The share of the solution that the nonlinear terms make, at most.
    pub influence: f64,
    /// As in [`Residual`](crate::discrete::nonlinear::Residual).
    pub sampling_error: f64,
    pub trespass: Option<(&'static str, f64)>,
}

/// A nonlinear system for a rounded train.
pub trait Iteration {
    /// Makes the Jacobian that the next corrections use. If it `is_crude`, a quick stand-in will do.
    fn linearise(&mut self, about: &Train, truncation: Truncation, is_crude: bool) -> Outcome<()>;

    fn correction(&mut self, about: &Train, demand: Demand, sweeper: &mut Sweeper) -> Outcome<Correction>;

    /// What a change of the unknown counts against.
    fn size(&self, unknown: &Train) -> Wide;

    fn report(&self, unknown: &Train, run: &Run);
}
