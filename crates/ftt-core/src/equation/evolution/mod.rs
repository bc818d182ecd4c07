//! An equation in time. One level is the whole run on one set of meshes, so the distance between levels holds
//! every early error as it has grown.

mod iterate;
mod line;
mod march;
mod obstacle;
mod open;
mod pace;
mod progress;
mod radau;
mod runaway;
mod stepper;
mod trains;

use ftt_field::Result;
use ftt_train::{Reduced, Train};

use super::floors;
use super::nonlinear::Workshop;
use crate::adapt::{Attempt, Checkpoint, Equation, Floors, Request, Run, State, Targets};
use crate::discrete::{Clock, Level, Setup, TimeForms};
use march::March;

pub struct Evolution<'a> {
    pub setup: &'a Setup<'a>,
    pub clock: &'a Clock,
    pub forms: &'a TimeForms,
    /// If the equation is nonlinear.
    pub workshop: Option<Workshop<'a>>,
}

impl Equation for Evolution<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        // A level that fell short has no run to follow.
        let earlier = request.start.and_then(|state| state.shortfall);
        let request = Request { start: request.start.filter(|_| earlier.is_none()), ..request };
        let state = March::new(level, (self.clock, self.forms, self.workshop.as_ref()), request)?.run(run);
        run.reporter.time = None;
        Ok(state?.map(|state| State {
            shortfall: state.shortfall.map(|shortfall| shortfall.after(earlier)),
            ..state
        }))
    }

    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        if new.course.was_abandoned {
            return Ok(1.0);
        }
        let at_checkpoint = |((new, old), checkpoint): ((&Reduced, &Reduced), &Checkpoint)| {
            new.distance(old, Train::distance_to_any).share_of(checkpoint.peak)
        };
        let distances = new.modes.iter().zip(&old.modes).zip(&new.course.checkpoints).map(at_checkpoint);
        Ok(new.distance_from(old, || distances.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)))
    }

    fn floors(&self, state: &State) -> Floors {
        floors::of_evolution(self.setup, self.clock, self.forms, state)
    }

    fn targets(&self, accuracy: f64) -> Targets {
        Targets { value: accuracy, slope: f64::INFINITY }
    }
}
