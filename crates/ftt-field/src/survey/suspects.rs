//! Which spots are wrong.

use quad::{Domain, Interval};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::defect::Defect;
use super::regions::Surveyor;
use crate::expansion::{Doubt, Expansion};
use crate::separate::{Extent, Search, Spot, random_point};

/// The first so many sharp spots have companions, on shells that close in by this ratio, since an error may
/// vanish at the very centre.
const ACCOMPANIED: usize = 16;
const SHELL_RATIO: f64 = 0.35;
const SHELLS: i32 = 12;

/// In high dimension fewer spots have companions: together they have this many axes.
const COMPANION_AXES: usize = 200;

/// The operations for all spots, about a second, at some `LINE_POINTS` on each half line; and bounds on their number.
const OPERATIONS: usize = 2_000_000_000;
const LINE_POINTS: usize = 40;
const SURVEYS: (usize, usize) = (2, 300);

/// A defect must be this many times any spot's ordinary one to put the whole domain in doubt. A converged solution's
/// second derivatives are seldom better.
const SURELY_LOST: f64 = 100.0;

/// Adds doubts to the trust of `expansion`, which was solved for to `tolerance`, round the spots that need them.
pub fn survey(
    expansion: &mut Expansion,
    domain: &Domain,
    tolerance: f64,
    search: &Search,
    defect: &dyn Defect,
) {
    let sides = domain.sides();
    let spots = with_companions(&search.spots, sides);
    let points: Vec<f64> = spots.iter().flat_map(|spot| spot.point.iter().copied()).collect();
    let Some(first) = Surveyor::new(expansion, domain, tolerance, defect) else { return };
    let lengths: Vec<f64> = sides.iter().map(|side| side.length()).collect();
    let ordinary = defect.ordinary(&points, sides.len());
    let unusual = |(size, ordinary): (f64, &f64)| if size > *ordinary { size } else { 0.0 };
    let sizes = first.defects(&points).into_iter().zip(&ordinary).map(unusual);
    let mut suspects: Vec<_> = spots.iter().zip(sizes).zip(first.news_levels(&points)).collect();
    // No defect does more than one as wide as the box.
    suspects.retain(|((spot, size), level)| {
        *size > 0.0 && size * defect.response(&spot.point, &lengths).gain > *level
    });
    suspects.sort_by(|a, b| b.0.1.total_cmp(&a.0.1));

    let cost = 2 * sides.len() * LINE_POINTS * expansion.train.number_count();
    let mut surveys_left = (OPERATIONS / cost).clamp(SURVEYS.0, SURVEYS.1);
    let faint = SURELY_LOST * ordinary.iter().copied().filter(|size| size.is_finite()).fold(0.0, f64::max);
    let mut greatest_gain: f64 = 0.0;
    let mut unplaced: f64 = 0.0;
    for ((spot, size), _) in suspects {
        let Some(surveyor) = Surveyor::new(expansion, domain, tolerance, defect) else { return };
        let level = surveyor.news_levels(&spot.point)[0];
        let is_news = |gain: f64| size * gain > level;
        let is_lost = |gain: f64| {
            spot.is_sharp && size > faint && is_news(gain) && surveyor.needs_warning(&spot.point, size * gain)
        };
        if surveys_left == 0 && is_lost(greatest_gain) {
            unplaced = unplaced.max(size * greatest_gain);
        }
        if surveys_left == 0 || !is_news(defect.response(&spot.point, &lengths).gain) {
            continue;
        }
        surveys_left -= 1;
        let extent = Extent::find(&spot.point, sides, |points| {
            surveyor.defects(points).iter().map(|other| *other > size / 2.0).collect()
        });
        let widths: Vec<f64> = extent.reaches.iter().map(|[down, up]| down.max(*up)).collect();
        let response = defect.response(&spot.point, &widths);
        if is_news(response.gain) {
            if is_lost(response.gain) {
                greatest_gain = greatest_gain.max(response.gain);
                unplaced = unplaced.max(if search.is_partial { size * response.gain } else { 0.0 });
            }
            let doubts = surveyor.doubts(spot, size, &widths, &response);
            expansion.trust.iter_mut().for_each(|trust| trust.doubts.extend_from_slice(&doubts));
        }
    }
    // More bumps were lost than could be placed, so any point may lie on one.
    if let Some(trust) = expansion.trust.as_mut().filter(|_| unplaced > 0.0) {
        trust.doubts.push(Doubt::new(Vec::new(), Some(unplaced)));
    }
}

fn with_companions(spots: &[Spot], sides: &[Interval]) -> Vec<Spot> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut all = spots.to_vec();
    for spot in
        spots.iter().filter(|spot| spot.is_sharp).take((COMPANION_AXES / sides.len()).clamp(1, ACCOMPANIED))
    {
        for level in 1..=SHELLS {
            let toward = spot.point.iter().zip(random_point(sides, false, &mut rng)).zip(sides);
            // A spot on a face keeps its companions there.
            let moved = |((&x, far), side): ((&f64, f64), &Interval)| {
                if x == side.lower() || x == side.upper() {
                    x
                } else {
                    x + SHELL_RATIO.powi(level) * (far - x)
                }
            };
            all.push(Spot { point: toward.map(moved).collect(), ..spot.clone() });
        }
    }
    all
}
