//! A level's error estimate, and the decision to stop.

use ftt_field::Stop;
use ftt_train::sweep::Quality;

use super::Floors;

/// The distance between two levels is the earlier one's error less the later one's. With this factor it covers
/// the later one's, if a level removes at least two fifths of the error.
const SAFETY: f64 = 1.5;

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

/// What one level showed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    /// The distance from the level before, if there was one.
    pub change: Option<f64>,
    /// The level before had reached the aim, and this one is richer in every way. Only then does the change
    /// measure that one's whole error.
    pub measures_last: bool,
    pub last_was_rank_limited: bool,
    pub accuracy: f64,
    pub quality: Quality,
    pub floors: Floors,
}

impl Evidence {
    /// The error that more levels could remove.
    fn reducible(&self) -> Option<f64> {
        self.change.map(|change| SAFETY * change + self.quality.remainder)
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
}

/// Why to stop after this level, if there is a reason.
pub fn verdict(evidence: &Evidence, tolerance: f64) -> Option<Stop> {
    let Evidence { measures_last, floors, .. } = *evidence;
    if measures_last && evidence.estimate().is_some_and(|estimate| estimate <= tolerance) {
        return Some(Stop::ToleranceMet);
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
        Floors { data, rounding } if data > rounding => Stop::RoughData,
        Floors { rounding, .. } if rounding > AMPLIFIED_ROUNDING => Stop::Resonance,
        _ => Stop::Stalled,
    })
}

/// From every level's estimate so far.
pub fn has_stalled(estimates: &[f64]) -> bool {
    let Some([before, recent @ ..]) = estimates.last_chunk::<{ PATIENCE + 1 }>() else { return false };
    recent.iter().all(|&estimate| estimate > LITTLE_GAIN * before)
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
    fn a_floor_above_the_tolerance_is_named_once_the_levels_reach_it() {
        let on = |data, rounding, change| Evidence { floors: Floors { data, rounding }, ..measured(change) };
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

    #[test]
    fn a_stall_is_four_levels_without_gain() {
        assert!(has_stalled(&[1.0, 0.1, 0.09, 0.2, 0.08, 0.08]));
        assert!(!has_stalled(&[0.1, 0.09, 0.2, 0.08]) && !has_stalled(&[0.1, 0.09, 0.05, 0.2, 0.08]));
    }
}
