//! When to stop sweeping. The thresholds here were tuned on the random problems of the honesty tests.

use super::{Effort, Halt, Quality};
use crate::train::Train;

/// Sweeps that contract at all are done long before this.
const MOST_SWEEPS: usize = 60;

/// The fewest directions that a sweep is offered: fewer save no time.
const LEAST_OFFER: usize = 4;

/// A ratio of two changes measures the contraction only if the first is this far above the noise, and below
/// [`FIRST_GUESS`].
const CLEAR_OF_NOISE: f64 = 30.0;

/// A change this large replaces the iterate, and says nothing of the rate.
const FIRST_GUESS: f64 = 0.5;

/// A change that is still this share of one from some sweeps ago has stalled.
const LITTLE_GAIN: f64 = 0.8;

/// What may be left undone, in units of the noise: of a result that may be returned, and of one that the next
/// level will measure anyway.
const THOROUGH_REMAINDER: f64 = 3.0;
const ROUGH_REMAINDER: f64 = 25.0;

/// The ratio that later sweeps are assumed to have: never better than the first, and never worse than the
/// second, which keeps the series finite.
const ASSUMED_RATIO: [f64; 2] = [0.1, 0.9];

/// At the noise level a change that does not shrink is jitter, not slow progress.
const JITTER_RATIO: f64 = 0.5;

/// With one sweep to go by, the last level's contraction is trusted to within this factor.
const CONTRACTION_MARGIN: f64 = 20.0;

/// The most that a lone thorough sweep is taken to leave, in units of its change: the series for a ratio of 0.8.
const LONE_REMAINDER: f64 = 4.0;

/// In units of the noise: a few times the tolerance, of which the noise of a thorough solve is about a fortieth.
const LARGE_RESIDUAL: f64 = 200.0;

/// Decides when sweeps have settled, from the change that each makes.
pub struct Settling {
    /// A change this small is truncation noise.
    noise: f64,
    /// The result may be returned, so its sweeps must be seen to contract.
    thorough: bool,
    most_steps: usize,
    /// The last sweep kept all the directions that it was offered at some bond.
    growing: bool,
    changes: Vec<f64>,
    /// A train of one core is solved whole by its first sweep, which leaves nothing undone.
    pub is_one_step: bool,
    /// Each core's solve is exact and lowers an energy. Then even the sweep after a first guess shows the rate.
    pub is_steady: bool,
    /// This many sweeps with little gain are a stall.
    pub patience: usize,
    /// The factor by which a sweep last shrank the error, well above the noise. It carries over to the next level.
    pub contraction: f64,
}

impl Settling {
    pub fn new(noise: f64, effort: Effort) -> Self {
        let thorough = effort == Effort::Thorough;
        let most_steps = if effort == Effort::Probe { 1 } else { MOST_SWEEPS };
        Self {
            noise,
            thorough,
            most_steps,
            growing: !thorough,
            changes: Vec::new(),
            is_one_step: false,
            is_steady: false,
            patience: 3,
            contraction: 1.0,
        }
    }

    pub fn has_begun(&self) -> bool {
        !self.changes.is_empty()
    }

    /// How many new directions the next sweep of `train` is to be offered.
    pub fn offer(&self, train: &Train) -> usize {
        (train.max_rank() / if self.growing { 2 } else { 4 }).max(LEAST_OFFER)
    }

    /// After a sweep from `old` to `new`, which was given the [`offer`](Self::offer).
    pub fn is_done_sweeping(&mut self, change: f64, [old, new]: [&Train; 2]) -> bool {
        let offered = self.offer(old);
        let kept_all = new.ranks().iter().zip(old.ranks()).any(|(new, old)| *new >= old + offered);
        self.growing = kept_all && !self.is_one_step && change > self.noise;
        let settled = self.is_done(change);
        if self.growing { self.is_exhausted() } else { settled }
    }

    fn is_exhausted(&self) -> bool {
        self.changes.len() >= self.most_steps || self.changes.last().is_some_and(|change| !change.is_finite())
    }

    /// After a step of any iteration.
    pub fn is_done(&mut self, change: f64) -> bool {
        let shows_rate =
            |before: f64| before > CLEAR_OF_NOISE * self.noise && (before < FIRST_GUESS || self.is_steady);
        if let Some(before) = self.changes.last().filter(|&&before| shows_rate(before)) {
            self.contraction = change / before;
        }
        self.changes.push(change);
        let count = self.changes.len();
        let earlier = |steps: usize| self.changes[count - 1 - steps];
        let stalled = count > self.patience + 1
            && change > LITTLE_GAIN * earlier(self.patience).min(earlier(self.patience + 1));
        let allowed = if self.thorough { THOROUGH_REMAINDER } else { ROUGH_REMAINDER };
        self.is_exhausted() || self.remainder() <= allowed * self.noise || stalled
    }

    /// The residual before a first sweep is that of another level. If it is large, a second sweep must measure this one's.
    pub fn doubts_first(&self, residual: f64) -> bool {
        self.thorough && !self.is_one_step && residual > LARGE_RESIDUAL * self.noise
    }

    /// The quality of the whole iteration, from that of its `last` step. With no step, there is only the halt.
    pub fn conclude(&self, last: Option<Quality>, halt: Option<Halt>) -> Result<Quality, Halt> {
        let last = last.ok_or(halt.unwrap_or(Halt::ToldToStop))?;
        let residual = if self.is_one_step { 0.0 } else { last.residual };
        Ok(Quality {
            residual,
            remainder: last.remainder + self.remainder(),
            out_of_room: halt == Some(Halt::OutOfRoom),
            ..last
        })
    }

    /// Whether the iteration ended well above its noise.
    pub fn fell_short(&self) -> bool {
        self.remainder() > CLEAR_OF_NOISE * self.noise
    }

    /// What further sweeps would still change: the rest of a geometric series.
    pub fn remainder(&self) -> f64 {
        let [best, worst] = ASSUMED_RATIO;
        match self.changes[..] {
            [_, ..] if self.is_one_step => 0.0,
            [.., last] if last <= self.noise / 2.0 => last,
            [.., before, last] => {
                let is_jitter = last <= THOROUGH_REMAINDER * self.noise;
                let ratio = (last / before).clamp(best, if is_jitter { JITTER_RATIO } else { worst });
                last * ratio / (1.0 - ratio)
            }
            [only] => {
                let most = if self.thorough { LONE_REMAINDER } else { 1.0 };
                only * (CONTRACTION_MARGIN * self.contraction).clamp(best, most)
            }
            [] => f64::INFINITY,
        }
    }
}
