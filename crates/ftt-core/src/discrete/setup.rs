//! What is known of a problem before any space is chosen.

use std::sync::OnceLock;

use ftt_field::{Interrupt, Result};
use ftt_train::sweep::Scales;

use super::clock::Clock;
use super::families::Families;
use super::forms::Forms;
use super::sizes::Sizes;
use crate::problem::Problem;

pub struct Setup<'a> {
    pub problem: &'a Problem,
    pub forms: Forms,
    pub families: Families,
    pub scales: Scales,
    /// If the problem has time.
    pub clock: Option<Clock>,
    pub(super) is_symmetric: OnceLock<bool>,
}

impl<'a> Setup<'a> {
    pub fn new(problem: &'a Problem, tolerance: f64, interrupt: &dyn Interrupt) -> Result<Self> {
        let sizes = Sizes::sample(problem);
        let scales = sizes.scales(problem);
        let forms = Forms::new(problem, &scales, tolerance, interrupt)?;
        let families = Families::find(problem, &forms, &sizes, tolerance)?;
        let clock = |time| Clock::new(problem, time, &forms, (&sizes, &scales), tolerance);
        let clock = problem.time().map(clock).transpose()?;
        Ok(Self { problem, forms, families, scales, clock, is_symmetric: OnceLock::new() })
    }

    /// The relative error of the data that no level can remove: of sampling, or of what no mesh resolves.
    pub fn data_roughness(&self) -> f64 {
        self.forms.cross_error().max(self.families.unresolved.share)
    }
}
