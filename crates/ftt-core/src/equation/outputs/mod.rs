//! Any kind of problem, with outputs that the tolerance covers too.
//!
//! An output's error can be many times the solution's: a point value in high dimension, a slope, a small difference.
//! Each level measures that gain, and later ones solve so much more accurately.

mod composite;
mod contraction;
mod grid;
mod integral;
mod polynomial;
mod reader;
mod sampling;
mod snapshot;
mod spread;

use std::cell::Cell;

use ftt_field::{Error, Result};
use ftt_train::Train;
use ftt_train::sweep::{Effort, Halt};
pub use reader::Reader;

use crate::adapt::{Attempt, Equation, Floors, Readings, Request, Run, State, Targets};
use crate::discrete::Level;

/// Gains scatter severalfold from level to level. One that falls below this share of the last may be an accident.
const LASTING_SHARE: f64 = 0.3;

/// Before any gain is measured, an output is taken to move this many times as far as the solution.
const ASSUMED_GAIN: f64 = 5.0;

/// One level tightens the next by at most this, since a gain that is measured on a wrong answer means little.
const LARGEST_LEAP: f64 = 1e3;

/// After a level of this share of the tolerance, the next is about as accurate as a result must be.
const NEXT_LEVEL: f64 = 0.6;

/// Large gains scatter by an order from level to level, so the solution is tightened by this power of them.
const GAIN_MARGIN: f64 = 1.3;

/// An exposure is a bound, which the last level need not meet with all of its usual margin.
const EXPOSURE_SHARE: f64 = 0.25;

/// A solution that moves by less than this has only been rounded differently.
const ROUNDING: f64 = 1e-15;

/// A solution within this factor of its rounding cannot gain as much again, and still be measured.
const LAST_DIGITS: f64 = 1e3;

/// Below this gain, the last digits are needed only for a tight tolerance, and the levels reach them quickly.
const HOPELESS_GAIN: f64 = 1e5;

pub struct WithOutputs<'a> {
    inner: Box<dyn Equation + 'a>,
    reader: Reader<'a>,
    tolerance: f64,
    /// The inner problem's accuracy is that of an eigenvalue, which has twice the digits of its function.
    is_squared: bool,
    /// The most times that an output's error has been the solution's.
    gain: Cell<f64>,
    /// How many times more accurate than the outputs the solution of a result must be.
    demand: Cell<f64>,
    /// How many times more accurately the solution is solved for than the levels ask. It never falls.
    strictness: Cell<f64>,
}

impl<'a> WithOutputs<'a> {
    pub fn new(inner: Box<dyn Equation + 'a>, reader: Reader<'a>, tolerance: f64, is_squared: bool) -> Self {
        Self {
            inner,
            reader,
            tolerance,
            is_squared,
            gain: Cell::new(1.0),
            demand: Cell::new(1.0),
            strictness: Cell::new(1.0),
        }
    }

    fn solution_accuracy(&self, accuracy: f64) -> f64 {
        // The levels may start afresh from a looser accuracy.
        let for_result = accuracy.max(NEXT_LEVEL * self.tolerance) / self.demand.get();
        (accuracy / self.strictness.get()).min(for_result).max(ROUNDING.min(accuracy))
    }

    fn inner_accuracy(&self, accuracy: f64) -> f64 {
        self.solution_accuracy(accuracy).powi(if self.is_squared { 2 } else { 1 })
    }

    /// How far the function moved that the outputs are read from.
    fn movement(&self, old: &State, new: &State) -> Result<f64> {
        if !self.is_squared {
            return self.inner.distance(old, new);
        }
        let (mode, mut old) = (&new.modes[0], old.modes[0].clone());
        let size = mode.train.rounded_norm();
        let sign = mode.distance(&old, Train::dot).parts().0.signum();
        let scale = size / old.train.norm() * sign;
        old.train = old.train.scaled(scale);
        Ok(mode.distance(&old, Train::distance_to_any).share_of(size))
    }

    /// Whether the solution's `rounding` alone would keep an output from the tolerance.
    fn is_beyond_digits(&self, readings: &Readings, rounding: f64) -> bool {
        let gain = self.gain.get();
        let change = readings.movement.unwrap_or(0.0) * ftt_dense::max_abs(&readings.gains);
        let has_run_out = readings.accuracy < LAST_DIGITS * rounding && change > LAST_DIGITS * self.tolerance;
        gain > LARGEST_LEAP && (rounding * gain > self.tolerance || has_run_out && gain > HOPELESS_GAIN)
    }

    fn with_readings(&self, state: State, accuracy: f64) -> Result<State> {
        if !state.is_finite() {
            return Ok(state);
        }
        let values = self.reader.read(&state)?;
        Ok(State {
            readings: Readings { values, accuracy: self.solution_accuracy(accuracy), ..Readings::default() },
            ..state
        })
    }

    /// For the levels after one of this `accuracy`.
    fn tighten(&self, demand: f64, accuracy: f64) {
        self.demand.set(self.demand.get().max(demand));
        // The levels beyond the aim are tighter already, only to measure the one before. That counts toward the gain.
        let ahead = (accuracy / (NEXT_LEVEL * self.tolerance)).min(1.0);
        self.strictness.set(self.strictness.get().max(ahead * self.demand.get()));
    }

    /// Measures the gains from `old`, and tightens the later levels by them.
    fn compare(&self, old: &State, new: &mut State, accuracy: f64) -> Result<()> {
        let movement = self.movement(old, new)?.max(ROUNDING);
        let changes = new.readings.changes(&old.readings);
        // Where the ranks are exact the solution moves far less than its accuracy allows, and nothing need be tighter.
        let needed = ftt_dense::max_abs(&changes) / movement.max(old.readings.accuracy);
        self.gain.set(needed.clamp(self.gain.get(), LARGEST_LEAP * self.gain.get()));
        self.tighten(self.gain.get().powf(GAIN_MARGIN), accuracy);

        new.readings.movement = Some(movement);
        new.readings.gains = changes.iter().map(|change| change / movement).collect();
        new.readings.earlier_gains = match old.readings.movement {
            Some(_) => old.readings.gains.iter().map(|gain| LASTING_SHARE * gain).collect(),
            None => vec![ASSUMED_GAIN; changes.len()],
        };
        Ok(())
    }
}

impl Equation for WithOutputs<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        let inner = Request { accuracy: self.inner_accuracy(request.accuracy), ..request };
        let mut state =
            match self.with_readings(attempt!(self.inner.solve(level, inner, run)), request.accuracy) {
                Err(Error::Stopped(_)) => return Ok(Err(Halt::ToldToStop)),
                state => state?,
            };
        if request.effort == Effort::Probe || !state.is_finite() {
            return Ok(Ok(state));
        }
        if let Some(old) = request.start {
            self.compare(old, &mut state, request.accuracy)?;
        }
        // An error that is within a level's accuracy may be the next one's too, as a small term that both drop is.
        // No change shows its gain.
        let exposures = state.readings.values.iter().flatten().map(|reading| reading.exposure);
        self.tighten(
            EXPOSURE_SHARE * exposures.filter(|exposure| exposure.is_finite()).fold(1.0, f64::max),
            request.accuracy,
        );
        Ok(Ok(state))
    }

    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        let foreseen = new.readings.movement.map_or(0.0, |movement| movement * new.readings.largest_gain());
        let distance = self.inner.distance(old, new)?;
        let largest = new.readings.changes(&old.readings).into_iter().fold(foreseen, f64::max);
        Ok(if largest > distance { largest } else { distance })
    }

    fn floors(&self, state: &State) -> Floors {
        let inner = self.inner.floors(state);
        // The data's errors are smooth, and gain less than the truncation's do.
        Floors {
            data: inner.data * self.gain.get().sqrt() + state.readings.largest_floor(),
            rounding: inner.rounding,
            is_beyond_digits: self.is_beyond_digits(&state.readings, inner.rounding),
        }
    }

    fn targets(&self, accuracy: f64) -> Targets {
        self.inner.targets(self.inner_accuracy(accuracy))
    }

    fn look_elsewhere(&self, state: &State, accuracy: f64, run: &mut Run) -> Attempt<Option<State>> {
        let other = attempt!(self.inner.look_elsewhere(state, self.inner_accuracy(accuracy), run));
        Ok(Ok(other.map(|other| self.with_readings(other, accuracy)).transpose()?))
    }
}
