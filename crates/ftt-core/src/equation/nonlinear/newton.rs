//! Newton's method on trains, with a Jacobian of low rank and corrections that are solved for roughly.
//!
//! Only the residual decides where it ends, so both may be inexact (Dembo, Eisenstat and Steihaug 1982). Progress is
//! judged by the size of the corrections, which needs no norm of a residual (Deuflhard, *Newton Methods for Nonlinear
//! Problems*, 2004).

use std::cell::Cell;

use ftt_field::Interrupt;
use ftt_train::sweep::{Effort, Halt, Quality, Sweeper};
use ftt_train::{Train, Truncation, Wide};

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

/// How exactly one correction is wanted.
#[derive(Clone, Copy)]
pub struct Demand {
    /// The relative error of the nonlinear terms.
    pub sampling: f64,
    /// Relative to the correction itself.
    pub error: f64,
    pub is_probe: bool,
}

pub struct Correction {
    /// Rounded.
    pub step: Train,
    /// Relative to the step.
    pub quality: Quality,
    /// The share of the solution that the nonlinear terms make, at most.
    pub influence: f64,
    /// As in [`Residual`](crate::discrete::nonlinear::Residual).
    pub sampling_error: f64,
    pub trespass: Option<(&'static str, f64)>,
}

/// A nonlinear system for a rounded train.
pub trait Iteration {
    /// Makes the Jacobian that the next corrections use. If it `is_crude`, a quick stand-in will do.
    fn linearise(&mut self, about: &Train, truncation: Truncation, is_crude: bool) -> Outcome<()>;

    fn correction(&mut self, about: &Train, demand: Demand, sweeper: &mut Sweeper) -> Outcome<Correction>;

    /// What a change of the unknown counts against.
    fn size(&self, unknown: &Train) -> Wide;

    fn report(&self, unknown: &Train, run: &Run);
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
struct Taken {
    from: Train,
    step: Train,
    damping: f64,
    /// How far it moved the rounded unknown, and the same relative to that.
    length: Wide,
    change: f64,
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

    fn is_noise(&self, change: f64) -> bool {
        change <= (NEAR_NOISE * self.noise()).max(ROUNDING_STEP)
    }

    /// From a rounded `start`.
    pub fn solve(&self, system: &mut dyn Iteration, start: Train, run: &mut Run) -> Outcome<Found> {
        let found = self.iterate(system, start, run);
        run.reporter.iteration = None;
        found
    }

    fn iterate(&self, system: &mut dyn Iteration, mut about: Train, run: &mut Run) -> Outcome<Found> {
        let noise = self.noise();
        let mut last: Option<Taken> = None;
        let (mut ratio, mut idle_steps) = (None::<f64>, 0);
        for steps in 1..=self.manner.most_steps() {
            run.reporter.iteration = Some(steps);
            let renews = last.as_ref().is_none_or(|last| {
                last.change > MODEST_STEP
                    || !self.is_noise(last.change) && ratio.is_some_and(|ratio| ratio > GOOD_CONTRACTION)
            });

            let expected = last
                .as_ref()
                .map_or(self.start_error.max(noise), |last| last.change * ratio.unwrap_or(ASSUMED_RATIO[0]));
            let attempt = self.correction(system, &about, (renews, expected), run).and_then(|correction| {
                let next = self.moved(&about, &correction.step, 1.0);
                let length = next.rounded_distance(&about);
                let change = length.share_of(system.size(&next).max(system.size(&about)));
                let has_grown = last
                    .as_ref()
                    .is_some_and(|last| length.share_of(last.length) > self.manner.allowed_growth());
                // Far up an exponential, steps are small and all go one way, as noise does not.
                let is_creeping = self.is_noise(change)
                    && change > ROUNDING_STEP
                    && last.as_ref().is_some_and(|last| {
                        length.share_of(last.length) > SLOW
                            && next.rounded_distance(&last.from).share_of(length + last.length) > STRAIGHT
                    });
                if !change.is_finite() || has_grown && (is_creeping || !self.is_noise(change)) {
                    return Err(Failure::Diverged);
                }
                Ok((correction, next, length, change, is_creeping))
            });
            let (correction, next, length, change, is_creeping) = match (attempt, &mut last) {
                (Ok(step), _) => step,
                (Err(Failure::Diverged | Failure::Outside(_)), Some(last))
                    if self.manner != Manner::Strict && last.damping > LEAST_DAMPING =>
                {
                    last.damping *= DAMPING;
                    (about, ratio) = (self.moved(&last.from, &last.step, last.damping), Some(1.0));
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
            system.report(&next, run);
            ratio = last.as_ref().map(|last| length.share_of(last.length));
            let is_slow = ratio.is_some_and(|ratio| ratio > SLOW);
            if is_slow && change < SMALL_STEP && change > JITTER * noise && self.manner != Manner::Flow {
                self.sharpen();
            }
            idle_steps +=
                usize::from(self.is_noise(change) && ratio.is_some_and(|ratio| ratio > ASSUMED_RATIO[1]));
            let assumed = ratio.map_or(0.5, |ratio| ratio.clamp(ASSUMED_RATIO[0], ASSUMED_RATIO[1]));
            let is_idle = !is_creeping && (change <= JITTER * noise || idle_steps >= IDLE_STEPS);
            let remainder =
                if is_idle { change * assumed.min(0.5) * 2.0 } else { change * assumed / (1.0 - assumed) };
            let is_exact = self.sampling(&about, expected).max(self.coarsening(&about, &correction.step))
                <= JITTER * noise;
            if is_exact && (is_idle || remainder <= noise) || self.effort == Effort::Probe {
                let share = correction.step.rounded_norm().share_of(system.size(&next));
                return Ok(self.conclude(next, correction, [remainder, share], steps));
            }
            last = Some(Taken {
                from: std::mem::replace(&mut about, next),
                step: correction.step,
                damping: 1.0,
                length,
                change,
            });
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
