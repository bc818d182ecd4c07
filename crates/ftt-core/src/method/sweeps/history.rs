//! From the last level's course to what a solution in time holds besides its end.

use std::sync::Arc;

use ftt_field::Stop;
use ftt_field::axis::Mesh;
use ftt_field::expansion::{Expansion, Features, Trust};
use ftt_train::{Reduced, Truncation, Wide};

use super::layers;
use crate::adapt::{Checkpoint, Outcome, Slab};
use crate::discrete::Setup;
use crate::problem::Time;
use crate::solution::{History, TimeSpan};

/// The error at a checkpoint is at most this many times its distance from the level before, as the estimate has it,
const SAFETY: f64 = 1.5;

/// and the rounding of the largest that the solution has been.
const ROUNDING: f64 = 1e-15;

/// A long run solves each slab far more finely than the whole comes out. One is stored to this share of that error.
const DROPPED_SHARE: f64 = 0.1;

/// The error at the end, relative to the solution's `size` there. The `estimate` counts against its peak instead.
pub fn error_at_end(end: &Checkpoint, size: Wide, estimate: f64) -> f64 {
    let bound = (end.peak * estimate).share_of(size);
    let measured = end.change.map_or(bound, |change| (change * SAFETY + end.peak * ROUNDING).share_of(size));
    bound.min(measured).min(1.0).max(estimate)
}

pub fn time_span(setup: &Setup, time: &Time, outcome: &Outcome) -> TimeSpan {
    let checkpoints = &outcome.state.course.checkpoints;
    let half_log_volume: f64 =
        setup.problem.axes().sides().iter().map(|side| side.length().log10() / 2.0).sum();
    let log_peak = |checkpoint: &Checkpoint| {
        (!checkpoint.peak.is_zero()).then(|| checkpoint.peak.log10() + half_log_volume)
    };
    TimeSpan {
        start: time.start(),
        end: time.end(),
        reached: checkpoints[0].time,
        times: checkpoints.iter().rev().map(|checkpoint| checkpoint.time).collect(),
        log_peaks: checkpoints.iter().rev().map(log_peak).collect(),
    }
}

/// `error` is the estimate for the solution itself.
pub fn history(setup: &Setup, outcome: &Outcome, error: f64, tolerance: f64) -> History {
    let features: Vec<_> =
        outcome.state.meshes.iter().map(|mesh| Arc::new(Features::Polynomial(mesh.clone()))).collect();
    let features = setup.families.by_axis(&features);
    let expansion = |slab: &Slab| {
        let [from, to] = slab.span;
        let in_time = Features::Polynomial(Mesh::uniform(&[from.min(to), from.max(to)], slab.size() - 1));
        let mut train = slab.values.train.clone();
        if let Some(core) = train.cores.pop() {
            let signs: Vec<f64> =
                (0..core.size).map(|degree| (to - from).signum().powi(degree as i32)).collect();
            train.cores.push(core.scale_features(&signs));
        }
        let is_reported = outcome.state.course.checkpoints.iter().any(|checkpoint| checkpoint.time == to);
        let dropped = if is_reported { 0.0 } else { DROPPED_SHARE * error.min(tolerance) };
        let (train, spectra) = train.rounded_with_spectra(Truncation::to(dropped));
        let size = train.rounded_norm();
        let own_error = slab.error.map_or(1.0, |error| error.share_of(size)).min(1.0).max(error);
        let mut trust = Trust::new(&train, spectra, own_error, tolerance);
        trust.doubts = layers::doubts(&outcome.layers, setup.problem.domain(), size, tolerance);
        if outcome.stop != Stop::ToleranceMet {
            trust.allowed = 0.0;
        }
        let all_features = [&features[..], &[Arc::new(in_time)]].concat();
        let mut expansion =
            Expansion::in_bases(&all_features, Reduced { bases: slab.values.bases.clone(), train });
        expansion.trust = Some(trust);
        expansion
    };
    let slabs = &outcome.state.course.slabs;
    let mut history = History {
        slabs: slabs.iter().map(expansion).collect(),
        is_backward: slabs[0].span[1] < slabs[0].span[0],
    };
    if history.is_backward {
        history.slabs.reverse();
    }
    history
}
