//! How a solution falls toward the cuts of its window.

use ftt_field::expansion::{Expansion, Outline};
use ftt_train::Wide;
use quad::Side;

use crate::solution::Solution;

/// A solution that decays keeps digits of its own, and so is worth a window of its own, down to this share of what it was.
const FADED: f64 = 1e-8;

/// The outlines of a solution's trains, each with the weight that it counts for.
pub struct Tails(Vec<(f64, Vec<Outline>)>);

impl Tails {
    /// Of its modes, and of every time.
    pub fn of(solution: &Solution) -> Self {
        let modes = solution.modes().iter().filter_map(|mode| mode.expansion());
        let trains: Vec<&Expansion> = modes.chain(solution.slabs()).collect();
        let sizes: Vec<Wide> = trains.iter().map(|train| train.train.norm()).collect();
        // A slab counts against the largest so far in the run, as the tolerance does. The modes come last in that.
        let mut order: Vec<usize> = (trains.len() - solution.slabs().len()..trains.len()).collect();
        if solution.report.time.as_ref().is_some_and(|span| span.end < span.start) {
            order.reverse();
        }
        order.extend(0..trains.len() - solution.slabs().len());
        let mut largest = Wide::from(0.0);
        let outlined = |index: usize| {
            largest = largest.max(sizes[index]);
            (!sizes[index].is_zero()).then(|| (sizes[index].share_of(largest), trains[index].outlines()))
        };
        Self(order.into_iter().filter_map(outlined).collect())
    }

    /// Each against its own size, until it has faded. The tolerance asks for less, but outputs and users do not.
    pub fn against_own_sizes(&self) -> Self {
        Self(self.0.iter().map(|(weight, outlines)| ((weight / FADED).min(1.0), outlines.clone())).collect())
    }

    /// Those of one mode of a problem that has no time.
    pub fn of_mode(&self, index: usize) -> Self {
        Self(self.0.get(index).cloned().into_iter().collect())
    }

    /// The largest share of the norm that lies beyond a `position`.
    pub fn beyond(&self, axis: usize, side: Side, position: f64) -> f64 {
        let share = |(weight, outlines): &(f64, Vec<Outline>)| {
            let outside = outlines[axis]
                .tails(side)
                .into_iter()
                .take_while(|(node, _)| side.normal() * (node - position) >= 0.0);
            weight * outside.last().map_or(0.0, |(_, tail)| tail)
        };
        self.0.iter().map(share).fold(0.0, f64::max)
    }

    /// The position beyond which there is never more than a `share` of the norm. `None` if the solution is zero.
    pub fn reach(&self, axis: usize, side: Side, share: f64) -> Option<f64> {
        let reaches =
            self.0.iter().filter_map(|(weight, outlines)| outlines[axis].reach(side, share / weight));
        reaches.reduce(if side == Side::Lower { f64::min } else { f64::max })
    }
}
