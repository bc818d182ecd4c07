//! The search for a peak of the error. Code has no arguments to climb, and a witness may see only the foot of a
//! peak that the train lacks, so the error itself is climbed. Its thresholds were chosen by trial.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::target::Target;
use crate::expansion::Expansion;
use crate::field::Field;
use crate::separate::search::{Climber, Extent};

/// Climbs start from the worst so many witnesses. Each gets one sweep, and the best goes on.
pub const STARTS: usize = 2;

/// The longest steps that are tried both ways along an axis, as shares of the element that they start in.
const STEPS: [f64; 2] = [0.25, 0.05];

/// A climb goes on while a sweep multiplies the error by the first, which the foot of a peak far exceeds. Once the
/// error is high enough to matter, the second will do.
const GAIN_AT_FOOT: f64 = 3.0;
const GAIN_NEAR_TOP: f64 = 1.2;
const MOST_SWEEPS: usize = 12;

/// A climb stays this share of its element from the faces, where code may be singular.
const MARGIN: f64 = 1e-3;

struct Climb {
    point: Vec<f64>,
    error: f64,
    gain: f64,
}

pub struct Pursuit<'a> {
    pub target: &'a Target,
    pub expansion: &'a Expansion,
}

impl Pursuit<'_> {
    /// The top that a climb from `starts` reaches, if its error is above `least`, and the extent of half that error.
    pub fn peak(
        &self,
        mut starts: Vec<Vec<f64>>,
        least: f64,
        rng: &mut ChaCha8Rng,
    ) -> Option<(Vec<f64>, Extent)> {
        starts.extend(self.extrema());
        let errors = self.errors(&starts.concat());
        let climbs = starts.into_iter().zip(errors).map(|(point, error)| self.sweep(point, error, rng));
        let mut climb = climbs.max_by(|a, b| a.error.total_cmp(&b.error))?;
        for _ in 1..MOST_SWEEPS {
            if climb.gain > if climb.error > least { GAIN_NEAR_TOP } else { GAIN_AT_FOOT } {
                climb = self.sweep(climb.point, climb.error, rng);
            }
        }
        let are_high =
            |points: &[f64]| self.errors(points).iter().map(|&error| error > climb.error / 2.0).collect();
        let extent =
            (climb.error > least).then(|| Extent::find(&climb.point, &self.target.sides, are_high))?;
        Some((climb.point, extent))
    }

    /// The train's highest and lowest points, which cost no values. A cusp that it has rounded off lies at one.
    /// Corners are left out: a smooth function has its extrema there, and errors of no volume.
    fn extrema(&self) -> impl Iterator<Item = Vec<f64>> {
        let expansion = self.expansion.clone();
        let train =
            Field::from_batches(self.target.sides.len(), move |points| Some(expansion.values(&points)));
        [-&train, train].into_iter().filter_map(|height| {
            let climber = Climber::new(&height, &self.target.sides);
            Some(climber.first_top().point).filter(|top| !climber.is_at_corner(top))
        })
    }

    /// Zero where the code gives no value.
    fn errors(&self, points: &[f64]) -> Vec<f64> {
        let values = self.target.program.run(points, self.target.sides.len()).into_data();
        let errors =
            values.iter().zip(self.expansion.values(points)).map(|(value, found)| (value - found).abs());
        errors.map(|error| if error.is_finite() { error } else { 0.0 }).collect()
    }

    /// Takes the best step along each axis in turn.
    fn sweep(&self, mut point: Vec<f64>, first_error: f64, rng: &mut ChaCha8Rng) -> Climb {
        let mut error = first_error;
        for (axis, side) in self.target.sides.iter().enumerate() {
            let elements = self.expansion.features[axis].mesh().elements;
            let home = elements.iter().find(|element| point[axis] <= element.upper);
            let length = home.map_or(side.length(), |element| element.length());
            let steps = STEPS.map(|longest| longest * length * rng.random_range(0.5..1.0));
            let moved = |step: f64| {
                let position = (point[axis] + step)
                    .clamp(side.lower() + MARGIN * length, side.upper() - MARGIN * length);
                [&point[..axis], &[position], &point[axis + 1..]].concat()
            };
            let trials = Vec::from_iter(steps.into_iter().flat_map(|step| [moved(-step), moved(step)]));
            for (trial_error, trial) in self.errors(&trials.concat()).into_iter().zip(trials) {
                if trial_error > error {
                    (error, point) = (trial_error, trial);
                }
            }
        }
        Climb { point, error, gain: error / first_error }
    }
}
