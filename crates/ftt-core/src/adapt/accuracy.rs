//! The accuracy that each level is solved to: the error that its truncation may leave.
//!
//! The first levels are rough and cheap, and find the meshes. One level reaches the *aim*, a fraction of the
//! tolerance, and each later one is tighter still, so that it measures the one before.

/// A level that measures another is this many times more accurate, and the aim is as far below the tolerance.
const STEP: f64 = 6.0;

/// The first level's accuracy is the aim, kept within these: cheap, but good enough to choose meshes from.
const FIRST: [f64; 2] = [1e-4, 1e-2];

/// Above the aim each level gains this factor. Smaller steps cost more levels than they save in rank.
const LEAP: f64 = 3e-3;

/// Within this factor of the aim, one longer leap is cheaper than two.
const LAST_LEAP: f64 = 3e3;

/// A level that changed by only this share of its accuracy has a rank so low that tightening costs nothing.
const NOTHING_TRUNCATED: f64 = 1e-3;

/// Where the meshes and not the ranks kept a level from the tolerance, the next is only this many times more
/// accurate. It still removes more of the truncation's error than the estimate counts on.
const SHORT_STEP: f64 = 2.5;

/// A change this many times a level's accuracy came from its meshes.
const FROM_MESHES: f64 = 20.0;

/// Meshes whose error is foreseen at this many times the aim, or twice the tolerance, have lost the verdict already.
const MESHES_LAG: f64 = 12.0;

/// A level whose error is foreseen within this many times the aim, or half the tolerance, may be good enough already.
const PROMISING: f64 = 3.0;

/// A double's last digit.
const FINEST: f64 = 1e-16;

/// The accuracy of a level that the next can vouch for. Data rougher than the tolerance set it instead.
pub fn aim(tolerance: f64, data_roughness: f64) -> f64 {
    tolerance.max(data_roughness) / STEP
}

pub fn first_accuracy(aim: f64) -> f64 {
    aim.clamp(FIRST[0], FIRST[1])
}

/// After a level of this `accuracy`, which moved the solution by `change`.
pub fn next_accuracy(accuracy: f64, aim: f64, change: Option<f64>) -> f64 {
    if accuracy <= aim {
        let is_for_meshes =
            accuracy < aim / SHORT_STEP && change.is_some_and(|change| change > FROM_MESHES * accuracy);
        (accuracy / if is_for_meshes { SHORT_STEP } else { STEP }).max(FINEST)
    } else if accuracy < LAST_LEAP * aim || change.is_some_and(|change| change < NOTHING_TRUNCATED * accuracy)
    {
        aim
    } else {
        LEAP * accuracy
    }
}

/// The `next` accuracy, where a level costs several times the one before. The meshes are then found on a level at the
/// tolerance, so that none at the aim is lost to them, and a level that measures is no tighter than it must be.
pub fn sparing(next: f64, accuracy: f64, aim: f64) -> f64 {
    let tolerance = STEP * aim;
    if accuracy <= aim {
        next.max(accuracy / SHORT_STEP)
    } else if accuracy > SHORT_STEP * tolerance {
        next.max(tolerance)
    } else {
        next
    }
}

/// For the level that is to measure one above the aim, if that one left so little `unsettled` on meshes with so little
/// error that it may be good enough already.
pub fn early_measure(accuracy: f64, aim: f64, unsettled: f64, mesh_error: f64) -> Option<f64> {
    // Where the ranks are exact, the usual margin costs nothing.
    let measured = if unsettled < aim / STEP { aim } else { accuracy.min(STEP * aim) };
    (unsettled.max(mesh_error) <= PROMISING * aim).then_some(measured / STEP)
}

/// Whether a level at the aim has meshes that will keep it from the tolerance. Tighter ranks would then be wasted.
pub fn meshes_lag(mesh_error: f64, aim: f64) -> bool {
    mesh_error > MESHES_LAG * aim
}

/// The accuracy that should bring a residual to this `share` of itself, within one leap.
pub fn tightened(accuracy: f64, share: f64) -> f64 {
    (accuracy * share.clamp(LEAP.powi(2), 1.0)).max(FINEST)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accuracy_falls_to_the_aim_in_few_levels_and_never_skips_it() {
        for digits in 1..=15 {
            let aim = aim(10f64.powi(-digits), 0.0);
            let levels =
                std::iter::successors(Some(first_accuracy(aim)), |&now| Some(next_accuracy(now, aim, None)));
            let levels: Vec<f64> = levels.take(8).collect();
            let reached = levels.iter().position(|&accuracy| accuracy <= aim).unwrap();
            assert!(reached <= 5 && (levels[reached] == aim || reached == 0), "{levels:?}");
            assert!(levels[reached + 1] < levels[reached] && levels[7] >= FINEST, "{levels:?}");
        }
    }

    #[test]
    fn a_solution_of_exact_rank_goes_straight_to_the_aim() {
        assert_eq!(next_accuracy(1e-4, 1e-12, Some(1e-9)), 1e-12);
        assert!(next_accuracy(1e-4, 1e-12, Some(1e-4)) > 1e-8);
    }

    #[test]
    fn dear_levels_pause_at_the_tolerance_and_measure_by_a_short_step() {
        let aim = aim(1e-6, 0.0);
        let next = |now: f64| sparing(next_accuracy(now, aim, None), now, aim);
        assert_eq!(next(first_accuracy(aim)), STEP * aim);
        assert_eq!(next(STEP * aim), aim);
        assert_eq!(next(aim), aim / SHORT_STEP);
    }

    #[test]
    fn rough_data_loosen_the_aim() {
        assert!(aim(1e-10, 1e-4) > 1e-5 && aim(1e-4, 1e-10) < 1e-4);
    }

    #[test]
    fn a_promising_level_is_measured_at_once() {
        let aim = 1e-6;
        assert_eq!(early_measure(1e-4, aim, 1e-15, 1e-9), Some(aim / STEP));
        assert!(early_measure(1e-4, aim, 2e-6, 1e-9).is_some_and(|next| (next / aim - 1.0).abs() < 1e-12));
        assert_eq!(early_measure(2e-6, aim, 2e-6, 1e-9), Some(2e-6 / STEP));
        assert_eq!(early_measure(1e-4, aim, 1e-4, 1e-9), None);
        assert_eq!(early_measure(1e-4, aim, 1e-15, 1e-5), None);
    }

    #[test]
    fn ranks_tighten_less_where_the_meshes_were_at_fault() {
        let aim = 1e-6;
        let measuring = next_accuracy(aim, aim, Some(1e-3));
        assert_eq!(measuring, aim / STEP);
        assert_eq!(next_accuracy(measuring, aim, Some(1e-5)), measuring / SHORT_STEP);
        assert_eq!(next_accuracy(measuring, aim, Some(1e-6)), measuring / STEP);
    }
}
