//! A change of variable that spreads a skewed or heavy-tailed input over [−1, 1].

use ftt_field::expansion::local;
use quad::Interval;

/// The least scale of a map, as a share of the input's range. It bounds the elements of a stored mesh.
const LEAST_SCALE: f64 = 1e-20;

/// `asinh(x / s)` is `log(2x / s)` to rounding once `s` is this share of `x`.
const LOGARITHM_SCALE: f64 = 1e-8;

/// A mesh's step in `asinh`. Elements then double in length at most, and lie three half-lengths from the map's
/// singularities, so each further degree gains most of a digit.
const MESH_STEP: f64 = 0.7;

/// A map's scale is tried at the distances from its centre within which these shares of the values lie.
const SCALE_QUANTILES: [f64; 5] = [0.005, 0.03, 0.1, 0.3, 0.6];

/// The bulk of the values lies between these quantiles.
const BULK: [f64; 2] = [0.15, 0.85];

/// Where both tails are heavy, the values are even over about this share of the bulk.
const CORE_SHARE: f64 = 0.25;

/// Unevenness is measured at about this many quantiles.
const QUANTILES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Tails {
    Plain,
    /// `asinh`: linear near the centre, and a logarithm on both sides.
    Logarithmic,
    /// `atan`: however far the outliers are, the bulk keeps half of the range.
    Saturating,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Map {
    tails: Tails,
    centre: f64,
    scale: f64,
    pub side: Interval,
    /// No learner may pass this degree in the mapped input.
    pub degree_limit: usize,
}

impl Map {
    pub fn plain(side: Interval) -> Self {
        Self { tails: Tails::Plain, centre: 0.0, scale: 1.0, side, degree_limit: usize::MAX }
    }

    pub fn up_to(self, degree_limit: usize) -> Self {
        Self { degree_limit, ..self }
    }

    pub fn is_plain(&self) -> bool {
        self.tails == Tails::Plain
    }

    /// Maps worth trying on an input with these distinct values, in increasing order.
    pub fn candidates(side: Interval, levels: &[f64]) -> Vec<Self> {
        let map = |tails: Tails, centre: f64, scale: f64| {
            let scale = scale.max(LEAST_SCALE * side.length()).max(f64::MIN_POSITIVE);
            Self { tails, centre, scale, ..Self::plain(side) }
        };
        let quantile = |share: f64| levels[(share * (levels.len() - 1) as f64).round() as usize];
        let median = quantile(0.5);

        let scales = |centre: f64| {
            let mut distances: Vec<f64> = levels.iter().map(|x| (x - centre).abs()).collect();
            distances.retain(|&distance| distance > 0.0);
            distances.sort_by(f64::total_cmp);
            SCALE_QUANTILES.map(|share| distances[(share * distances.len() as f64) as usize])
        };
        let evenest = |maps: Vec<Self>| {
            maps.into_iter().min_by(|a, b| a.unevenness(levels).total_cmp(&b.unevenness(levels)))
        };

        // Two tails start from zero or from the middle. One tail is a logarithm from just beyond an end.
        let mut two_tailed = Vec::new();
        for centre in [0f64.clamp(side.lower(), side.upper()), median] {
            two_tailed.extend(scales(centre).map(|scale| map(Tails::Logarithmic, centre, scale)));
        }
        let mut one_tailed = Vec::new();
        for (end, outward) in [(side.lower(), -1.0), (side.upper(), 1.0)] {
            let shifted =
                |shift: f64| map(Tails::Logarithmic, end + outward * shift, LOGARITHM_SCALE * shift);
            one_tailed.extend(scales(end).map(shifted));
        }
        let mut maps: Vec<Self> = [two_tailed, one_tailed].into_iter().filter_map(evenest).collect();
        let nearest_to_zero = side.lower().max(-side.upper());
        if nearest_to_zero > 0.0 {
            maps.push(map(Tails::Logarithmic, 0.0, LOGARITHM_SCALE * nearest_to_zero));
        }
        let bulk_width = quantile(BULK[1]) - quantile(BULK[0]);
        let core_width = CORE_SHARE * bulk_width;
        maps.push(map(Tails::Logarithmic, median, core_width));
        maps.extend([bulk_width, core_width].map(|scale| map(Tails::Saturating, median, scale)));
        maps.retain(|map| map.unevenness(levels) < Self::plain(side).unevenness(levels));
        maps
    }

    pub fn apply(&self, points: impl Iterator<Item = f64>) -> Vec<f64> {
        let bend = match self.tails {
            Tails::Plain => return points.map(|x| local(self.side, x)).collect(),
            Tails::Logarithmic => f64::asinh,
            Tails::Saturating => f64::atan,
        };
        let bent = |x: f64| bend((x - self.centre) / self.scale);
        let (lower, upper) = (bent(self.side.lower()), bent(self.side.upper()));
        points.map(|x| 2.0 * (bent(x) - lower) / (upper - lower) - 1.0).collect()
    }

    /// The Kolmogorov distance of the mapped levels from an even spread: 0 for a grid, and near 1 for a clump.
    pub fn unevenness(&self, levels: &[f64]) -> f64 {
        let sampled = (0..levels.len()).step_by(levels.len().div_ceil(QUANTILES));
        let mapped = self.apply(sampled.clone().map(|rank| levels[rank]));
        let distance =
            |(rank, t): (usize, f64)| ((t + 1.0) / 2.0 - rank as f64 / (levels.len() - 1) as f64).abs();
        sampled
            .zip(mapped)
            .map(distance)
            .fold(0.0, |largest, each| if each <= largest { largest } else { each })
    }

    /// Pieces on which the map is close to a polynomial. They grow geometrically from the centre.
    pub fn breakpoints(&self) -> Vec<f64> {
        let ends = [self.side.lower(), self.side.upper()];
        if self.is_plain() {
            return ends.to_vec();
        }
        let [first, last] = ends.map(|x| ((x - self.centre) / self.scale).asinh());
        let pieces = ((last - first) / MESH_STEP).ceil() as usize;
        let at =
            |k: usize| self.centre + self.scale * (first + (last - first) * k as f64 / pieces as f64).sinh();
        let inner = (1..pieces).map(at).filter(|&x| ends[0] < x && x < ends[1]);
        let mut breakpoints: Vec<f64> = [ends[0]].into_iter().chain(inner).chain([ends[1]]).collect();
        breakpoints.dedup();
        breakpoints
    }
}
