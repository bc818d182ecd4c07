//! Where a march through time stands, and what it has kept so far.

use ftt_dense::{Matrix, norm};
use ftt_train::sweep::Quality;
use ftt_train::{Reduced, Train, Truncation, Wide};

use super::open::Nodes;
use super::pace::Pace;
use super::radau::Radau;
use super::runaway::Runaway;
use super::stepper::{Phase, Step};
use super::trains::with_time;
use crate::adapt::Shortfall;
use crate::adapt::{Checkpoint, Slab, State, mapped_in_time};
use crate::discrete::nonlinear::Failure;

/// A slab may be this much longer than proposed, if that saves one.
const STRETCH: f64 = 1.15;

/// A slab is not tried if the level before suggests that its jump will be this many times what is allowed.
const SURE_FAILURE: f64 = 2.0;

/// A slab's error is taken as this many times its distance from the level before, as the whole run's is.
const SAFETY: f64 = 1.5;

/// How a march chooses its slabs.
#[derive(Clone, Copy, PartialEq)]
pub enum Control {
    /// By their jumps.
    Full,
    /// By the data alone, and only for a few.
    Scouting,
    /// As the last level did.
    None,
}

/// Where a march stands.
pub struct Progress {
    pub phase: Phase,
    pub time: f64,
    /// The last slab's.
    pub unknown: Option<Reduced>,
    /// For the next slab.
    pub length: f64,
    pub peak: Wide,
    pub quality: Quality,
    pub runaway: Runaway,
    /// Until that has been seen to fail.
    pub halving_cures_stalls: bool,
    pub slabs: Vec<Slab>,
    /// In the order of the run.
    pub checkpoints: Vec<(Checkpoint, Reduced)>,
    /// Why a nonlinear run goes no further.
    pub shortfall: Option<Shortfall>,
    /// Why Newton's method last failed on a slab.
    pub last_failure: Failure,
    pub trespass: Option<(&'static str, f64)>,
}

/// What holds through one march.
pub struct Plan<'a> {
    pub rule: Radau,
    pub control: Control,
    pub accuracy: f64,
    pub truncation: Truncation,
    /// The last level's run, if there is one.
    pub earlier: Option<&'a State>,
    /// The peak to expect at each checkpoint, in the order of the run. The last stands for any further ones.
    pub peaks: Vec<Wide>,
}

impl Progress {
    /// The longest slab that is worth solving, within the `earlier` level's.
    pub fn next_span(&mut self, plan: &Plan, pace: &Pace, earlier: Option<&Slab>) -> [f64; 2] {
        let (from, limit) = (self.time, earlier.map_or(pace.station, |slab| slab.span[1]));
        if plan.control == Control::None {
            return [from, limit];
        }
        loop {
            let pieces = ((limit - from).abs() / (STRETCH * self.length)).ceil();
            let span = [from, if pieces > 1.0 { from + (limit - from) / pieces } else { limit }];
            let nodes = Nodes::new(&plan.rule, span, pace.clock.resolution);
            let foreseen = earlier.filter(|slab| slab.span[0] == from).map_or(0.0, |slab| {
                let size = slab.values.train.rounded_norm();
                (size * pace.foreseen_jump(slab, nodes.length))
                    .share_of(self.allowed_jump(plan, pace, span, size))
            });
            self.length = match nodes.length > pace.shortest() {
                true if !pace.admits(&nodes, span) => nodes.length / 2.0,
                true if foreseen > SURE_FAILURE => nodes.length * pace.factor(foreseen),
                _ => return span,
            };
        }
    }

    /// For a slab whose root mean square is `size`.
    pub fn allowed_jump(&self, plan: &Plan, pace: &Pace, span: [f64; 2], size: Wide) -> Wide {
        let future = plan.peaks.get(self.checkpoints.len()).or(plan.peaks.last());
        pace.allowed_jump(span, [size, self.peak, future.copied().unwrap_or(self.peak)])
    }

    pub fn add_slab(&mut self, plan: &Plan, pace: &Pace, span: [f64; 2], step: Step, earlier: Option<&Slab>) {
        let Step { values, end, unknown, jump, noise, quality, trespass, .. } = step;
        let (rule, size) = (&plan.rule, values.train.rounded_norm());
        let time_core = &values.train.cores[values.train.cores.len() - 1];
        let at_nodes = rule.polynomials(&rule.nodes).times(time_core.flat().t());
        let highest = at_nodes.data().chunks(at_nodes.columns()).map(norm).fold(0.0, f64::max);
        self.peak = self.peak.max(Wide::new(highest, values.train.exponent));

        let distance = |slab: &Slab| {
            let times: Vec<f64> =
                rule.nodes.iter().map(|share| span[0] + share * (span[1] - span[0])).collect();
            let map = rule.nodes_to_legendre.times(slab.polynomials(&times, 0).view());
            values.distance(&mapped_in_time(slab.values.clone(), map.view()), Train::distance_to_any)
        };
        let error =
            earlier.filter(|_| plan.control == Control::Full).map(|slab| distance(slab) * SAFETY + jump);
        let future = plan.peaks.get(self.checkpoints.len()).map_or(self.peak, |&peak| peak.max(self.peak));
        let weight = pace.mesh_weight(span) * size.share_of(future);

        self.quality.remainder = self.quality.remainder.hypot(quality.remainder * size.share_of(future));
        self.quality.residual = self.quality.residual.max(quality.residual * weight);
        self.quality.rank_limited |= quality.rank_limited && weight > 0.0;
        let trespass = trespass.map(|(function, share)| (function, share * weight));
        self.trespass = self.trespass.into_iter().chain(trespass).max_by(|a, b| a.1.total_cmp(&b.1));
        self.slabs.push(Slab {
            span,
            values,
            weight,
            jump: (jump + noise * -1.0).share_of(size).max(0.0),
            error,
        });
        (self.phase, self.time, self.unknown) = (end, span[1], Some(unknown));
    }

    /// Keeps the solution as it is, which shows the next level where the meshes are too poor.
    pub fn hold_until(&mut self, time: f64, rule: &Radau) {
        let values =
            with_time(&self.phase[0], &Matrix::from_fn(rule.count(), 1, |degree, _| f64::from(degree == 0)));
        self.slabs.push(Slab { span: [self.time, time], values, weight: 1.0, jump: 0.0, error: None });
        self.time = time;
    }

    pub fn add_checkpoint(&mut self, earlier: Option<&State>) {
        let (now, count) = (&self.phase[0], self.checkpoints.len());
        let change = earlier
            .map(|state| now.distance(&state.modes[state.modes.len() - 1 - count], Train::distance_to_any));
        self.checkpoints.push((Checkpoint { time: self.time, peak: self.peak, change }, now.clone()));
    }
}
