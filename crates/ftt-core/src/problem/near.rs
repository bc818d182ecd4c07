//! An equation in time on all of space that is wanted near one point.

use ftt_field::{Result, limits, require};

use super::{Problem, Symbol};

impl Problem {
    /// Asks for an equation of first order in time, on all of space, only near this point at the end of its run.
    /// `u` may then grow at infinity, and the tolerance bounds the relative error of its value at the point.
    /// Outputs must be values at that point.
    pub fn near(mut self, point: &[f64]) -> Result<Self> {
        let (axes, dimension) = (self.axes(), self.axes().dimension());
        require!(self.time().is_some(), "`near` is for an equation in time: add `time`, or leave it out");
        require!(
            axes.charts().iter().take(dimension).all(|chart| chart.open_ends() == [true; 2]),
            "`near` is for a problem on all of space: write domain = [-inf, inf], or ask for the value as an output"
        );
        require!(!axes.has_parameters(), "`near` cannot take uncertain parameters yet: give each one value");
        require!(
            self.time().is_some_and(|time| time.order() == 1),
            "`near` is for an equation of first order in t: give a wave an interval that holds all that reaches the point"
        );
        require!(
            self.time().is_some_and(|time| time.checkpoints().len() == 1),
            "with `near` the solution is found only at the end: leave `times` out"
        );
        require!(
            axes.contains(point),
            "`near` needs one finite number for each axis, but it has {} and the dimension is {dimension}",
            point.iter().filter(|coordinate| coordinate.is_finite()).count()
        );
        limits::check_reach("`near`", point)?;
        self.near = Some(point.into());
        self.check_outputs_are_near()?;
        Ok(self)
    }

    pub(crate) fn near_point(&self) -> Option<&[f64]> {
        self.near.as_deref()
    }

    pub(super) fn check_outputs_are_near(&self) -> Result<()> {
        let Some((point, outputs)) = self.near_point().zip(self.outputs()) else { return Ok(()) };
        let is_near = |(_, symbol): (usize, &Symbol)| match symbol {
            Symbol::Unknown(derivative) => !derivative.axes().contains(&self.dimension()),
            Symbol::At(_, place) => place == point,
            Symbol::Integral(_) => false,
        };
        require!(
            outputs.symbols().all(is_near),
            "with `near`, an output can have only u and its derivatives in space at that point, and no integral"
        );
        Ok(())
    }

    /// For a solve on a finite part of space.
    pub(crate) fn without_near(&self) -> Self {
        let mut problem = self.clone();
        problem.near = None;
        problem
    }
}
