//! Picking one solution of a line of them.

use ftt_field::{Field, Result, require};

use super::{Constraint, Goal, Problem};

impl Problem {
    /// Picks the solution with `∫ weight · u = value`, where a steady problem has a line of them, as a density's has.
    /// It holds to rounding, and with parameters for each of their values.
    pub fn with_constraint(mut self, weight: impl Into<Field>, value: f64) -> Result<Self> {
        let weight = weight.into();
        require!(
            matches!(self.goal, Goal::Source(_)),
            "only a steady equation takes a constraint: an eigenfunction has norm 1, and a run in time starts from its data"
        );
        require!(
            self.domain().is_box(),
            "a union of boxes cannot take a constraint yet: its domain must be one box"
        );
        require!(!self.is_nonlinear(), "a nonlinear equation cannot take a constraint yet");
        self.check_field(&weight)?;
        require!(
            !weight.is_zero() && value.is_finite(),
            "a constraint needs u in its integral, and a finite value"
        );
        require!(
            weight.span().is_none_or(|(_, last)| last < self.axes().dimension()),
            "a constraint cannot have a parameter in it"
        );
        self.constraint = Some(Constraint { weight, value, is_for_density: self.is_conservative() });
        self.is_veiled = true;
        Ok(self)
    }

    pub(crate) fn constraint(&self) -> Option<&Constraint> {
        self.constraint.as_ref()
    }
}
