//! What each face needs to be told, by Feller's test of the diffusion and the drift beside it (1952).

use ftt_field::Field;
use ftt_field::field::Program;
use ftt_field::sample::sample_points;
use quad::{Domain, Side};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::{Derivative, Operator, Part};

/// The points on a face, which find an inflow on a twentieth of it; and the fewer that many axes allow.
const POINTS: usize = 96;
const MOST_COORDINATES: usize = 10_000;
const LEAST_POINTS: usize = 8;

/// Behaviour at a face is read from these distances, as shares of the axis or of the face's coordinate.
const NEAR: [f64; 2] = [1e-6, 1e-9];

/// Powers of the distance are read to about this.
const NOISE: f64 = 0.02;

/// A drift with a lower power than this has a pole, as on the axis of polar coordinates.
const POLE: f64 = -0.5;

#[derive(Clone, Debug)]
pub enum Need {
    /// Any condition: the solution diffuses to the face.
    Condition,
    /// The value, which a drift carries in.
    Value,
    /// The value, but only where this speed is not zero. In the rest of the face the drift leads out.
    ValueAtInflow(Field),
    /// A value may be given. With none, the solution is the one that is smooth up to the face.
    Optional,
    /// Nothing that is given can be felt inside.
    Nothing,
}

pub struct Needs<'a> {
    /// Space, and perhaps time.
    extent: &'a Domain,
    /// For each axis, the parts that differentiate along it, and not in time.
    parts: Vec<Vec<&'a Part>>,
    inertia: Field,
    points: Vec<f64>,
}

impl<'a> Needs<'a> {
    pub fn new(operator: &'a Operator, extent: &'a Domain) -> Self {
        let mut parts = vec![Vec::new(); operator.dimension];
        for part in operator.parts.iter().filter(|part| part.order_along(operator.dimension) == 0) {
            let mut axes = part.leading().axes();
            axes.dedup();
            axes.into_iter().for_each(|axis| parts[axis].push(part));
        }
        let count = (MOST_COORDINATES / extent.dimension()).clamp(LEAST_POINTS, POINTS);
        let points = sample_points(extent, count, &mut ChaCha8Rng::seed_from_u64(3));
        let inertia = if operator.order_in_time() == 0 { 1.0.into() } else { operator.inertia().abs() };
        Self { extent, parts, inertia, points }
    }

    /// Whether the unknown itself stands inside a derivative along `axis`, as a density does.
    pub fn is_conserved_along(&self, axis: usize) -> bool {
        self.parts[axis].iter().any(|part| part.inner == Derivative::Value)
    }

    /// `a` and `b` of `−a ∂²u + b ∂u` along `axis`, with every derivative on the unknown.
    fn coefficients(&self, axis: usize) -> [Field; 2] {
        let (mut diffusion, mut drift) = (Vec::new(), Vec::new());
        for part in &self.parts[axis] {
            match part.leading() {
                Derivative::First(_) => drift.push(part.coefficient.clone()),
                leading if leading == Derivative::Second(axis, axis) => diffusion.push(-&part.coefficient),
                _ => {}
            }
            if let Some(outer) = part.outer.filter(|_| part.inner == Derivative::First(axis)) {
                drift.extend(part.coefficient.derivative(outer).ok());
            }
        }
        [diffusion, drift].map(Field::sum)
    }

    /// At points on a face, from the coefficients along its axis.
    fn beside(&self, (axis, side): (usize, Side), [diffusion, drift]: &[Field; 2]) -> Vec<Beside> {
        let interval = self.extent.sides()[axis];
        let position = interval.end(side);
        let distances = NEAR.map(|share| share * interval.length().max(NEAR[0].sqrt() * position.abs()));
        let program = Program::new(&[diffusion / &self.inertia, side.normal() * drift / &self.inertia]);
        let dimension = self.extent.dimension();
        let [far, near] = distances.map(|distance| {
            let mut points = self.points.clone();
            points[axis..]
                .iter_mut()
                .step_by(dimension)
                .for_each(|x| *x = position - side.normal() * distance);
            program.run(&points, dimension)
        });
        let at_point = |p: usize| {
            let power = |row: usize| match near[(row, p)] == 0.0 {
                true => f64::INFINITY,
                false => (far[(row, p)] / near[(row, p)]).abs().ln() / (distances[0] / distances[1]).ln(),
            };
            let (diffusion, outflow) = (near[(0, p)], near[(1, p)]);
            Beside {
                diffusion_power: power(0),
                drift_power: power(1),
                outflow,
                steepness: outflow * distances[1] / diffusion,
            }
        };
        (0..near.columns()).map(at_point).collect()
    }

    /// Whether a density that is smooth up to this face has a flux through it, although the diffusion vanishes there.
    pub fn lets_mass_through(&self, axis: usize, side: Side) -> bool {
        let has_flux = |point: &Beside| {
            (NOISE..2.0 - NOISE).contains(&point.diffusion_power) && (point.steepness - 1.0).abs() > NOISE
        };
        self.is_conserved_along(axis)
            && self.beside((axis, side), &self.coefficients(axis)).iter().any(has_flux)
    }

    pub fn of_face(&self, axis: usize, side: Side) -> Need {
        let coefficients = self.coefficients(axis);
        let needs: Vec<Need> = self.beside((axis, side), &coefficients).iter().map(Beside::need).collect();
        let has = |is_it: fn(&Need) -> bool| needs.iter().any(is_it);
        if has(|need| matches!(need, Need::Condition)) {
            Need::Condition
        } else if !has(|need| matches!(need, Need::Value)) {
            if has(|need| matches!(need, Need::Optional)) { Need::Optional } else { Need::Nothing }
        } else if has(|need| matches!(need, Need::Nothing)) {
            let inflow = -side.normal() * &coefficients[1];
            Need::ValueAtInflow(inflow.restricted(axis, self.extent.sides()[axis].end(side)).max(0.0))
        } else {
            Need::Value
        }
    }
}

/// The equation beside one point of a face.
struct Beside {
    /// The diffusion and the drift go as these powers of the distance; infinite if they are zero.
    diffusion_power: f64,
    drift_power: f64,
    /// The outward drift.
    outflow: f64,
    /// Solutions have slopes of `distance^−steepness`.
    steepness: f64,
}

impl Beside {
    fn need(&self) -> Need {
        let never_diffuses = self.diffusion_power >= 2.0 - NOISE;
        let never_enters = self.outflow >= 0.0 || self.drift_power >= 1.0 - NOISE;
        if self.diffusion_power < NOISE && self.drift_power > POLE {
            Need::Condition
        } else if self.steepness >= 1.0 - NOISE || never_diffuses && never_enters {
            Need::Nothing
        } else if never_diffuses || self.steepness < -NOISE {
            Need::Value
        } else {
            Need::Optional
        }
    }
}
