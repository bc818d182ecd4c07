//! How long a slab may be, and how much error it may have.

use ftt_train::Wide;

use super::open::Nodes;
use super::radau::Radau;
use crate::adapt::Slab;
use crate::discrete::Clock;

/// A slab's error falls by about a digit for each [`NODES_PER_DIGIT`], when it is as long as suits it best.
const LEAST_NODES: f64 = 4.0;
const NODES_PER_DIGIT: f64 = 1.3;

/// More nodes would only magnify rounding.
const MOST_NODES: usize = 24;

/// The jump at a slab's start may be this many times the accuracy: the error at its end is far less.
const ALLOWED_JUMP: f64 = 5.0;

/// What rounding leaves in a jump, for each node.
const JUMP_ROUNDING: f64 = 2e-14;

/// Soon after rough data, a slab's error is mostly in modes that are about to die. Its jump counts by this power of the
/// share of the smoothing time that has passed, and its need for fine meshes by the next.
const JUMP_POWER: i32 = 3;
const MESH_POWER: i32 = 4;

/// A diffusing solution that decays keeps its own digits, until it is this share of what it was.
const FORGOTTEN: f64 = 1e-12;

/// Possible growth tightens the steps by this at most. The levels see the rest.
const MOST_GROWTH: f64 = 1e-8;

/// A solution that is to grow by more than this is held to the size that it will have.
const RISING: f64 = 1.1;

/// Collocation follows growth by this many factors of e for each node, and beyond its poles turns growth into decay.
const GROWTH_PER_NODE: f64 = 0.5;

/// A jump goes about as the slab's length to this share of the number of nodes.
const EFFECTIVE_ORDER: f64 = 0.8;

/// A slab that is much too long gains less by shrinking.
const FORESEEN_ORDER: f64 = 0.4;

/// The factors by which a slab that failed shrinks, and by which the next grows after one that passed.
const SHRINKING: [f64; 2] = [0.2, 0.7];
const GROWING: [f64; 2] = [1.0, 3.0];

/// Lengths aim this far below what the jump suggests.
const CAUTION: f64 = 0.85;

/// No slab is shorter than this many resolutions of the clock, so that its nodes stay apart.
const SHORTEST: f64 = 1e3;

/// The data's mesh shows no more digits than this.
const FINEST_DATA: f64 = 1e-11;

/// The number of nodes for an `accuracy`, and at least `least`.
pub fn node_count(accuracy: f64, least: usize) -> usize {
    ((LEAST_NODES - NODES_PER_DIGIT * accuracy.log10()) as usize).max(least).min(MOST_NODES)
}

/// The rules between two stations.
pub struct Pace<'a> {
    pub clock: &'a Clock,
    pub rule: &'a Radau,
    pub accuracy: f64,
    /// The start, or the last break in the data.
    pub fresh_start: f64,
    /// The station ahead, and the checkpoint at or after it.
    pub station: f64,
    pub checkpoint: f64,
}

impl Pace<'_> {
    pub fn shortest(&self) -> f64 {
        SHORTEST * self.clock.resolution
    }

    /// Whether a slab is worth solving: its nodes show all of the data, and follow any growth.
    pub fn admits(&self, nodes: &Nodes, span: [f64; 2]) -> bool {
        let interpolation = |times: &[f64]| {
            let shares: Vec<f64> = times.iter().map(|time| (time - span[0]) / (span[1] - span[0])).collect();
            self.rule.polynomials(&shares).times(self.rule.nodes_to_legendre.view())
        };
        let missed = || {
            self.clock.data.missed_share(
                span,
                [self.clock.start, self.checkpoint],
                &nodes.times,
                interpolation,
            )
        };
        self.clock.growth * nodes.length <= GROWTH_PER_NODE * self.rule.count() as f64
            && missed() <= self.accuracy.max(FINEST_DATA)
    }

    /// The share of the smoothing time that has passed at `time`; 1 if diffusion will not damp a slab of this `length`.
    fn maturity(&self, time: f64, length: f64) -> f64 {
        let wait = self.clock.smoothing_time.min((self.station - self.fresh_start).abs());
        match self.clock.damps(length, self.rule.count(), wait) {
            true => ((time - self.fresh_start).abs() / wait).min(1.0),
            false => 1.0,
        }
    }

    pub fn mesh_weight(&self, [from, to]: [f64; 2]) -> f64 {
        self.maturity(from, (to - from).abs()).powi(MESH_POWER)
    }

    /// For a slab whose root mean square is `own`. The solution's largest has been `past`, and will be `future`.
    pub fn allowed_jump(&self, [from, to]: [f64; 2], [own, past, future]: [Wide; 3]) -> Wide {
        let reference = match self.clock.smoothing_time > 0.0 {
            _ if future.share_of(past) > RISING => future,
            true => past * FORGOTTEN,
            false => past,
        };
        let growth = (-self.clock.growth * (self.clock.end() - to).abs()).exp().max(MOST_GROWTH);
        let share = (ALLOWED_JUMP * self.accuracy).max(JUMP_ROUNDING * self.rule.count() as f64);
        own.max(reference * growth) * (share / self.maturity(to, (to - from).abs()).powi(JUMP_POWER))
    }

    /// The relative jump of a first part of an `earlier` level's slab, if the solution is smooth there.
    pub fn foreseen_jump(&self, earlier: &Slab, length: f64) -> f64 {
        let count = self.rule.count() as f64;
        earlier.jump.min(1.0).powf(count / earlier.size() as f64)
            * (length / earlier.length()).powf(FORESEEN_ORDER * count)
    }

    /// As [`factor`](Self::factor), where the jump does not fall with the length, but is allowed more in a slab that ends sooner.
    pub fn rough_factor(&self, [from, to]: [f64; 2], excess: f64) -> f64 {
        let usual = self.factor(excess);
        let is_first = from == self.fresh_start && self.maturity(to, (to - from).abs()) < 1.0;
        if is_first { usual.min(CAUTION * excess.powf(-1.0 / f64::from(JUMP_POWER))) } else { usual }
    }

    /// The factor for the next length, after a jump of `excess` times what was allowed.
    pub fn factor(&self, excess: f64) -> f64 {
        let [least, most] = if excess > 1.0 { SHRINKING } else { GROWING };
        (CAUTION * excess.powf(-1.0 / (EFFECTIVE_ORDER * self.rule.count() as f64))).clamp(least, most)
    }
}
