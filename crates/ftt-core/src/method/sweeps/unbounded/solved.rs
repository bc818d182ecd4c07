//! A solution on one window, and how it compares with that on a narrower one.

use ftt_field::{Result, Stop};

use super::change::Change;
use super::tails::Tails;
use super::window::Window;
use crate::problem::Problem;
use crate::solution::Solution;

/// The change between two windows is the narrower one's error less the wider one's, which it covers with this factor.
const SAFETY: f64 = 1.5;

/// Under a slow tail the rest of the changes' geometric series counts instead, with this ratio until it has been seen to be less.
const SLOWEST_RATIO: f64 = 0.9;

/// On stretched axes, an integral that two windows agree on less than this is taken to diverge.
const SETTLED_INTEGRAL: f64 = 1e-2;

const NO_NORM: &str = "u falls so slowly that it has no L² norm. The tolerance is in a norm in which each tenfold of \
    distance counts alike.";

/// In the window's inner coordinates.
pub struct Solved {
    pub window: Window,
    pub problem: Problem,
    pub solution: Solution,
    pub tails: Tails,
}

impl Solved {
    fn charted(&self, diverges: bool) -> Result<Solution> {
        self.solution.clone().charted(self.problem.axes().charts(), diverges)
    }

    pub fn stop(&self) -> Stop {
        self.solution.report.stop
    }

    /// Whether the user's limits have ended the solve.
    pub fn was_halted(&self) -> bool {
        [Stop::TimeLimit, Stop::Interrupted, Stop::MemoryLimit].contains(&self.stop())
    }

    pub fn is_cramped(&self) -> bool {
        self.window.cramps(&self.tails)
    }

    pub fn share_at_cuts(&self) -> f64 {
        self.window.share_at_cuts(&self.tails)
    }

    /// The modes that fall by themselves before the cuts, as far as they follow each other from the first.
    pub fn bound_states(&self) -> usize {
        (0..self.solution.modes().len())
            .take_while(|&mode| !self.window.cramps(&self.tails.of_mode(mode)))
            .count()
    }

    /// With each parameter at its median.
    pub fn value_at_centre(&self) -> f64 {
        let mut centre = self.window.centre();
        centre.resize(self.problem.dimension(), 0.0);
        self.solution.function().at(&centre).map_or(f64::NAN, |point| point.value)
    }

    /// As a result that nothing vouches for. With no second window, nothing is known of its outputs' errors.
    pub fn given_up(&self, stop: Stop) -> Result<Solution> {
        let mut solution = self.charted(stop == Stop::Tails || self.window.is_stretched())?.distrusted(stop);
        let report = &mut solution.report;
        report.error_estimate = report.error_estimate.map(|estimate| estimate.max(self.share_at_cuts()));
        report.outputs.iter_mut().for_each(|output| output.error_estimate = None);
        Ok(solution)
    }

    /// With the change from the solution on a `narrower` window in its estimates; and that change, which is `earlier` next time.
    pub fn checked_against(&self, narrower: &Self, earlier: Option<f64>) -> Result<(Solution, f64)> {
        let (old, mut new) = (narrower.charted(false)?, self.charted(false)?);
        let change = Change::between(&old, &new, &self.problem)?;
        if self.window.is_stretched() && !(self.window.has_norm() && integrals_agree(&old, &new)) {
            new = self.charted(true)?;
        }
        // A pulse that has left both windows is in neither's end. Its way through the margin shows it.
        let outside = narrower.window.share_outside(&Tails::of(&self.solution));
        let report = &mut new.report;
        let outside = if report.eigenvalues.is_empty() { outside } else { outside * outside };
        let largest =
            change.outputs.iter().fold(change.solution.max(outside), |most, &change| most.max(change));
        let ratio = earlier.map_or(SLOWEST_RATIO, |earlier| (largest / earlier).min(SLOWEST_RATIO));
        let safety = if self.window.follows_slow_tail { SAFETY.max(ratio / (1.0 - ratio)) } else { SAFETY };
        for (output, change) in report.outputs.iter_mut().zip(&change.outputs) {
            output.error_estimate = output.error_estimate.map(|estimate| estimate + safety * change);
        }
        report.error_estimate = report.error_estimate.map(|estimate| estimate + safety * largest);
        report.notes.extend((!self.window.has_norm()).then(|| NO_NORM.to_owned()));
        Ok((new, largest))
    }
}

fn integrals_agree(old: &Solution, new: &Solution) -> bool {
    let Some((first, second)) = old.function().integral().zip(new.function().integral()) else {
        return false;
    };
    (first + second * -1.0).share_of(second).abs() <= SETTLED_INTEGRAL
}
