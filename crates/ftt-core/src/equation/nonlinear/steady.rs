//! A nonlinear steady problem on a box.

use ftt_field::{Interrupt, Result, Stop};
use ftt_train::sweep::{Effort, Halt, Quality};
use ftt_train::{Train, Truncation};

use super::continuation::{Path, Stuck, follow};
use super::newton::{FAR, Found, Manner, Newton, Workshop};
use super::on_level::OnLevel;
use crate::adapt::{Attempt, Equation, Floors, Request, Run, Shortfall, State, Targets};
use crate::discrete::nonlinear::Failure;
use crate::discrete::{Level, Setup};
use crate::equation::source::BoxSource;

/// The first solve, of the linear terms alone, is only a start.
const LINEAR_ACCURACY: f64 = 1e-4;
/// So many finer levels must get no further before a failure is believed: a fold is at the same place on any fair mesh.
const FOLD_PATIENCE: usize = 1;
const PATIENCE: usize = 3;

pub struct NonlinearSource<'a> {
    linear: BoxSource<'a>,
    workshop: Workshop<'a>,
}

impl<'a> NonlinearSource<'a> {
    pub fn new(setup: &'a Setup<'a>, interrupt: &'a dyn Interrupt) -> Self {
        Self { linear: BoxSource { setup }, workshop: Workshop::new(setup, interrupt) }
    }

    /// A rough solution, from the guess or by continuation.
    fn find(&self, on: &OnLevel, run: &mut Run) -> Result<std::result::Result<Train, Stuck>> {
        let truncation = Truncation { error: LINEAR_ACCURACY, max_rank: run.max_rank };
        let newton = Newton {
            workshop: &self.workshop,
            manner: Manner::Damped,
            truncation,
            effort: Effort::Rough,
            start_error: FAR,
        };
        if let Some(guess) = on.guess()? {
            let found = on.solve([1.0; 2], guess.clone(), &newton, run).map(|found| found.unknown);
            return Ok(found.map_err(|failure| Stuck {
                failure,
                path: Path::Strength,
                reached: 0.0,
                unknown: guess,
            }));
        }
        let request = Request { start: None, accuracy: LINEAR_ACCURACY, effort: Effort::Rough };
        Ok(match self.linear.solve(on.level, request, run)? {
            Ok(linear) => follow(on, &on.entered(&linear.modes[0]), newton, run),
            Err(halt) => {
                Err(Stuck { failure: halt.into(), path: Path::Strength, reached: 0.0, unknown: on.zero() })
            }
        })
    }

    /// A first level that is halted returns what it has.
    fn short_of_it(on: &OnLevel, stuck: Stuck, earlier: Option<&State>) -> std::result::Result<State, Halt> {
        let Stuck { failure, path, reached, unknown } = stuck;
        let (cause, function) = match (failure, path) {
            (Failure::Halt(halt), _) if earlier.is_some() => return Err(halt),
            (Failure::Outside(function), _) => (Stop::OutOfDomain, Some(function)),
            (_, Path::Data) => (Stop::Fold, None),
            (_, Path::Strength) => (Stop::NoSolutionFound, None),
        };
        let patience = if cause == Stop::NoSolutionFound { PATIENCE } else { FOLD_PATIENCE };
        let (share, reached) = if path == Path::Data { (reached, reached) } else { (1.0, 0.0) };
        let shortfall = Shortfall::new((cause, function), reached, patience)
            .after(earlier.and_then(|state| state.shortfall));
        let quality = Quality {
            out_of_room: failure == Halt::OutOfRoom.into(),
            softest: f64::INFINITY,
            ..Quality::default()
        };
        let modes = vec![on.whole(&unknown, share).into()];
        Ok(State { shortfall: Some(shortfall), ..State::new(on.level, modes, quality) })
    }
}

impl Equation for NonlinearSource<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        let on = OnLevel::new(level, &self.workshop)?;
        let truncation = Truncation { error: request.accuracy, max_rank: run.max_rank };
        let newton = Newton {
            workshop: &self.workshop,
            manner: Manner::Damped,
            truncation,
            effort: request.effort,
            start_error: request.start.map_or(LINEAR_ACCURACY, |state| state.quality.remainder),
        };
        let polish = |start: Train, run: &mut Run| {
            let Found { unknown, quality, trespass, .. } = on
                .solve([1.0; 2], start.clone(), &newton, run)
                .map_err(|failure| Stuck { failure, path: Path::Strength, reached: 0.0, unknown: start })?;
            Ok(State { trespass, ..State::new(level, vec![on.whole(&unknown, 1.0).into()], quality) })
        };
        let earlier = request.start.filter(|state| state.shortfall.is_none());
        let found = match earlier.map(|state| polish(on.entered(&state.modes[0]), run)) {
            // What a coarse level found may have been its own invention.
            None | Some(Err(Stuck { failure: Failure::Diverged | Failure::Outside(_), .. }))
                if request.effort != Effort::Probe =>
            {
                self.find(&on, run)?.and_then(|start| polish(start, run))
            }
            Some(found) => found,
            None => return Ok(request.start.cloned().ok_or(Halt::ToldToStop)),
        };
        Ok(found.or_else(|stuck| Self::short_of_it(&on, stuck, request.start)))
    }

    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        let distance = self.linear.distance(old, new)?;
        Ok(new.distance_from(old, || distance))
    }

    fn floors(&self, state: &State) -> Floors {
        self.linear.floors(state)
    }

    fn targets(&self, accuracy: f64) -> Targets {
        self.linear.targets(accuracy)
    }
}
