//! How far something reaches from a point.

use quad::Interval;

/// Nothing is narrower than this share of its side: f64 could not place it.
const NARROWEST: f64 = 1e-12;

/// Halvings of the logarithm of a distance. They find it to a ninth.
const BISECTIONS: usize = 8;

/// A box round a point.
#[derive(Clone, Debug)]
pub struct Extent {
    /// For each axis, the distances to the box's lower and upper end.
    pub reaches: Vec<[f64; 2]>,
}

impl Extent {
    /// The distances from `point` to the faces.
    pub fn whole(point: &[f64], sides: &[Interval]) -> Self {
        Self {
            reaches: point.iter().zip(sides).map(|(x, side)| [x - side.lower(), side.upper() - x]).collect(),
        }
    }

    /// As far along each axis as `holds` says of points, which it takes as `[point][axis]`.
    pub fn find(point: &[f64], sides: &[Interval], holds: impl Fn(&[f64]) -> Vec<bool>) -> Self {
        let mut outer = Self::whole(point, sides);
        let mut inner: Vec<[f64; 2]> = sides.iter().map(|side| [NARROWEST * side.length(); 2]).collect();
        for _ in 0..BISECTIONS {
            let middle = |way: usize| {
                let far = outer.reaches[way / 2][way % 2];
                (inner[way / 2][way % 2].sqrt() * far.sqrt()).min(far)
            };
            let middles: Vec<f64> = (0..2 * sides.len()).map(middle).collect();
            let points: Vec<f64> =
                middles.iter().enumerate().flat_map(|(way, &by)| Self::moved(point, way, by)).collect();
            for (way, holds) in holds(&points).into_iter().enumerate() {
                let moved_end = if holds { &mut inner } else { &mut outer.reaches };
                moved_end[way / 2][way % 2] = middles[way];
            }
        }
        outer
    }

    /// Way `2k` leads down axis `k`, and way `2k + 1` up.
    pub fn moved(point: &[f64], way: usize, distance: f64) -> Vec<f64> {
        let mut moved = point.to_vec();
        moved[way / 2] += if way.is_multiple_of(2) { -distance } else { distance };
        moved
    }

    /// Whether `other` is inside, if this is the extent round `point`.
    pub fn holds(&self, point: &[f64], other: &[f64]) -> bool {
        self.reaches.iter().zip(point).zip(other).all(|(([down, up], x), y)| (x - down..=x + up).contains(y))
    }

    /// The logarithm of its share of the volume.
    pub fn log_volume(&self, sides: &[Interval]) -> f64 {
        self.reaches.iter().zip(sides).map(|([down, up], side)| ((down + up) / side.length()).ln()).sum()
    }

    /// Scaled about its point, and kept within `bounds`.
    pub fn scaled(&self, factor: f64, bounds: &Self) -> Self {
        let scaled =
            |(reach, bound): (&[f64; 2], &[f64; 2])| [0, 1].map(|end| (factor * reach[end]).min(bound[end]));
        Self { reaches: self.reaches.iter().zip(&bounds.reaches).map(scaled).collect() }
    }
}
