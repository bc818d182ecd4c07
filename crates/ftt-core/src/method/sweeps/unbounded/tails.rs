//! How a solution falls toward the cuts of its window.

use ftt_field::expansion::{Expansion, Outline};
use ftt_train::Wide;
use quad::Side;

use crate::solution::Solution;

/// A solution that decays keeps digits of its own, and so is worth a window of its own, down to this share of what it was.
const FADED: f64 = 1e-8;

/// However wrong a slab is, a tail of this share of it is no noise.
const MOST_NOISE: f64 = 1e-2;

/// One of a solution's trains.
#[derive(Clone)]
struct Outlined {
    outlines: Vec<Outline>,
    /// What its norm counts for.
    weight: f64,
    /// A tail below this share of it may be its error, as in the slabs just after rough data.
    noise: f64,
}

pub struct Tails(Vec<Outlined>);

impl Tails {
    /// Of its modes, and of every time. Each counts against the largest so far in the run, as the tolerance does.
    pub fn of(solution: &Solution) -> Self {
        let mut slabs = Vec::from_iter(
            solution.slabs().iter().map(|slab| (slab, slab.trust.as_ref().map_or(0.0, |trust| trust.error))),
        );
        if solution.report.time.as_ref().is_some_and(|span| span.end < span.start) {
            slabs.reverse();
        }
        let modes = solution.modes().iter().filter_map(|mode| Some((mode.expansion()?, 0.0)));
        let mut largest = Wide::from(0.0);
        let outlined = |(train, noise): (&Expansion, f64)| {
            let size = train.train.norm();
            largest = largest.max(size);
            (!size.is_zero()).then(|| Outlined {
                outlines: train.outlines(),
                weight: size.share_of(largest),
                noise: noise.min(MOST_NOISE),
            })
        };
        Self(slabs.into_iter().chain(modes).filter_map(outlined).collect())
    }

    /// Each against its own size, until it has faded. The tolerance asks for less, but outputs and users do not.
    pub fn against_own_sizes(mut self) -> Self {
        self.0.iter_mut().for_each(|train| train.weight = (train.weight / FADED).min(1.0));
        self
    }

    /// Those of one mode of a problem that has no time.
    pub fn of_mode(&self, index: usize) -> Self {
        Self(self.0.get(index).cloned().into_iter().collect())
    }

    /// The largest share of the norm that lies beyond a `position`.
    pub fn beyond(&self, axis: usize, side: Side, position: f64) -> f64 {
        let share = |train: &Outlined| {
            let is_outside = |(node, _): &(f64, f64)| side.normal() * (node - position) >= 0.0;
            let last = train.outlines[axis].tails(side).into_iter().take_while(is_outside).last();
            train.weight * last.map_or(0.0, |(_, tail)| tail - train.noise)
        };
        self.0.iter().map(share).fold(0.0, f64::max)
    }

    /// The position beyond which there is never more than a `share` of the norm. `None` if the solution is zero.
    pub fn reach(&self, axis: usize, side: Side, share: f64) -> Option<f64> {
        let reach = |train: &Outlined| train.outlines[axis].reach(side, share / train.weight + train.noise);
        self.0.iter().filter_map(reach).reduce(if side == Side::Lower { f64::min } else { f64::max })
    }
}
