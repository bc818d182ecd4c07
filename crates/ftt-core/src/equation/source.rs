//! `L u = f` on a box. The solution is the lift of the Dirichlet data, plus a *free* part that vanishes there.

use ftt_field::Result;
use ftt_train::sweep::{Quality, System};
use ftt_train::{Reduced, Train, Truncation, Wide};

use super::floors;
use crate::adapt::{Attempt, Equation, Floors, Request, Run, State, Targets};
use crate::discrete::{Level, Setup};
use crate::problem::Condition;

/// A body that is held only by a patch can shift as a whole at little cost, and sweeps are slow to notice. Its error
/// was up to fifty times its residual in the random problems of the tests.
const PATCH_SOFTNESS: f64 = 100.0;

pub struct BoxSource<'a> {
    pub setup: &'a Setup<'a>,
}

impl BoxSource<'_> {
    /// No face fixes `u`, and a Robin coefficient varies along one.
    fn is_held_by_patches(&self) -> bool {
        let problem = self.setup.problem;
        let conditions = || problem.ends().into_iter().map(|(axis, side)| problem.condition(axis, side));
        let is_patch = |condition: &Condition| matches!(condition, Condition::Robin { reaction, .. } if reaction.constant().is_none());
        conditions().any(is_patch)
            && !conditions().any(|condition| matches!(condition, Condition::Dirichlet(_)))
    }
}

impl Equation for BoxSource<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        let (form, spaces) = (&self.setup.forms.operator.separated, level.spaces());
        let lift = level.lift()?;
        let mut loads = Vec::from_iter(level.load(spaces)?);
        if let Some(lift) = &lift {
            loads.push(level.operator_into(form, spaces)?.apply(lift).scaled(-1.0));
        }
        let lift = lift.map(Reduced::from);
        let whole = |free: &Reduced| match (&lift, spaces.leave(free)) {
            (Some(lift), free) => {
                Reduced::combination(&[(1.0, lift), (1.0, &free)]).rounded(Truncation::to(0.0))
            }
            (None, free) => free,
        };
        let operator = level.operator_within(form, spaces)?;
        let surrogate = level.surrogate(&operator, spaces)?;
        let zero = Reduced::from(spaces.stiffness.zero());
        if loads.is_empty() {
            let quality = Quality { softest: f64::INFINITY, ..Quality::default() };
            return Ok(Ok(State::new(level, vec![whole(&zero)], quality)));
        }

        let system = System {
            operator: &operator,
            surrogate: surrogate.as_ref(),
            stiffness: &spaces.stiffness,
            scales: self.setup.scales,
            guides: loads.len(),
            loads,
        };
        // The lift is orthogonal to the spaces, so projecting a whole solution gives its free part.
        let start = request.start.map_or(zero, |start| spaces.enter(&start.modes[0]));
        let lift_size = lift.as_ref().map_or(Wide::from(0.0), |lift| lift.train.norm());
        let truncation = Truncation { error: request.accuracy, max_rank: run.max_rank };
        let report = |sweep, free: &Reduced| {
            run.reporter.report(level, sweep, free.train.max_rank(), None, &|| whole(free).expanded())
        };
        let settled =
            system.settle(&mut run.sweeper, (start, lift_size), truncation, request.effort, &report);
        let softness = if self.is_held_by_patches() { PATCH_SOFTNESS } else { 1.0 };
        Ok(settled.map(|(free, quality)| {
            State::new(
                level,
                vec![whole(&free)],
                Quality { residual: softness * quality.residual, ..quality },
            )
        }))
    }

    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        Ok(new.modes[0]
            .distance(&old.modes[0], Train::distance_to_any)
            .share_of(new.modes[0].train.rounded_norm()))
    }

    fn floors(&self, state: &State) -> Floors {
        floors::of_source(self.setup, state)
    }

    /// Where Dirichlet data jump at an edge the gradient has no finite norm, so it cannot count.
    fn targets(&self, accuracy: f64) -> Targets {
        Targets { value: accuracy, slope: f64::INFINITY }
    }
}
