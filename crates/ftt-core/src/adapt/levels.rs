//! The loop of levels.
//!
//! Each level has richer meshes and a tighter truncation than the last. The distance between their solutions
//! measures the *earlier* one's error; the later one is returned, with that as its estimate, once a second
//! witness has found nothing that both missed. What the witness does find is where the levels go on from.

use std::ops::ControlFlow::{self, Break, Continue};

use ftt_field::{Error, Result, Stop, limits};
use ftt_train::sweep::{Effort, Halt};

use super::accuracy::aim;
use super::equation::Attempt;
use super::plan::Plan;
use super::verdict::{Evidence, Step, is_crawling, rounding_stop, step};
use super::witness::{Layer, Witness};
use super::{Equation, Request, Run, State};
use crate::discrete::{Level, Setup};

/// Meshes that grow at every level pass the limit on features before this.
const MOST_LEVELS: usize = 60;

/// Each restart grades a mesh by some orders of magnitude or adds a well, so a sound problem needs only a few.
const MOST_RESTARTS: usize = 10;

/// The last level's result, and what may be claimed for it.
pub struct Outcome {
    pub state: State,
    pub estimate: Option<f64>,
    pub stop: Stop,
    /// Where the witness saw more than the meshes hold.
    pub layers: Vec<Layer>,
}

/// Solves on ever richer levels, until the estimate meets `tolerance` or there is a reason to give up.
pub fn solve(equation: &dyn Equation, setup: &Setup, tolerance: f64, run: &mut Run) -> Result<Outcome> {
    let plan = Plan::first(setup, aim(tolerance, setup.data_roughness()));
    let mut levels = Levels {
        equation,
        setup,
        tolerance,
        plan,
        last: None,
        history: Vec::new(),
        restarts: 0,
        layers: Vec::new(),
    };
    run.reporter.estimate = None;
    let mut stop = Stop::Stalled;
    for _ in 0..MOST_LEVELS {
        match levels.advance(run)? {
            Ok(Continue(())) => continue,
            Ok(Break(reason)) => stop = reason,
            Err(Halt::OutOfRoom) => stop = Stop::MemoryLimit,
            Err(Halt::ToldToStop) => {}
        }
        break;
    }
    if stop != Stop::ToleranceMet {
        stop = run.reporter.observer.stop().unwrap_or(stop);
    }
    match levels.last {
        Some(state) => Ok(Outcome { state, estimate: run.reporter.estimate, stop, layers: levels.layers }),
        None if stop == Stop::NotFinite => Err(Error::Invalid(
            "the solution is not finite: a coefficient or the source leaves f64's range".into(),
        )),
        None => Err(Error::Stopped(stop)),
    }
}

/// Where a level leads.
enum Next {
    /// To a richer one.
    Refine,
    /// To a fresh run of levels, from this state and on its meshes.
    GoOnFrom(Box<State>),
    Stop(Stop),
}

struct Levels<'a> {
    equation: &'a dyn Equation,
    setup: &'a Setup<'a>,
    tolerance: f64,
    /// For the level that is to be solved, or has just been.
    plan: Plan,
    last: Option<State>,
    /// What each level showed, since the last restart.
    history: Vec<Evidence>,
    restarts: usize,
    layers: Vec<Layer>,
}

impl Levels<'_> {
    /// Solves one level, and either gives a reason to stop or plans the next.
    fn advance(&mut self, run: &mut Run) -> Attempt<ControlFlow<Stop>> {
        let Some((state, evidence)) = attempt!(self.solve_level(run)) else {
            return Ok(Ok(Break(Stop::NotFinite)));
        };
        run.reporter.estimate = evidence.estimate();
        self.history.push(evidence);
        self.last = Some(state.clone());
        // The cores of a sum of one-axis terms are solved exactly anyway.
        let is_coupled = self.setup.forms.diffusivities.is_some();
        let next = match step(&self.history, self.tolerance, run.sweeper.careful || !is_coupled) {
            Step::Refine if is_crawling(&self.history) => {
                attempt!(self.seek_singular_point(&state, &evidence, run))
            }
            Step::Refine => Next::Refine,
            Step::Redo => {
                run.sweeper.careful = true;
                Next::GoOnFrom(state.clone().into())
            }
            Step::TakeCare => {
                run.sweeper.careful = is_coupled;
                self.plan.tighten(self.tolerance / evidence.quality.residual);
                self.history = vec![evidence];
                Next::Refine
            }
            Step::Confirm if !run.has_witness => Next::Stop(Stop::ToleranceMet),
            Step::Confirm => attempt!(self.confirm(&state, &evidence, run)),
            Step::GiveUp => Next::Stop(attempt!(self.reason_for_stall(&state, run))),
            Step::Stop(stop) => Next::Stop(stop),
        };
        match next {
            Next::Stop(stop) => return Ok(Ok(Break(stop))),
            Next::Refine => self.plan = self.plan.next(self.equation, self.setup, &state, evidence.change),
            Next::GoOnFrom(better) => {
                self.plan = self.plan.again_on(better.meshes.clone());
                self.last = Some(*better);
                self.history.clear();
                self.restarts += 1;
            }
        }
        Ok(self.reason_not_to_go_on(run))
    }

    fn witness<'b>(&'b self, state: &'b State) -> Witness<'b> {
        Witness { equation: self.equation, setup: self.setup, state, accuracy: self.plan.accuracy }
    }

    /// The levels agree to the tolerance. Does the witness?
    fn confirm(&mut self, state: &State, evidence: &Evidence, run: &mut Run) -> Attempt<Next> {
        let testimony = attempt!(self.witness(state).testify(self.tolerance - evidence.floors.total(), run));
        let estimate = evidence.confirmed_estimate(testimony.error, testimony.rounding);
        run.reporter.estimate = Some(estimate.min(1.0));
        self.layers = testimony.layers;
        let stop = (estimate <= self.tolerance)
            .then_some(Stop::ToleranceMet)
            .or(rounding_stop(testimony.rounding, self.tolerance, self.setup.scales.softening))
            .or(testimony.is_beyond_reach.then_some(Stop::Singular));
        Ok(Ok(stop
            .map(Next::Stop)
            .or(testimony.better.map(Box::new).map(Next::GoOnFrom))
            .unwrap_or(Next::Refine)))
    }

    /// Slow progress often means a singular point, which the witness finds sooner than higher degrees do.
    fn seek_singular_point(&self, state: &State, evidence: &Evidence, run: &mut Run) -> Attempt<Next> {
        let testimony = attempt!(
            self.witness(state).on_graded_meshes(evidence.change.unwrap_or(0.0).max(self.tolerance), run)
        );
        if let Some(stop) = rounding_stop(testimony.rounding, self.tolerance, self.setup.scales.softening)
            .filter(|_| testimony.is_rounding_measured)
        {
            run.reporter.estimate = run.reporter.estimate.map(|estimate| estimate.max(testimony.rounding));
            return Ok(Ok(Next::Stop(stop)));
        }
        if testimony.is_beyond_reach {
            run.reporter.estimate = Some(testimony.error.min(1.0));
            return Ok(Ok(Next::Stop(Stop::Singular)));
        }
        Ok(Ok(testimony.better.map(Box::new).map_or(Next::Refine, Next::GoOnFrom)))
    }

    fn reason_for_stall(&self, state: &State, run: &mut Run) -> Attempt<Stop> {
        let rounding = attempt!(self.witness(state).rounding(run));
        run.reporter.estimate = run.reporter.estimate.map(|estimate| estimate.max(rounding));
        Ok(Ok(rounding_stop(rounding, self.tolerance, self.setup.scales.softening).unwrap_or(Stop::Stalled)))
    }

    /// `None` if the result is not finite.
    fn solve_level(&self, run: &mut Run) -> Attempt<Option<(State, Evidence)>> {
        let Plan { meshes, accuracy, measures_last, outgrows_last, .. } = &self.plan;
        let level = Level::new(self.setup, meshes);
        if !run.make_room_for(&level, self.last.as_ref()) && self.last.is_some() {
            return Ok(Err(Halt::OutOfRoom));
        }
        let start = self.last.as_ref().map(|state| state.transferred(self.setup, meshes));
        let effort = if *measures_last { Effort::Thorough } else { Effort::Rough };
        let state = attempt!(self.equation.solve(
            &level,
            Request { start: start.as_ref(), accuracy: *accuracy, effort },
            run
        ));
        if !state.is_finite() {
            return Ok(Ok(None));
        }
        let before = self.history.last();
        let evidence = Evidence {
            change: start.map(|start| self.equation.distance(&start, &state)).transpose()?,
            earlier_change: before.filter(|before| before.outgrows_last).and_then(|before| before.change),
            measures_last: *measures_last,
            outgrows_last: *outgrows_last,
            last_was_rank_limited: before.is_some_and(|before| before.quality.rank_limited),
            accuracy: *accuracy,
            quality: state.quality,
            floors: self.equation.floors(&state),
            obstacle: state
                .shortfall
                .filter(|shortfall| shortfall.is_believed())
                .map(|shortfall| shortfall.cause),
        };
        Ok(Ok(Some((state, evidence))))
    }

    fn reason_not_to_go_on(&self, run: &Run) -> std::result::Result<ControlFlow<Stop>, Halt> {
        if run.sweeper.must_stop() {
            Err(Halt::ToldToStop)
        } else if self.plan.meshes.iter().any(|mesh| mesh.size() > limits::FEATURES) {
            Ok(Break(Stop::FeatureLimit))
        } else if self.restarts > MOST_RESTARTS {
            Ok(Break(Stop::Unconfirmed))
        } else {
            Ok(Continue(()))
        }
    }
}
