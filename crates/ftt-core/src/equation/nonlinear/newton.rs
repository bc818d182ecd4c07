//! Newton's method on trains, with a Jacobian of low rank and corrections that are solved for roughly.
//!
//! Only the residual decides where it ends, so both may be inexact (Dembo, Eisenstat and Steihaug 1982). Progress is
//! judged by the size of the corrections, which needs no norm of a residual (Deuflhard, *Newton Methods for Nonlinear
//! Problems*, 2004).

use std::cell::Cell;

use ftt_field::Interrupt;
use ftt_train::sweep::{Effort, Halt, Quality};
use ftt_train::{Train, Truncation, Wide};

use super::iteration::{Correction, Demand, Iteration};
use crate::adapt::Run;
use crate::discrete::Setup;
use crate::discrete::nonlinear::{Failure, Outcome, Splitter};

/// Beside a fold, steps that lead nowhere are as small as the root of the distance past it. So no level is solved more
/// roughly than this.
const ROUGHEST: f64 = 1e-4;
/// The relative error of the Jacobian and of a correction, with up to two axes and with more, whose ranks cost more.
const SLACK: [f64; 2] = [1e-3, 6e-3];
/// The rank of each part of a Jacobian, with so many axes.
const JACOBIAN_RANK: [usize; 2] = [12, 6];
/// From so many axes on, sweeps are most of the work. A crude Jacobian is tried first, from a start that is near.
const MANY_AXES: usize = 4;
/// A correction that is hardly larger than the accuracy may be this wrong.
const LOOSEST_CORRECTION: f64 = 0.3;
/// The nonlinear terms are sampled to this share of the accuracy.
const SAMPLING_SHARE: f64 = 0.5;
/// At each bond an iterate is rounded by this share of its last step's error. Its ranks then stay near those of the
/// solution (Bachmayr and Dahmen 2015).
const COARSENING: f64 = 0.4;
/// Its terms are sampled to no better than this share of the error that it has anyway.
const INEXACTNESS: f64 = 0.03;
/// Terms that hardly move the solution are sampled to this at least.
const ROUGHEST_SAMPLING: f64 = 1e-3;
/// Small steps that contract less than this blame the slack, which then shrinks by the next factor, down to the third.
const SLOW: f64 = 0.4;
const SHARPENING: f64 = 0.25;
const SHARPEST: f64 = 1e-2;
/// A step is small below this share of the solution: the curvature is then not what slows it.
const SMALL_STEP: f64 = 3e-3;
/// The Jacobian is kept while each step is below this share of the last, and below the next of the solution.
const GOOD_CONTRACTION: f64 = 0.15;
const MODEST_STEP: f64 = 0.1;
/// It is made anew after a step that is this share of a long one.
const SUDDEN: f64 = 0.02;
/// Later steps are taken to contract by a ratio between these; with only one step to go by, by a half.
const ASSUMED_RATIO: [f64; 2] = [0.03, 0.95];
/// Two roundings of one function differ by up to this many times their accuracy.
const JITTER: f64 = 2.0;
/// Steps within this factor of the accuracy, or below the next size, that no longer shrink are noise.
const NEAR_NOISE: f64 = 30.0;
const ROUNDING_STEP: f64 = 1e-10;
/// Two steps go one way if together they cover this share of their lengths.
const STRAIGHT: f64 = 0.97;
/// So many steps that are noise end the iteration.
const IDLE_STEPS: usize = 3;
/// A step of this many times the iterate comes from a singular Jacobian, and damping starts from there.
const LONGEST_LEAP: f64 = 1e3;
/// A result is pushed off by this share of itself: well above the roughest level's error, and short of any curvature.
const PUSH: f64 = 30.0 * ROUGHEST;
/// A sound correction leaves less than this share of that push.
const LEFT_OF_PUSH: f64 = 0.5;
/// A step is shortened by this factor, down to the next share of itself.
const DAMPING: f64 = 0.3;
const LEAST_DAMPING: f64 = 1e-6;

/// The [`Newton::start_error`] of a start that is no earlier solution.
pub const FAR: f64 = 1e-2;

/// What lasts through a whole nonlinear solve.
pub struct Workshop<'a> {
    pub splitter: Splitter<'a>,
    /// The share of the usual slack that this problem has been seen to bear.
    sharpness: Cell<f64>,
    /// About what share of the solution the nonlinear terms last made, if that is less than all.
    influence: Cell<f64>,
}

impl<'a> Workshop<'a> {
    pub fn new(setup: &'a Setup<'a>, interrupt: &'a dyn Interrupt) -> Self {
        Self {
            splitter: Splitter::new(setup.problem.extent(), interrupt),
            sharpness: Cell::new(1.0),
            influence: Cell::new(1.0),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    /// Full steps that must each shrink, so that the result is the solution next to the start.
    Strict,
    /// A step after which the next is longer is shortened.
    Damped,
    /// The system keeps its own steps short, and they need not shrink.
    Flow,
}

impl Manner {
    fn most_steps(self) -> usize {
        match self {
            Self::Strict => 25,
            Self::Damped => 100,
            Self::Flow => 300,
        }
    }

    /// How many times the last step the next may be.
    fn allowed_growth(self) -> f64 {
        match self {
            Self::Strict => 0.8,
            Self::Damped => 1.2,
            Self::Flow => f64::INFINITY,
        }
    }
}

pub struct Found {
    pub unknown: Train,
    pub quality: Quality,
    pub trespass: Option<(&'static str, f64)>,
    pub steps: usize,
}

pub struct Newton<'a> {
    pub workshop: &'a Workshop<'a>,
    pub manner: Manner,
    pub truncation: Truncation,
    pub effort: Effort,
    /// About the least relative error that the start has.
    pub start_error: f64,
}

/// A step that has been taken, and may yet be shortened.
struct Step {
    from: Train,
    to: Train,
    correction: Correction,
    damping: f64,
    /// How far it moved the rounded unknown; the same relative to that, and to the step before.
    length: Wide,
    change: f64,
    ratio: Option<f64>,
    is_noise: bool,
    /// It was taken exactly enough, and near enough, to show how much is left.
    may_be_last: bool,
}

/// A `step` from an iterate of this `size`, cut to the longest leap.
fn without_leap(step: Train, size: Wide) -> Train {
    let leap = step.rounded_norm().share_of(size);
    if leap <= LONGEST_LEAP || size.is_zero() {
        return step;
    }
    step.scaled(LONGEST_LEAP / leap).rounded(Truncation::to(0.0))
}

impl Newton<'_> {
    fn noise(&self) -> f64 {
        self.truncation.error.min(ROUGHEST)
    }

    fn slack(&self, about: &Train) -> f64 {
        SLACK[usize::from(about.cores.len() > 2)] * self.workshop.sharpness.get()
    }

    /// The rounding that takes the error of a step out of the iterate.
    fn coarsening(&self, from: &Train, step: &Train) -> f64 {
        let bonds = (from.cores.len() - 1) as f64;
        let share = (COARSENING * bonds.sqrt() * self.slack(from)).min(GOOD_CONTRACTION / 2.0);
        share * step.rounded_norm().share_of(from.rounded_norm()).min(1.0)
    }

    /// What the nonlinear terms may be wrong by, beside a solution whose own error is `expected`.
    fn sampling(&self, about: &Train, expected: f64) -> f64 {
        let is_costly = about.cores.len() > 2 && self.effort != Effort::Probe;
        let needed =
            (SAMPLING_SHARE * self.noise()).max(if is_costly { INEXACTNESS * expected } else { 0.0 });
        needed * self.workshop.sharpness.get().sqrt()
    }

    fn moved(&self, from: &Train, step: &Train, share: f64) -> Train {
        let error = if self.effort == Effort::Probe {
            0.0
        } else {
            self.noise().max(share * self.coarsening(from, step))
        };
        Train::combination(&[(1.0, from), (share, step)]).rounded(Truncation { error, ..self.truncation })
    }

    /// `expected` is about how large the correction will be, beside the solution.
    fn correction(
        &self,
        system: &mut dyn Iteration,
        about: &Train,
        (renews, expected): (bool, f64),
        run: &mut Run,
    ) -> Outcome<Correction> {
        if run.sweeper.must_stop() {
            return Err(Halt::ToldToStop.into());
        }
        let (has_many_axes, sharpness) = (usize::from(about.cores.len() > 2), self.workshop.sharpness.get());
        let slack = self.slack(about);
        if renews {
            let max_rank = (JACOBIAN_RANK[has_many_axes] as f64 / sharpness.powf(0.25)) as usize;
            // A witness must not share a stand-in's blind spots.
            let is_crude = about.cores.len() >= MANY_AXES
                && sharpness == 1.0
                && self.start_error < FAR
                && self.effort != Effort::Probe;
            system.linearise(about, Truncation { error: slack, max_rank }, is_crude)?;
        }
        // Finer meshes may move the start by far more than its error on the old ones.
        let may_be_large =
            self.effort == Effort::Rough && run.reporter.iteration == Some(1) || has_many_axes == 0;
        let demand = Demand {
            sampling: (self.sampling(about, expected) / self.workshop.influence.get()).min(ROUGHEST_SAMPLING),
            error: if may_be_large {
                slack
            } else {
                (LOOSEST_CORRECTION * self.noise() / expected).clamp(slack, LOOSEST_CORRECTION)
            },
            is_probe: self.effort == Effort::Probe,
        };
        let correction = system.correction(about, demand, &mut run.sweeper)?;
        self.workshop.influence.set(correction.influence.clamp(f64::EPSILON, 1.0));
        let is_finite =
            correction.step.cores.iter().flat_map(|core| &core.data).all(|entry| entry.is_finite());
        if is_finite { Ok(correction) } else { Err(Failure::Diverged) }
    }

    /// From a rounded `start`.
    pub fn solve(&self, system: &mut dyn Iteration, start: Train, run: &mut Run) -> Outcome<Found> {
        let found = self.iterate(system, start, run);
        run.reporter.iteration = None;
        found
    }

    /// Whether a correction undoes a small push of `found`, as it does at a true solution.
    ///
    /// A search can end so far out that one term's rounding swamps the rest of the Jacobian. Every correction is tiny
    /// there, whatever the residual is.
    pub fn pulls_back(&self, system: &mut dyn Iteration, found: &Train, run: &mut Run) -> Outcome<bool> {
        if found.rounded_norm().share_of(system.size(found)) < MODEST_STEP {
            return Ok(true);
        }
        let pushed = found.clone().scaled(1.0 + PUSH).rounded(Truncation::to(0.0));
        let pull = self.correction(system, &pushed, (false, PUSH), run)?.step;
        let push = found.rounded_norm() * PUSH;
        let left = Train::combination(&[(PUSH, found), (1.0, &pull)]).norm();
        // Beside a fold it overshoots, which hides no error.
        Ok(left.share_of(push) < LEFT_OF_PUSH || pull.rounded_norm().share_of(push) > 1.0)
    }

    /// One full step from `about`. It fails if it is too long beside the `last`.
    fn step(
        &self,
        system: &mut dyn Iteration,
        about: &Train,
        last: Option<&Step>,
        run: &mut Run,
    ) -> Outcome<Step> {
        let foreseen = |last: &Step| last.change * last.ratio.unwrap_or(ASSUMED_RATIO[0]);
        let expected = last.map_or(self.start_error.max(self.noise()), foreseen);
        let renews = last.is_none_or(|last| {
            // With two axes a Jacobian is cheap, and short steps may be no noise but a kink that it has not seen.
            let may_gain = !last.is_noise || about.cores.len() <= 2;
            let is_slow = may_gain && last.ratio.is_some_and(|ratio| ratio > GOOD_CONTRACTION);
            // A stale Jacobian makes steps shrink even where they lead nowhere.
            let is_search = self.start_error >= FAR
                && self.manner != Manner::Flow
                && last.ratio.is_some_and(|ratio| ratio < SUDDEN && !last.may_be_last);
            is_slow || is_search || last.change > MODEST_STEP || last.damping < 1.0
        });
        let mut correction = self.correction(system, about, (renews, expected), run)?;
        if self.manner == Manner::Damped {
            correction.step = without_leap(correction.step, system.size(about));
        }
        let to = self.moved(about, &correction.step, 1.0);
        let length = to.rounded_distance(about);
        let change = length.share_of(system.size(&to).max(system.size(about)));
        let ratio = last.map(|last| length.share_of(last.length));

        // Far up an exponential, steps are small and all go one way, as noise does not.
        let is_creeping = |last: &Step| {
            ratio > Some(SLOW) && to.rounded_distance(&last.from).share_of(length + last.length) > STRAIGHT
        };
        let is_noise =
            change <= ROUNDING_STEP || change <= NEAR_NOISE * self.noise() && !last.is_some_and(is_creeping);
        if !change.is_finite() || !is_noise && ratio > Some(self.manner.allowed_growth()) {
            return Err(Failure::Diverged);
        }
        let is_exact = self.sampling(about, expected).max(self.coarsening(about, &correction.step))
            <= JITTER * self.noise();
        // After a long step, a short one may only show that the Jacobian there is huge.
        let is_local = change <= ROUNDING_STEP || last.is_none_or(|last| last.change <= MODEST_STEP);
        Ok(Step {
            from: about.clone(),
            to,
            correction,
            damping: 1.0,
            length,
            change,
            ratio,
            is_noise,
            may_be_last: is_exact && is_local,
        })
    }

    /// What further steps would still change, if that is little enough to stop. So many steps have been `idle`.
    fn remainder(&self, step: &Step, idle: usize) -> Option<f64> {
        let ratio = step.ratio.map_or(0.5, |ratio| ratio.clamp(ASSUMED_RATIO[0], ASSUMED_RATIO[1]));
        let is_idle = step.is_noise && (step.change <= JITTER * self.noise() || idle >= IDLE_STEPS);
        let remainder = step.change * if is_idle { (2.0 * ratio).min(1.0) } else { ratio / (1.0 - ratio) };
        (step.may_be_last && (is_idle || remainder <= self.noise()) || self.effort == Effort::Probe)
            .then_some(remainder)
    }

    fn iterate(&self, system: &mut dyn Iteration, mut about: Train, run: &mut Run) -> Outcome<Found> {
        let (mut last, mut idle) = (None::<Step>, 0);
        for count in 1..=self.manner.most_steps() {
            run.reporter.iteration = Some(count);
            let step = match (self.step(system, &about, last.as_ref(), run), &mut last) {
                (Ok(step), _) => step,
                (Err(Failure::Diverged | Failure::Outside(_)), Some(last))
                    if matches!(self.manner, Manner::Damped | Manner::Flow)
                        && last.damping > LEAST_DAMPING =>
                {
                    (last.damping, last.ratio) = (DAMPING * last.damping, Some(1.0));
                    about = self.moved(&last.from, &last.correction.step, last.damping);
                    continue;
                }
                (Err(failure), last) => {
                    if failure == Failure::Diverged
                        && last.as_ref().is_some_and(|last| last.change < SMALL_STEP)
                    {
                        self.sharpen();
                    }
                    return Err(failure);
                }
            };
            system.report(&step.to, run);

            let is_small = (JITTER * self.noise()..SMALL_STEP).contains(&step.change);
            if is_small && step.ratio > Some(SLOW) && self.manner != Manner::Flow {
                self.sharpen();
            }
            idle += usize::from(step.is_noise && step.ratio > Some(ASSUMED_RATIO[1]));
            if let Some(remainder) = self.remainder(&step, idle) {
                let share = step.correction.step.rounded_norm().share_of(system.size(&step.to));
                return Ok(self.conclude(step.to, step.correction, [remainder, share], count));
            }
            about = step.to.clone();
            last = Some(step);
        }
        Err(Failure::Diverged)
    }

    fn sharpen(&self) {
        self.workshop.sharpness.set((SHARPENING * self.workshop.sharpness.get()).max(SHARPEST));
    }

    /// The last correction was this `share` of the solution.
    fn conclude(
        &self,
        unknown: Train,
        last: Correction,
        [remainder, share]: [f64; 2],
        steps: usize,
    ) -> Found {
        let truncated =
            if unknown.cores.len() > 2 { (SAMPLING_SHARE * self.noise()).min(share) } else { 0.0 };
        let quality = Quality {
            remainder: remainder
                + truncated
                + share * last.quality.remainder.min(1.0)
                + last.sampling_error * last.influence.min(1.0),
            residual: share * last.quality.residual.min(1.0),
            rank_limited: unknown.max_rank() >= self.truncation.max_rank,
            null_load: None,
            ..last.quality
        };
        Found { unknown, quality, trespass: last.trespass, steps }
    }
}
