//! How the operator's coefficients run along an axis: where they are steep, where they vanish, and how thin a
//! layer they allow.

use ftt_dense::Matrix;
use ftt_field::Field;
use ftt_field::field::Program;
use quad::{Interval, Side};

use super::fibres::Fibre;

/// Beyond this contrast of the diffusion, or this Robin coefficient in units of it, the Laplacian's eigenfunctions
/// would lose four digits or more.
const STEEP: f64 = 1e4;

/// The same for the reaction. A polynomial potential reaches 1e4 and does no harm, since the solution is nil there.
const STEEP_REACTION: f64 = 1e7;

/// Behaviour at a point is read from these distances, as shares of the axis. They are below any smooth feature's
/// scale and above the rounding of a coordinate.
const NEAR: [f64; 2] = [1e-8, 1e-11];

/// Diffusion that falls at least like this power of the distance vanishes at a point.
const VANISHING_POWER: f64 = 0.02;

/// Exponents are read to about this.
const EXPONENT_NOISE: f64 = 0.01;

/// In two or more dimensions the frames carry rounding noise in the stiffest feature. Its energy must stay below
/// this many times the smoothest one's for that noise not to show.
const STIFFEST: f64 = 1e16;

/// In one dimension nothing stops the grading but the range of the data's mesh, which ends at 1e-20.
const FINEST_SHARE: f64 = 1e-17;

/// An element shorter than this share of its coordinates has too few doubles in it.
const FINEST_FOR_PLACE: f64 = 1e-13;

/// The rows of one fibre in a table of values.
const DIFFUSION: usize = 0;
const PLAIN_DIFFUSION: usize = 1;
const CONVECTION: usize = 2;
const REACTION: usize = 3;
const ROWS: usize = 4;

/// Some fibres of one axis.
pub struct Profile {
    interval: Interval,
    program: Program,
    /// For each fibre: its median diffusion, which is its unit, and its least reaction in that unit.
    units: Vec<[f64; 2]>,
    /// The least over the fibres, in their units.
    pub robin: [f64; 2],
    /// Whether a space must be made for these coefficients, and not for the Laplacian.
    pub is_steep: bool,
}

/// One side of a point where the solution may have a layer or a singularity: a face, or a break in the data.
#[derive(Clone, Copy, Debug)]
pub struct SharpPoint {
    pub position: f64,
    /// The side of it that this is about.
    pub side: Side,
    /// The thinnest layer that the fibres allow.
    pub layer: f64,
    /// The same, of those that a positive reaction with no pole makes.
    pub reaction_layer: f64,
    /// The shortest element that the arithmetic allows.
    pub finest: f64,
    pub diffusion_vanishes: bool,
    /// By Feller's test, no value can be imposed here: the diffusion vanishes too fast, or the drift leads away.
    pub is_unreachable: bool,
    /// It is only just so, as on the axis of a cylinder. A value imposed here then fades only logarithmically.
    pub is_borderline: bool,
}

impl Profile {
    /// `points` follow the data. `None` if no fibre has a diffusion.
    pub fn new(fibres: &[Fibre], interval: Interval, points: &[f64]) -> Option<Self> {
        let even: Vec<f64> = (0..15).map(|k| interval.at((k as f64 + 0.53) / 15.0)).collect();
        let mut fields: Vec<Field> = Vec::new();
        let mut units = Vec::new();
        let mut robin = [f64::INFINITY; 2];
        for fibre in fibres {
            let diffusion = &fibre.diffusion + &fibre.plain_diffusion;
            let mut values = diffusion.values(&even, 1);
            values.sort_by(f64::total_cmp);
            let unit = values[values.len() / 2];
            if unit > 0.0 && unit.is_finite() {
                let least = fibre.reaction.values(&even, 1).into_iter().fold(f64::INFINITY, f64::min);
                units.push([unit, least / unit]);
                robin = [0, 1].map(|end| robin[end].min(fibre.robin[end] / unit).max(0.0));
                fields.extend([
                    diffusion,
                    fibre.plain_diffusion.clone(),
                    fibre.convection.clone(),
                    fibre.reaction.clone(),
                ]);
            }
        }
        if units.is_empty() {
            return None;
        }
        let mut profile = Self { interval, program: Program::new(&fields), units, robin, is_steep: false };
        let ends = [interval.at(NEAR[0]), interval.at(1.0 - NEAR[0])];
        let [diffusion, reaction] = profile.least_coefficients(&[points, &even, &ends].concat());
        let range = |values: &[f64]| {
            values.iter().fold([f64::INFINITY, 0.0f64], |[low, high], &v| [low.min(v), high.max(v)])
        };
        let [softest, stiffest] = range(&diffusion);
        profile.is_steep = stiffest > STEEP * softest
            || range(&reaction)[1] * interval.length().powi(2) > STEEP_REACTION
            || robin[0].max(robin[1]) * interval.length() > STEEP;
        Some(profile)
    }

    /// `[fibre, row] × [point]`, each fibre in its own unit.
    fn table(&self, points: &[f64]) -> Matrix {
        let scales: Vec<f64> = self.units.iter().flat_map(|[unit, _]| [1.0 / unit; ROWS]).collect();
        self.program.run(points, 1).scale_rows(&scales)
    }

    /// The diffusion, and the reaction above its least, that every fibre has at these points.
    pub fn least_coefficients(&self, points: &[f64]) -> [Vec<f64>; 2] {
        let table = self.table(points);
        let least = |row: usize, offset: &dyn Fn(usize) -> f64| {
            let at = |point: usize| {
                let values =
                    (0..self.units.len()).map(|fibre| table[(ROWS * fibre + row, point)] - offset(fibre));
                Some(values.fold(f64::INFINITY, f64::min).max(0.0))
                    .filter(|value| value.is_finite())
                    .unwrap_or(0.0)
            };
            (0..points.len()).map(at).collect()
        };
        [least(DIFFUSION, &|_| 0.0), least(REACTION, &|fibre| self.units[fibre][1])]
    }

    pub fn sharp_point(&self, position: f64, side: Side, is_only_axis: bool) -> SharpPoint {
        let length = self.interval.length();
        let floor = (FINEST_SHARE * length).max(FINEST_FOR_PLACE * position.abs());
        let distances = NEAR.map(|share| (share * length).max(share / NEAR[1] * floor));
        let table = self.table(&distances.map(|distance| position + side.normal() * distance));
        let mut point = SharpPoint {
            position,
            side,
            layer: f64::INFINITY,
            reaction_layer: f64::INFINITY,
            finest: floor,
            diffusion_vanishes: true,
            is_unreachable: true,
            is_borderline: true,
        };
        for (fibre, [_, least_reaction]) in self.units.iter().enumerate() {
            let [diffusion, plain, convection, reaction] = [DIFFUSION, PLAIN_DIFFUSION, CONVECTION, REACTION]
                .map(|row| [0, 1].map(|near| table[(ROWS * fibre + row, near)]));
            point.layer = point
                .layer
                .min((diffusion[1] / reaction[1].abs()).sqrt())
                .min(diffusion[1] / convection[1].abs());

            // Near the point the diffusion is `distance^power`, and solutions have slopes of `distance^−steepness`.
            let power_of =
                |values: [f64; 2]| (values[0] / values[1]).abs().ln() / (distances[0] / distances[1]).ln();
            let power = power_of(diffusion);
            let drift = side.normal() * convection[1] * distances[1] / diffusion[1];
            let steepness = power * (1.0 - plain[1] / diffusion[1]) - drift;
            // A reaction as strong as diffusion/distance² makes the solution vanish by itself.
            let is_held_down = reaction[1] > 0.0 && power_of(reaction) + 2.0 - power < EXPONENT_NOISE;
            if reaction[1] > 0.0 && (power_of(reaction) - power).abs() < EXPONENT_NOISE {
                point.reaction_layer = point.reaction_layer.min((diffusion[1] / reaction[1]).sqrt());
            }
            point.diffusion_vanishes &= power > VANISHING_POWER;
            point.is_unreachable &=
                power > VANISHING_POWER && steepness > 1.0 - EXPONENT_NOISE && !is_held_down;

            point.is_borderline &= point.is_unreachable && steepness < 1.0 + EXPONENT_NOISE;

            if !is_only_axis && power < 2.0 - EXPONENT_NOISE {
                // The size at which diffusion/size² reaches the limit.
                let limit = STIFFEST * (length.powi(-2) + least_reaction.max(0.0));
                let power = power.max(0.0);
                point.finest = point
                    .finest
                    .max((diffusion[1] / distances[1].powf(power) / limit).powf(1.0 / (2.0 - power)));
            }
        }
        point
    }
}
