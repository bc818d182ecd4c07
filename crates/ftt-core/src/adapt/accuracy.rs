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

/// While the meshes are this many times above their target, tighter ranks would be wasted.
const MESHES_LAG: f64 = 300.0;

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
        (accuracy / STEP).max(FINEST)
    } else if accuracy < LAST_LEAP * aim || change.is_some_and(|change| change < NOTHING_TRUNCATED * accuracy)
    {
        aim
    } else {
        LEAP * accuracy
    }
}

/// `next`, unless the aim is reached and the meshes, which are `excess` times above their target, must catch up first.
pub fn held_for_meshes(accuracy: f64, next: f64, aim: f64, excess: f64) -> f64 {
    if accuracy <= aim && excess >= MESHES_LAG { accuracy.min(aim / (STEP / 2.0)) } else { next }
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
    fn rough_data_loosen_the_aim() {
        assert!(aim(1e-10, 1e-4) > 1e-5 && aim(1e-4, 1e-10) < 1e-4);
    }

    #[test]
    fn ranks_wait_for_meshes_that_lag() {
        let (aim, accuracy) = (1e-6, 1e-7);
        let next = next_accuracy(accuracy, aim, None);
        assert_eq!(held_for_meshes(accuracy, next, aim, 1e4), accuracy);
        assert_eq!(held_for_meshes(accuracy, next, aim, 2.0), next);
        assert_eq!(held_for_meshes(1e-3, aim, aim, 1e4), aim);
    }
}
