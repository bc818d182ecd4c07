//! A level's error estimate, and the decision to stop.

use ftt_field::Stop;
use ftt_train::sweep::Quality;

use super::Floors;

/// The distance between two levels is the earlier one's error less the later one's. With this factor it covers
/// the later one's, if a level removes at least two fifths of the error.
const SAFETY: f64 = 1.5;

/// Where levels are seen to converge more slowly, the rest of their geometric series counts instead, up to this
/// ratio. The witness sees what is slower still.
const SLOWEST_RATIO: f64 = 0.85;

/// A residual that suggests this many times the tolerance may hide a stall. Ordinary coefficients make it
/// overstate the error severalfold.
const SUSPECT_RESIDUAL: f64 = 10.0;

/// A residual that suggests an error this many times the solution leaves nothing to choose meshes from.
const WILD_RESIDUAL: f64 = 10.0;

/// Sweeps that leave this many times their accuracy undone have not settled but stalled,
const STALLED_SWEEPS: f64 = 300.0;

/// and what they leave may be this many times what their last changes suggest.
const STALL_MARGIN: f64 = 10.0;

/// A residual that far above the accuracy is a stall too. A stiff patch on an insulated body has a soft mode, whose
/// error can be some hundred times what its residual suggests; so it counts from this share of the tolerance.
const STUCK_RESIDUAL: f64 = 1e-3;

/// With careful sweeps and next to no truncation, a large residual is the operator's contrast and no stall.
const NO_TRUNCATION: f64 = 1e-13;

/// Progress is a crawl if two levels leave this share of the change. A smooth solution's falls a hundredfold.
const CRAWL: f64 = 0.1;

/// Levels that still differ by this much are not converging at all, slowly or otherwise.
const UNSETTLED: f64 = 0.1;

/// Rounding this large has taken all digits but two, as only a singular operator does.
const SINGULAR_ROUNDING: f64 = 1e-2;

/// The load may have this share in a null space, as rounding does,
const NULL_LOAD: f64 = 1e-11;

/// or this many times the level's own error.
const NULL_LOAD_MARGIN: f64 = 10.0;

/// A null space that persists while a level changes by less than this is not an accident of the mesh.
const STEADY: f64 = 1e-3;

/// Floors above this share of the tolerance leave no room for the rest of the error,
const NO_ROOM: f64 = 0.9;

/// and once the rest is within this factor of them, more levels would gain nothing worth having.
const NEAR_FLOORS: f64 = 10.0;

/// Rounding this large comes from a nearly singular operator, and not from a tolerance near f64's last digit.
const AMPLIFIED_ROUNDING: f64 = 1e-11;

/// The estimate has stalled if this many levels in a row leave it above [`LITTLE_GAIN`] of what it was.
const PATIENCE: usize = 4;
const LITTLE_GAIN: f64 = 0.7;

/// Leaving it above this share is algebraic convergence of a low order.
const SLOW_GAIN: f64 = 0.25;

/// What one level showed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    /// The distance from the level before, if there was one.
    pub change: Option<f64>,
    /// The change before it, if that was from a level outgrown too.
    pub earlier_change: Option<f64>,
    /// The level before had reached the aim, and this one is richer in every way. Only then does the change
    /// measure that one's whole error.
    pub measures_last: bool,
    /// The same, but for its ranks.
    pub outgrows_last: bool,
    pub last_was_rank_limited: bool,
    pub accuracy: f64,
    pub quality: Quality,
    pub floors: Floors,
    /// What stopped this level and those before it, short of the whole problem.
    pub obstacle: Option<Stop>,
}

impl Evidence {
    /// The error that more levels could remove.
    fn reducible(&self) -> Option<f64> {
        let change = self.change?;
        let ratio = self.earlier_change.map_or(0.0, |earlier| (change / earlier).min(SLOWEST_RATIO));
        let margin = if self.have_sweeps_stalled() { STALL_MARGIN } else { 1.0 };
        Some(SAFETY.max(ratio / (1.0 - ratio)) * change + margin * self.quality.remainder)
    }

    /// Below [`NO_TRUNCATION`] it is rounding that they cannot pass.
    fn have_sweeps_stalled(&self) -> bool {
        self.quality.remainder > STALLED_SWEEPS * self.accuracy.max(NO_TRUNCATION)
    }

    fn is_residual_stuck(&self, tolerance: f64) -> bool {
        let usual = STALLED_SWEEPS * self.accuracy.max(NO_TRUNCATION);
        self.quality.residual > usual.max(STUCK_RESIDUAL * tolerance)
    }

    /// A load in the null space leaves the equation unsolved, however steady the sweeps are.
    fn is_resonant(&self) -> bool {
        let innocent = NULL_LOAD.max(NULL_LOAD_MARGIN * self.change.unwrap_or(1.0).min(self.accuracy));
        self.quality.null_load.is_some_and(|share| share > innocent)
    }

    pub fn estimate(&self) -> Option<f64> {
        let whole = |reducible: f64| if self.is_resonant() { 1.0 } else { reducible + self.floors.total() };
        self.reducible().map(whole).filter(|estimate| estimate.is_finite())
    }

    /// With the `error` and the `rounding` that the witness saw. Its error and the levels' are two views of one.
    pub fn confirmed_estimate(&self, error: f64, rounding: f64) -> f64 {
        self.reducible().unwrap_or(f64::INFINITY).max(error)
            + self.floors.data
            + self.floors.rounding.max(rounding)
    }
}

/// What to do after a level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Go on to a richer one.
    Refine,
    /// The sweeps have plainly failed: solve on the same meshes again, with direct solves.
    Redo,
    /// The sweeps may have stalled: go on with direct solves and tighter ranks.
    TakeCare,
    /// The estimate meets the tolerance: ask the witness.
    Confirm,
    /// The levels gain nothing more: find out whether rounding is why.
    GiveUp,
    Stop(Stop),
}

/// From what each level has shown, the latest last. `is_careful` says whether the sweeps take care already.
pub fn step(history: &[Evidence], tolerance: f64, is_careful: bool) -> Step {
    let Some(latest) = history.last() else { return Step::Refine };
    let is_suspect = latest.quality.residual > SUSPECT_RESIDUAL * tolerance;
    match verdict(latest, tolerance) {
        Some(Stop::ToleranceMet) if is_suspect && !(is_careful && latest.accuracy <= NO_TRUNCATION) => {
            Step::TakeCare
        }
        Some(Stop::ToleranceMet) if latest.is_residual_stuck(tolerance) && !is_careful => Step::Redo,
        Some(Stop::ToleranceMet) => Step::Confirm,
        Some(stop) => Step::Stop(stop),
        None if latest.quality.residual > WILD_RESIDUAL && !is_careful => Step::Redo,
        None if latest.have_sweeps_stalled() && latest.quality.remainder > tolerance && !is_careful => {
            Step::Redo
        }
        None if !has_stalled(history, tolerance) => Step::Refine,
        None if is_suspect && !is_careful => Step::TakeCare,
        None => Step::GiveUp,
    }
}

/// Why one level's own evidence would end the solve, if it would.
fn verdict(evidence: &Evidence, tolerance: f64) -> Option<Stop> {
    let Evidence { measures_last, floors, .. } = *evidence;
    if measures_last && evidence.estimate().is_some_and(|estimate| estimate <= tolerance) {
        return Some(Stop::ToleranceMet);
    }
    if evidence.quality.out_of_room {
        return Some(Stop::MemoryLimit);
    }
    if evidence.obstacle.is_some() {
        return evidence.obstacle;
    }
    if floors.is_beyond_digits {
        return Some(Stop::Rounding);
    }
    if evidence.quality.rank_limited && (measures_last || evidence.last_was_rank_limited) {
        return Some(Stop::RankLimit);
    }
    let reducible = evidence.estimate().and(evidence.reducible())?;
    if evidence.is_resonant() && (measures_last || reducible < STEADY) {
        return Some(Stop::Resonance);
    }
    let is_on_floors = floors.total() > NO_ROOM * tolerance && reducible < NEAR_FLOORS * floors.total();
    (measures_last && is_on_floors).then_some(match floors {
        Floors { data, rounding, .. } if data > rounding => Stop::RoughData,
        Floors { rounding, .. } if rounding > AMPLIFIED_ROUNDING => Stop::Resonance,
        _ => Stop::Stalled,
    })
}

/// The reason to give, if measured `rounding` leaves no room for the rest of the error. Only a negative
/// reaction, the `softening`, can make a resonance.
pub fn rounding_stop(rounding: f64, tolerance: f64, softening: f64) -> Option<Stop> {
    let is_singular = rounding > SINGULAR_ROUNDING && softening > 0.0;
    (rounding > NO_ROOM * tolerance).then_some(if is_singular { Stop::Resonance } else { Stop::Rounding })
}

fn has_stalled(history: &[Evidence], tolerance: f64) -> bool {
    let estimates: Vec<f64> = history.iter().filter_map(Evidence::estimate).collect();
    let Some([before, recent @ ..]) = estimates.last_chunk::<{ PATIENCE + 1 }>() else { return false };
    let best = recent.iter().copied().fold(f64::INFINITY, f64::min);
    let gain = best / before;
    // Gains this slow only get slower, so twice as many levels again would not do.
    gain > LITTLE_GAIN || gain > SLOW_GAIN && best * gain.powi(2) > tolerance
}

/// Whether the last three levels converge only algebraically.
pub fn is_crawling(history: &[Evidence]) -> bool {
    let Some([first, _, last]) = history.last_chunk() else { return false };
    first.change.zip(last.change).is_some_and(|(first, last)| last > CRAWL * first && last < UNSETTLED)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measured(change: f64) -> Evidence {
        Evidence { change: Some(change), measures_last: true, accuracy: 1e-8, ..Evidence::default() }
    }

    #[test]
    fn only_a_level_that_measures_the_last_can_converge() {
        assert_eq!(verdict(&measured(1e-7), 1e-6), Some(Stop::ToleranceMet));
        assert_eq!(verdict(&measured(9e-7), 1e-6), None);
        assert_eq!(verdict(&Evidence { measures_last: false, ..measured(0.0) }, 1e-6), None);
        assert_eq!(verdict(&Evidence { change: None, ..measured(0.0) }, 1e-6), None);
        assert_eq!(verdict(&measured(f64::NAN), 1e-6), None);
    }

    #[test]
    fn what_the_sweeps_left_undone_counts() {
        let quality = Quality { remainder: 2e-6, ..Quality::default() };
        assert_eq!(verdict(&Evidence { quality, ..measured(0.0) }, 1e-6), None);
    }

    #[test]
    fn sweeps_that_stall_far_above_their_accuracy_are_not_believed() {
        let stalled = |remainder| Evidence {
            quality: Quality { remainder, ..Quality::default() },
            accuracy: 1e-10,
            ..measured(0.0)
        };
        assert_eq!(verdict(&stalled(5e-7), 1e-6), None);
        assert_eq!(step(&[stalled(1e-3)], 1e-6, false), Step::Redo);
        assert_eq!(step(&[stalled(1e-3)], 1e-6, true), Step::Refine);
        let stuck = Evidence { quality: Quality { residual: 1e-7, ..Quality::default() }, ..stalled(0.0) };
        assert_eq!(step(&[stuck], 1e-6, false), Step::Redo);
        assert_eq!(step(&[stuck], 1e-6, true), Step::Confirm);
    }

    #[test]
    fn a_floor_above_the_tolerance_is_named_once_the_levels_reach_it() {
        let on = |data, rounding, change| Evidence {
            floors: Floors { data, rounding, is_beyond_digits: false },
            ..measured(change)
        };
        assert_eq!(verdict(&on(1e-5, 0.0, 1e-6), 1e-6), Some(Stop::RoughData));
        assert_eq!(verdict(&on(1e-5, 0.0, 1e-2), 1e-6), None);
        assert_eq!(verdict(&on(0.0, 1e-5, 1e-6), 1e-6), Some(Stop::Resonance));
        assert_eq!(verdict(&on(0.0, 2e-15, 1e-15), 1e-15), Some(Stop::Stalled));
    }

    #[test]
    fn a_load_in_the_null_space_never_converges() {
        let with = |share| Evidence {
            quality: Quality { null_load: Some(share), ..Quality::default() },
            ..measured(0.0)
        };
        assert_eq!(verdict(&with(0.3), 1e-6), Some(Stop::Resonance));
        assert_eq!(verdict(&with(1e-15), 1e-6), Some(Stop::ToleranceMet));
    }

    #[test]
    fn the_rank_limit_stops_the_second_level_that_meets_it() {
        let quality = Quality { rank_limited: true, ..Quality::default() };
        let first = Evidence { quality, measures_last: false, ..measured(1e-2) };
        assert_eq!(verdict(&first, 1e-6), None);
        assert_eq!(verdict(&Evidence { last_was_rank_limited: true, ..first }, 1e-6), Some(Stop::RankLimit));
    }

    fn history(changes: &[f64]) -> Vec<Evidence> {
        changes.iter().map(|&change| measured(change)).collect()
    }

    #[test]
    fn a_stall_is_four_levels_without_gain() {
        assert_eq!(step(&history(&[1.0, 0.1, 0.09, 0.2, 0.08, 0.08]), 1e-6, false), Step::GiveUp);
        assert_eq!(step(&history(&[0.1, 0.09, 0.2, 0.08]), 1e-6, false), Step::Refine);
        assert_eq!(step(&history(&[0.1, 0.09, 0.01, 0.2, 0.08]), 1e-6, false), Step::Refine);
        assert_eq!(step(&history(&[0.1, 0.08, 0.06, 0.05, 0.04]), 1e-6, false), Step::GiveUp);
        assert_eq!(step(&history(&[0.1, 0.08, 0.06, 0.05, 0.04]), 3e-2, false), Step::Refine);
    }

    #[test]
    fn a_slow_rate_raises_the_estimate() {
        let after = |earlier| Evidence { earlier_change: Some(earlier), ..measured(4e-7) };
        assert_eq!(step(&[after(4e-6)], 1e-6, false), Step::Confirm);
        assert_eq!(step(&[after(5e-7)], 1e-6, false), Step::Refine);
        assert!(is_crawling(&history(&[1e-3, 7e-4, 4e-4])) && !is_crawling(&history(&[1e-3, 1e-4, 1e-5])));
    }

    #[test]
    fn levels_that_agree_beside_a_large_residual_are_not_believed() {
        let stuck = Evidence { quality: Quality { residual: 0.3, ..Quality::default() }, ..measured(1e-9) };
        assert_eq!(step(&[stuck], 1e-6, false), Step::TakeCare);
        assert_eq!(step(&[stuck], 1e-6, true), Step::TakeCare);
        assert_eq!(step(&[Evidence { accuracy: 1e-14, ..stuck }], 1e-6, true), Step::Confirm);
    }

    #[test]
    fn rounding_is_called_a_resonance_only_where_there_can_be_one() {
        assert_eq!(rounding_stop(1e-9, 1e-6, 0.0), None);
        assert_eq!(rounding_stop(1.0, 1e-6, 0.0), Some(Stop::Rounding));
        assert_eq!(rounding_stop(1e-5, 1e-6, 20.0), Some(Stop::Rounding));
        assert_eq!(rounding_stop(1.0, 1e-6, 20.0), Some(Stop::Resonance));
    }
}
