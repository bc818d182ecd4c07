//! The regions round one wrong spot.

use quad::{Domain, Interval};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::defect::{Defect, Response};
use super::slant::stretches;
use crate::expansion::{Doubt, Expansion, Trust};
use crate::separate::{Extent, Spot, random_point};

/// An error is news if it is above this many stated uncertainties, which are rough sizes and no bounds.
const NEWS: f64 = 3.0;

/// A line is followed from this share of the error's half-width, in steps of this ratio, until this many
/// points in a row have no news.
const FIRST_STEP: f64 = 0.25;
const STEP_RATIO: f64 = 1.25;
const QUIET_STEPS: usize = 3;

/// Each box round a spot has this many times less uncertainty than the one inside it.
const LEVEL_RATIO: f64 = 10.0;
const MOST_LEVELS: i32 = 16;

/// A box overstates the volume of what it holds by up to this on each narrow axis.
const BOX_SLACK: f64 = 4.0;

/// An ellipsoid is tried in place of a box on at least this many axes, where it saves half the volume or more,
/// along this many diagonals, and only for a bump that its slant stretches by less than `UPRIGHT`.
const FEWEST_ROUND_AXES: usize = 3;
const DIAGONALS: usize = 16;
const UPRIGHT: f64 = 1.01;

/// The points on each of [`DIAGONALS`] lines from a spot into the box, which crowd toward the spot.
const STEPS_INTO_BOX: usize = 24;

pub struct Surveyor<'a> {
    expansion: &'a Expansion,
    trust: &'a Trust,
    domain: &'a Domain,
    tolerance: f64,
    defect: &'a dyn Defect,
}

/// Distances along a half line, each with the error there.
type Profile = Vec<(f64, f64)>;

impl<'a> Surveyor<'a> {
    pub fn new(
        expansion: &'a Expansion,
        domain: &'a Domain,
        tolerance: f64,
        defect: &'a dyn Defect,
    ) -> Option<Self> {
        Some(Self { expansion, trust: expansion.trust.as_ref()?, domain, tolerance, defect })
    }

    /// Their sizes. There is none outside the domain, or at a singular point.
    pub fn defects(&self, points: &[f64]) -> Vec<f64> {
        let sides = self.domain.sides();
        let inside = |(x, side): (&f64, &Interval)| x.clamp(side.lower(), side.upper());
        let points: Vec<f64> = points.iter().zip(sides.iter().cycle()).map(inside).collect();
        let size = |(defect, point): (f64, &[f64])| {
            if defect.is_finite() && self.domain.contains(point) { defect.abs() } else { 0.0 }
        };
        self.defect
            .at(self.expansion, &points)
            .into_iter()
            .zip(points.chunks(sides.len()))
            .map(size)
            .collect()
    }

    /// The error at each point above which its stated uncertainty is wrong.
    pub fn news_levels(&self, points: &[f64]) -> Vec<f64> {
        let values = self.expansion.evaluate(points, false).values;
        values.iter().map(|value| NEWS * value.uncertainty.unwrap_or(f64::INFINITY)).collect()
    }

    pub fn needs_warning(&self, point: &[f64], error: f64) -> bool {
        let size = self.expansion.values(point)[0].abs().max(10f64.powf(self.trust.log_size));
        error > self.trust.allowed * size
    }

    /// The error along each half line from `point`, where the defect has this `size`.
    fn profiles(&self, point: &[f64], size: f64, widths: &[f64], response: &Response) -> Vec<Profile> {
        let whole = Extent::whole(point, self.domain.sides());
        let rooms = whole.reaches.as_flattened();
        let mut profiles = vec![vec![(0.0, size * response.gain)]; rooms.len()];
        let mut quiet = vec![0; rooms.len()];
        let mut stretch = FIRST_STEP;
        loop {
            let is_open = |&way: &usize| {
                quiet[way] < QUIET_STEPS && profiles[way].last().is_some_and(|last| last.0 < rooms[way])
            };
            let open: Vec<usize> = (0..rooms.len()).filter(is_open).collect();
            if open.is_empty() {
                return profiles;
            }
            let distance = |way: usize| {
                let width = response.tails.get(way / 2).map_or(0.0, |tail| tail.width).max(widths[way / 2]);
                (stretch * width).min(rooms[way])
            };
            let points: Vec<f64> =
                open.iter().flat_map(|&way| Extent::moved(point, way, distance(way))).collect();
            for ((&way, defect), level) in
                open.iter().zip(self.defects(&points)).zip(self.news_levels(&points))
            {
                let spread = response.tails.get(way / 2).map_or(0.0, |tail| size * tail.at(distance(way)));
                let error = response.gain * defect.max(spread);
                // An error that grazes its uncertainty here may pass it where that is smaller.
                let is_news = NEWS * error > level;
                quiet[way] = if is_news || stretch < 1.0 { 0 } else { quiet[way] + 1 };
                profiles[way].push((distance(way), if is_news { error } else { 0.0 }));
            }
            stretch *= STEP_RATIO;
        }
    }

    /// Nested boxes round a spot, each out to where the error has fallen by `LEVEL_RATIO` more.
    pub fn doubts(&self, spot: &Spot, size: f64, widths: &[f64], response: &Response) -> Vec<Doubt> {
        let sides = self.domain.sides();
        let profiles = self.profiles(&spot.point, size, widths, response);
        let highest = |profiles: &[Profile]| profiles.iter().flatten().map(|step| step.1).fold(0.0, f64::max);
        let peak = highest(&profiles);
        let stretches = stretches(spot, widths);
        let typical_size = 10f64.powf(self.trust.log_size);
        let mut doubts: Vec<Doubt> = Vec::new();
        for level in 0..MOST_LEVELS {
            let share = LEVEL_RATIO.powi(-level);
            let mut narrow = Vec::new();
            let mut volume = 1.0;
            for (axis, (pair, side)) in profiles.chunks(2).zip(sides).enumerate() {
                let least = highest(pair) * share / LEVEL_RATIO;
                let [down, up] = [&pair[0], &pair[1]].map(|profile| {
                    let last = profile.iter().rposition(|step| step.1 > least).unwrap_or(0);
                    profile.get(last + 1).map_or(f64::INFINITY, |step| stretches[axis] * step.0)
                });
                let lower = (spot.point[axis] - down).max(side.lower());
                let upper = (spot.point[axis] + up).min(side.upper());
                if lower > side.lower() || upper < side.upper() {
                    narrow.push((axis, [lower, upper]));
                    volume *= (upper - lower) / side.length() / BOX_SLACK;
                }
            }
            let mut uncertainty = peak * share;
            if !response.tails.is_empty() {
                // What is inferred cannot be more than the L² error leaves room for.
                let bound =
                    if narrow.is_empty() { self.trust.error } else { self.trust.error.max(self.tolerance) };
                uncertainty = uncertainty.min(bound * typical_size / volume.sqrt());
            }
            let is_needless = || narrow.is_empty() && self.is_warned_of(&spot.point, response.gain);
            if uncertainty <= self.trust.error * typical_size || is_needless() {
                break;
            }
            let is_upright = stretches.iter().all(|&stretch| stretch < UPRIGHT);
            let error_outside = (peak * share / LEVEL_RATIO).max(self.trust.error * typical_size);
            let boxed = Doubt::new(narrow, Some(uncertainty));
            let doubt = is_upright
                .then(|| self.rounded(&boxed, &spot.point, error_outside / response.gain))
                .flatten()
                .unwrap_or(boxed);
            if doubts.last().is_none_or(|inner| inner.sides != doubt.sides || inner.round) {
                doubts.push(doubt);
            }
        }
        doubts
    }

    /// Whether the wrong values between `centre` and the bulk of the box have their warnings already. In high dimension
    /// an error can span every axis through a point, and yet leave nearly all of the volume alone.
    fn is_warned_of(&self, centre: &[f64], gain: f64) -> bool {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut points = Vec::new();
        for _ in 0..DIAGONALS {
            let far = random_point(self.domain.sides(), false, &mut rng);
            for step in 0..=STEPS_INTO_BOX {
                let share = (step as f64 / STEPS_INTO_BOX as f64).powi(2);
                points.extend(centre.iter().zip(&far).map(|(near, far)| near + share * (far - near)));
            }
        }
        let typical_size = 10f64.powf(self.trust.log_size);
        let values = self.expansion.evaluate(&points, false).values;
        values.iter().zip(self.defects(&points)).all(|(value, defect)| {
            !value.trusted || gain * defect <= self.trust.allowed * value.value.abs().max(typical_size)
        })
    }

    /// The ellipsoid about `centre` with the box's reach, if the defect on it is nowhere far above `outside`.
    fn rounded(&self, boxed: &Doubt, centre: &[f64], outside: f64) -> Option<Doubt> {
        if boxed.sides.len() < FEWEST_ROUND_AXES {
            return None;
        }
        let radius = |&(axis, [lower, upper]): &(usize, [f64; 2])| {
            (axis, (centre[axis] - lower).max(upper - centre[axis]))
        };
        let radii: Vec<_> = boxed.sides.iter().map(radius).collect();
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut points = centre.repeat(DIAGONALS);
        for point in points.chunks_mut(centre.len()) {
            for &(axis, radius) in &radii {
                point[axis] += if rng.random() { radius } else { -radius } / (radii.len() as f64).sqrt();
            }
        }
        let sides = radii
            .iter()
            .map(|&(axis, radius)| (axis, [centre[axis] - radius, centre[axis] + radius]))
            .collect();
        let is_round = self.defects(&points).iter().all(|&defect| defect <= NEWS * outside);
        is_round.then_some(Doubt { sides, round: true, ..*boxed })
    }
}
