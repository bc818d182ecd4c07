//! How a solution falls toward the cuts of its window.

use ftt_field::expansion::{Expansion, Outline};
use ftt_train::Wide;
use quad::Side;

use crate::solution::Solution;

/// The outlines of a solution's trains, each with the share that it has of the largest's size.
pub struct Tails(Vec<(f64, Vec<Outline>)>);

impl Tails {
    /// Of its first `count` modes, and of every time.
    pub fn of(solution: &Solution, count: usize) -> Self {
        let modes = solution.modes().iter().take(count).filter_map(|mode| mode.expansion());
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
