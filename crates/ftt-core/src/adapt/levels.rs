//! The loop of levels.
//!
//! Each level has richer meshes and a tighter truncation than the last. The distance between their solutions
//! measures the *earlier* one's error; the later one is returned, with that as its estimate.

use ftt_field::axis::Mesh;
use ftt_field::{Error, Result, Stop, limits};

use super::accuracy::{aim, first_accuracy, held_for_meshes, next_accuracy};
use super::grading::first_meshes;
use super::refine::refine;
use super::verdict::{Evidence, has_stalled, verdict};
use super::{Equation, Request, Run, State};
use crate::discrete::{Level, Setup};

/// Meshes that grow at every level pass the limit on features before this.
const MOST_LEVELS: usize = 30;

/// The last level's result, and what may be claimed for it.
pub struct Outcome {
    pub state: State,
    pub estimate: Option<f64>,
    pub stop: Stop,
}

/// What the next level is to be.
struct Plan {
    meshes: Vec<Mesh>,
    /// The error that its truncation may leave.
    accuracy: f64,
    /// The level before it was accurate enough to be returned, and it holds all that one's functions.
    /// So it measures that one's error, and may end the solve.
    measures_last: bool,
}

impl Plan {
    fn first(setup: &Setup, aim: f64) -> Self {
        let accuracy = first_accuracy(aim);
        Self { meshes: first_meshes(setup, accuracy), accuracy, measures_last: false }
    }

    /// After this plan gave `state`, at a distance of `change` from the level before.
    fn next(
        &self,
        equation: &dyn Equation,
        setup: &Setup,
        state: &State,
        aim: f64,
        change: Option<f64>,
    ) -> Self {
        let at_aim = self.accuracy <= aim;
        let tighter = next_accuracy(self.accuracy, aim, change);
        // Once at the aim, every element grows, so that no part of the error is shared by both levels.
        let refined = refine(setup, state, equation.targets(tighter), at_aim);
        let is_richer = refined.meshes.iter().zip(&self.meshes).all(|(new, old)| new.holds(old));
        Self {
            meshes: refined.meshes,
            accuracy: held_for_meshes(self.accuracy, tighter, aim, refined.excess),
            measures_last: at_aim && is_richer,
        }
    }

    fn is_too_fine(&self) -> bool {
        self.meshes.iter().any(|mesh| mesh.size() > limits::FEATURES)
    }
}

/// Solves on ever richer levels, until the estimate meets `tolerance` or there is a reason to give up.
pub fn solve(equation: &dyn Equation, setup: &Setup, tolerance: f64, run: &mut Run) -> Result<Outcome> {
    let aim = aim(tolerance, setup.data_roughness());
    let mut plan = Plan::first(setup, aim);
    let mut last: Option<State> = None;
    let mut estimates = Vec::new();
    let mut stop = Stop::Stalled;
    for _ in 0..MOST_LEVELS {
        let start = last.as_ref().map(|state| state.transferred(setup, &plan.meshes));
        let request =
            Request { start: start.as_ref(), accuracy: plan.accuracy, thorough: plan.measures_last };
        let Some(state) = equation.solve(&Level::new(setup, &plan.meshes), request, run)? else { break };
        if !state.is_finite() {
            stop = Stop::NotFinite;
            break;
        }

        let evidence = Evidence {
            change: start.as_ref().map(|start| equation.distance(start, &state)).transpose()?,
            measures_last: plan.measures_last,
            last_was_rank_limited: start.is_some_and(|start| start.quality.rank_limited),
            accuracy: plan.accuracy,
            quality: state.quality,
            floors: equation.floors(&state),
        };
        run.reporter.estimate = evidence.estimate();
        estimates.extend(evidence.estimate());
        let state = last.insert(state);
        if let Some(reason) =
            verdict(&evidence, tolerance).or(has_stalled(&estimates).then_some(Stop::Stalled))
        {
            stop = reason;
            break;
        }

        plan = plan.next(equation, setup, state, aim, evidence.change);
        if plan.is_too_fine() {
            stop = Stop::FeatureLimit;
            break;
        }
        if run.sweeper.must_stop() {
            break;
        }
    }
    if stop != Stop::ToleranceMet {
        stop = run.reporter.observer.stop().unwrap_or(stop);
    }
    match last {
        Some(state) => Ok(Outcome { state, estimate: run.reporter.estimate, stop }),
        None if stop == Stop::NotFinite => Err(Error::Invalid(
            "the solution is not finite: a coefficient or the source leaves f64's range".into(),
        )),
        None => Err(Error::Stopped(stop)),
    }
}
