//! `u = FORMULA`, where the whole formula must be sampled. Its cross approximation is then the answer,
//! and sweeps could add nothing to it.

use ftt_field::expansion::{Allowance, Expansion, Trust};
use ftt_field::separate::{Crossed, Separator, cross_frugally};
use ftt_field::survey::survey;
use ftt_field::{Result, Stop};
use ftt_train::Truncation;

use super::slack::slack;
use crate::problem::{Goal, Problem};
use crate::solution::{Body, Function, Observer, Solution};

/// Points miss the rare places where the error is largest, so their measure of it counts this many times.
const SAFETY: f64 = 4.0;

/// The judging points are not the ones that steered, and may find this many times the error.
const HEADROOM: f64 = 1.5;

/// Cross approximation's own rounding stops it here.
const FINEST: f64 = 1e-13;

/// An approximation with this error has nothing of its formula.
const UNSEEN: f64 = 0.99;

/// Two ulps.
const ROUNDING_PER_AXIS: f64 = 4e-16;

/// Cross approximation has chosen its meshes and ranks for the tolerance already, so compaction only about halves
/// its train, for a quarter more time. That is worth it from 2 MB.
const COMPACTED_FROM: usize = 1 << 18;

/// `None` for any other problem.
pub fn solve(
    method: &str,
    problem: &Problem,
    tolerance: f64,
    max_rank: usize,
    may_compact: bool,
    observer: &dyn Observer,
) -> Result<Option<Solution>> {
    let (Goal::Approximate(target), domain) = (problem.goal(), problem.domain()) else { return Ok(None) };
    let aim = (tolerance / (HEADROOM * SAFETY)).max(FINEST);
    if !domain.is_box() || !Separator::new(domain, aim, &observer).samples_whole(target) {
        return Ok(None);
    }
    let Crossed { expansion, mut spectra, error, passes, search, .. } =
        cross_frugally(target, domain.bounds(), aim, &observer)?;
    let Expansion { features, mut train, .. } = expansion;
    let sampling = SAFETY * error + ROUNDING_PER_AXIS * domain.dimension() as f64;
    let mut discarded = 0.0;
    if train.max_rank() > max_rank {
        let whole = train;
        (train, spectra) = whole.rounded_with_spectra(Truncation { error: 0.0, max_rank });
        discarded = train.distance(&whole).share_of(whole.norm());
    }
    let mut estimate = sampling + discarded;
    let stop = match observer.stop() {
        _ if estimate <= tolerance => Stop::ToleranceMet,
        Some(stop) => stop,
        None if discarded > sampling => Stop::RankLimit,
        None => Stop::RoughData,
    };
    let trust = Trust::new(&train, spectra, estimate, tolerance);
    let mut expansion = Expansion::new(features, train);
    expansion.trust = Some(trust);
    if may_compact && stop == Stop::ToleranceMet && expansion.number_count() >= COMPACTED_FROM {
        let landmarks: Vec<f64> = search.spots.iter().flat_map(|spot| &spot.point).copied().collect();
        let added_error = slack(estimate, tolerance);
        let allowance = Allowance {
            domain,
            added_error,
            error: estimate,
            tolerance,
            landmarks: &landmarks,
            has_conditions: false,
        };
        if let Some((compact, added)) = expansion.compacted(&allowance) {
            expansion = compact;
            estimate += added;
        }
    }
    survey(&mut expansion, domain, tolerance, &search, target);
    let mut solution = Solution::new(method, Function::new(domain, Body::Train(expansion)), stop);
    let report = &mut solution.report;
    report.tolerance = Some(tolerance);
    report.error_estimate = Some(estimate);
    report.steps = passes;
    report.notes.extend((stop == Stop::RoughData).then(|| shortfall(&format!("{target:?}"), error)));
    Ok(Some(solution))
}

/// The note for a formula whose cross approximation missed its aim.
pub fn shortfall(formula: &str, error: f64) -> String {
    if error >= UNSEEN {
        return format!(
            "The samples of `{formula}` did not find where it is large: it may be too narrow, or outside f64's range."
        );
    }
    if error < 10.0 * FINEST {
        return format!("Rounding limits the approximation of `{formula}` to {error:.1e}.");
    }
    format!(
        "A high rank limits the approximation of `{formula}` to {error:.1e}. That is the formula's own rank and error. If it \
         has a slanted or curved jump, smooth that, as with `sigmoid`."
    )
}
