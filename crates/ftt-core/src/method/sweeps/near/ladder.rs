//! Sequences of ever richer bases, each with the starting data in it.

use ftt_field::{Interrupt, Result};
use ftt_train::{Train, Wide};

use super::basis::Basis;
use super::frame::Frame;
use super::influence::Influence;
use super::march::March;
use super::{data, hermite};
use crate::discrete::nonlinear::Failure;

/// Hermite's polynomials in the first run, and the most. Beyond, the outer nodes weigh less than rounding does.
const FIRST_COUNT: usize = 6;
const MOST_COUNT: usize = 30;

/// The nodes of a window in each run. The first are as dense as the most polynomials that the equation's formulas may ask for.
const WINDOW_COUNTS: [usize; 6] = [28, 36, 46, 58, 72, 90];
/// Each run's window is so many first widths wider than the last, so that no two share the error of their cuts.
const WIDENING: f64 = 0.5;
/// A first window wider than this has too few nodes for its width.
const WIDEST: f64 = 8.0;
/// The mean that checks a window's samples is taken to this share of the tolerance.
const MEAN_SHARE: f64 = 0.1;

/// The starting data of one run.
pub struct Start {
    pub coefficients: Train,
    /// The relative error of sampling them, which a richer basis would not lower.
    pub sampling_error: f64,
    /// How much of them falls between the nodes.
    pub unseen: Wide,
}

pub trait Ladder {
    /// `None` past the last rung.
    fn basis(&self, rung: usize) -> Option<Basis>;

    /// Whether that basis reaches all that matters to the point.
    fn sees_enough(&self, basis: &Basis) -> bool;

    /// In the basis of `march`.
    fn start(&self, march: &March, accuracy: f64, interrupt: &dyn Interrupt) -> Result<Start>;
}

/// Hermite's polynomials: the quickest way, wherever a few will do.
pub struct Polynomials {
    first: usize,
    /// No run with fewer is believed.
    least: usize,
}

impl Polynomials {
    /// For one run that claims nothing.
    pub const ROUGH: Self = Self { first: FIRST_COUNT, least: usize::MAX };

    /// The polynomials whose nodes reach so many first widths. `None` if no run has as many.
    pub fn count_to_reach(widths: f64) -> Option<usize> {
        (1..=MOST_COUNT).find(|&count| ftt_dense::max_abs(&hermite::rule(count).nodes) >= widths)
    }

    /// From the first count that sees all of the equation's formulas. `None` if no run could.
    pub fn new(frame: &Frame, least: usize) -> Result<Option<Self>> {
        // Two more runs must fit above it.
        let first = data::least_count(frame)?.filter(|count| 3 * count < 2 * MOST_COUNT);
        Ok(first.map(|first| Self { first: first.max(FIRST_COUNT), least }))
    }
}

impl Ladder for Polynomials {
    fn basis(&self, rung: usize) -> Option<Basis> {
        let next =
            |&count: &usize| (count < MOST_COUNT).then(|| (count + 2 * (count / 8).max(1)).min(MOST_COUNT));
        std::iter::successors(Some(self.first), next).nth(rung).map(Basis::hermite)
    }

    fn sees_enough(&self, basis: &Basis) -> bool {
        basis.rule.nodes.len() >= self.least
    }

    fn start(&self, march: &March, accuracy: f64, interrupt: &dyn Interrupt) -> Result<Start> {
        let (coefficients, sampling_error) =
            data::start(march.frame, march.basis.rule.nodes.len(), accuracy, interrupt)?;
        Ok(Start { coefficients, sampling_error, unseen: 0.0.into() })
    }
}

/// Values on a window: for data that vary so much that Hermite's polynomials go wild far out before they converge.
pub struct Windows {
    first_reach: f64,
    /// The mean of the starting data under the frame's density. It is integrated, so it holds what any nodes would miss.
    mean: Wide,
}

/// Against the constant 1 on every axis, whose coefficients these are.
fn mean_of(coefficients: &Train, one: &[f64]) -> Wide {
    let in_space = vec![one.to_vec(); coefficients.cores.len() - 1];
    coefficients.dot(&Train::product(in_space.into_iter().chain([vec![1.0]])))
}

impl Windows {
    /// `None` if no window holds all that matters to the `tolerance`, or its nodes would not see the equation's formulas.
    pub fn new(
        frame: &Frame,
        influence: &Influence,
        tolerance: f64,
        interrupt: &dyn Interrupt,
    ) -> Result<Option<Self>> {
        if !frame.follows_diffusion() || Polynomials::new(frame, 0)?.is_none() {
            return Ok(None);
        }
        let reach =
            influence.reach(frame.axes.len(), tolerance).map(|ends| ftt_dense::max_abs(ends.as_flattened()));
        let Some(first_reach) = reach.filter(|&reach| reach <= WIDEST) else { return Ok(None) };
        let (constant_part, _) = data::start(frame, 1, MEAN_SHARE * tolerance, interrupt)?;
        Ok(Some(Self { first_reach, mean: mean_of(&constant_part, &[1.0]) }))
    }
}

impl Ladder for Windows {
    fn basis(&self, rung: usize) -> Option<Basis> {
        // At the end the frame is so narrow that few polynomials hold `u`. No two runs share that error either.
        let last_count = FIRST_COUNT + 2 * rung;
        Some(Basis::window(*WINDOW_COUNTS.get(rung)?, self.first_reach + WIDENING * rung as f64, last_count))
    }

    fn sees_enough(&self, _: &Basis) -> bool {
        true
    }

    fn start(&self, march: &March, _: f64, interrupt: &dyn Interrupt) -> Result<Start> {
        let (coefficients, sampling_error) = match march.sampled_start() {
            Ok(sampled) => sampled,
            Err(Failure::Halt(_)) if let Some(stop) = interrupt.stop() => {
                return Err(ftt_field::Error::Stopped(stop));
            }
            Err(_) => return Err(ftt_field::Error::Invalid("the starting data could not be sampled".into())),
        };
        let missed = mean_of(&coefficients, &march.basis.rule.root_weights()) + self.mean * -1.0;
        Ok(Start { coefficients, sampling_error, unseen: missed.max(missed * -1.0) })
    }
}
