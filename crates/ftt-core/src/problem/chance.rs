//! Whether the parameters can take values at which the problem makes no sense, and how likely those are.
//!
//! Samples would never see a probability of 1e-12. So the least of a coefficient is sought among all values that are
//! likelier than that, which is the design point of Hasofer and Lind (1974). Cramér's rate function says how unlikely a
//! value is, so that a sum of many uniform parameters counts as the nearly normal one that it is.

use std::sync::Arc;

use ftt_field::field::Program;
use ftt_field::sample::sample_points;
use ftt_field::{Field, Result, require};
use quad::{Domain, Interval};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::{Axes, Derivative, Problem};

/// A standard normal variable passes this with a probability of 1e-12.
const RARE: f64 = 7.034;

/// The search starts from so many places in space and time, or from fewer if that would pass these operations.
const PLACES: [usize; 2] = [4, 64];
const OPERATIONS: usize = 200_000_000;

/// Each round goes to the least of the coefficient's tangent plane. A linear one needs a single round.
const ROUNDS: usize = 4;

/// The step of a slope's difference in a standard variable. It is long, so that a jump or a bend shows too.
const STEP: f64 = 0.5;

/// The strength of a tilt is bisected so many times, between these powers of e.
const BISECTIONS: usize = 50;
const LOG_STRENGTHS: [f64; 2] = [-10.0, 60.0];

/// Each parameter is also gone through alone, in this many steps.
const SCAN_STEPS: usize = 200;

/// Where a law that is tilted by `exp(tilt · z)` has its mean, and the rate function there.
fn tilted(side: Interval, tilt: f64) -> [f64; 2] {
    /// Below this the closed form cancels, and a uniform law is tilted as a normal one of its variance is.
    const SLIGHT: f64 = 1e-3;
    /// A uniform parameter stays this far inside its ends, where a coefficient may just vanish.
    const INSIDE: f64 = 1.0 - 2e-12;
    let size = tilt.abs();
    match side.is_normal() {
        true => [tilt, tilt * tilt / 2.0],
        false if size < SLIGHT => [tilt / 3.0, tilt * tilt / 6.0],
        false => {
            let rate = 2.0 * size / (2.0 * size).exp_m1() - 1.0 + (2.0 * size / -(-2.0 * size).exp_m1()).ln();
            [(1.0 / size.tanh() - 1.0 / size).min(INSIDE).copysign(tilt), rate]
        }
    }
}

/// The values, of all that are not rare, at which a function with these `slopes` is least.
fn design_point(sides: &[Interval], slopes: &[f64]) -> Vec<f64> {
    let steepest = ftt_dense::max_abs(slopes).max(f64::MIN_POSITIVE);
    let at = |log_strength: f64| {
        sides
            .iter()
            .zip(slopes)
            .map(move |(&side, slope)| tilted(side, -log_strength.exp() * (slope / steepest)))
    };
    let [mut low, mut high] = LOG_STRENGTHS;
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        let is_rare = at(middle).map(|[_, rate]| rate).sum::<f64>() > RARE * RARE / 2.0;
        if is_rare { high = middle } else { low = middle }
    }
    at(low).map(|[value, _]| value).collect()
}

/// A formula that must be finite.
struct Guard {
    formula: Field,
    /// It must keep its sign too, as a diffusion must.
    keeps_sign: bool,
}

/// One guard, at places in space and time.
struct Search<'a> {
    program: Program,
    keeps_sign: bool,
    axes: &'a Axes,
    /// The parameters that it has, as axes.
    used: Vec<usize>,
    /// With each parameter at its median.
    places: Vec<Vec<f64>>,
}

impl<'a> Search<'a> {
    fn new(guard: &Guard, problem: &'a Problem) -> Self {
        let (axes, extent) = (problem.axes(), problem.extent());
        let parameters = problem.parameter_axes();
        let used: Vec<usize> =
            guard.formula.axes().into_iter().filter(|axis| parameters.contains(axis)).collect();
        let program = Program::new(std::slice::from_ref(&guard.formula));
        let work = (program.cost() + extent.dimension()) * (2 * ROUNDS * used.len()).max(1);
        let count = (OPERATIONS / work).clamp(PLACES[0], PLACES[1]);
        let mut points = sample_points(extent, count, &mut ChaCha8Rng::seed_from_u64(4));
        // A series of cosines is largest in a corner. A formula may have a pole just there.
        for share in [1e-6, 1.0 - 1e-6] {
            points.extend(extent.sides().iter().map(|side| side.at(share)));
        }
        let mut places: Vec<Vec<f64>> =
            points.chunks(extent.dimension()).rev().map(<[f64]>::to_vec).collect();
        places.iter_mut().for_each(|place| place[parameters.clone()].fill(0.0));
        Self { program, keeps_sign: guard.keeps_sign, axes, used, places }
    }

    fn values(&self, points: &[f64]) -> Vec<f64> {
        self.program.run(points, self.places[0].len()).into_data()
    }

    /// Whether `value` is a fault, at a place where the median parameters give `usual`.
    fn fails(&self, value: f64, usual: f64) -> bool {
        usual.is_finite()
            && (!value.is_finite() || self.keeps_sign && value * usual.signum() < 0.0 && usual != 0.0)
    }

    /// The values at `point`, with one parameter moved to each of `standards`.
    fn along(&self, point: &[f64], axis: usize, standards: &[f64]) -> Vec<f64> {
        let mut points = point.repeat(standards.len());
        points.chunks_mut(point.len()).zip(standards).for_each(|(point, &standard)| point[axis] = standard);
        self.values(&points)
    }

    /// The part of one parameter's side, round its median, in which it alone causes no fault.
    fn sound_range(&self, axis: usize) -> [f64; 2] {
        let side = self.axes.domain.sides()[axis];
        // The steps stop short of a uniform law's ends, where a coefficient may just vanish.
        let shares = (0..SCAN_STEPS / 2).map(|step| (step as f64 + 0.999_999) / (SCAN_STEPS / 2) as f64);
        [side.lower(), side.upper()].map(|end| {
            let standards: Vec<f64> =
                [0.0].into_iter().chain(shares.clone().map(|share| share * end)).collect();
            let first_fault = |place: &Vec<f64>| {
                let values = self.along(place, axis, &standards);
                values.iter().position(|&value| self.fails(value, values[0]))
            };
            let places = self.places.iter().take(PLACES[0].max(self.places.len() / self.used.len()));
            places.filter_map(first_fault).min().map_or(end, |step| standards[step - 1])
        })
    }

    /// The parameter that does most to cause a fault that is not rare, if there is one.
    fn culprit(&self) -> Option<usize> {
        let sides: Vec<Interval> = self.used.iter().map(|&axis| self.axes.domain.sides()[axis]).collect();
        self.places.iter().find_map(|place| {
            let (usual, mut point) = (self.values(place)[0], place.clone());
            for _ in 0..ROUNDS {
                let slope = |(&axis, side): (&usize, &Interval)| {
                    let ends =
                        [-STEP, STEP].map(|step| (point[axis] + step).clamp(side.lower(), side.upper()));
                    let values = self.along(&point, axis, &ends);
                    let slope = usual.signum() * (values[1] - values[0]) / (ends[1] - ends[0]);
                    if slope.is_finite() { slope } else { 0.0 }
                };
                let slopes: Vec<f64> = self.used.iter().zip(&sides).map(slope).collect();
                self.used.iter().zip(design_point(&sides, &slopes)).for_each(|(&axis, z)| point[axis] = z);
                if self.fails(self.values(&point)[0], usual) {
                    let harms =
                        self.used.iter().zip(slopes).map(|(&axis, slope)| (axis, -slope * point[axis]));
                    return harms.rev().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(axis, _)| axis);
                }
            }
            None
        })
    }
}

impl Problem {
    fn guards(&self) -> Vec<Guard> {
        let mut second: FxHashMap<[usize; 2], Vec<Field>> = FxHashMap::default();
        for (coefficient, derivative) in self.operator.leading_terms() {
            if let Derivative::Second(i, j) = derivative {
                second.entry([i, j]).or_default().push(coefficient.clone());
            }
        }
        let entry = |pair: [usize; 2]| Field::sum(second.get(&pair).into_iter().flatten().cloned());
        let mut pairs: Vec<[usize; 2]> =
            second.keys().copied().filter(|pair| pair[1] < self.dimension()).collect();
        pairs.sort_unstable();
        // A degenerate matrix has a minor that is zero but for its rounding.
        let minor =
            |[i, j]: [usize; 2]| (4.0 + 1e-9) * entry([i, i]) * entry([j, j]) - entry([i, j]).pow(2.0);
        let signed = pairs.into_iter().map(|[i, j]| if i == j { entry([i, j]) } else { minor([i, j]) });
        let signed = signed.chain(self.time().map(|_| self.operator.inertia()));
        let signed = signed.map(|formula| Guard { formula, keeps_sign: true });
        let finite = self.fields().into_iter().map(|formula| Guard { formula, keeps_sign: false });
        let mut seen = rustc_hash::FxHashSet::default();
        let may_have_parameter = |formula: &Field| {
            formula
                .span()
                .is_some_and(|(first, last)| first < self.dimension() && last >= self.axes().dimension())
        };
        signed
            .chain(finite)
            .filter(|guard| may_have_parameter(&guard.formula) && seen.insert(guard.formula.key()))
            .collect()
    }

    /// Refuses a law under which the problem makes no sense with a probability above 1e-12, and cuts any other short
    /// of where that happens.
    pub(super) fn with_laws_cut(self) -> Result<Self> {
        if !self.axes().has_parameters() {
            return Ok(self);
        }
        let axes = self.axes();
        let mut sides = axes.domain.sides().to_vec();
        for guard in self.guards() {
            let search = Search::new(&guard, &self);
            let mut culprit = guard.keeps_sign.then(|| search.culprit()).flatten();
            for &axis in &search.used {
                let (side, [lower, upper]) = (sides[axis], search.sound_range(axis));
                if lower <= side.lower() && side.upper() <= upper {
                    continue;
                }
                // The last step that was sound may be one short of the rare values.
                let step = axes.domain.sides()[axis].length() / SCAN_STEPS as f64;
                if side.is_normal() && upper.min(-lower) > RARE - step {
                    sides[axis] = Interval::new(lower.max(side.lower()), upper.min(side.upper()))?.normal();
                } else {
                    culprit = culprit.or(Some(axis));
                }
            }
            if let Some((axis, law)) = culprit.and_then(|axis| Some((axis, axes.charts[axis].law()?))) {
                let name = &axes.names[axis - axes.dimension()];
                let others = if search.used.len() > 1 { ", with the other parameters," } else { "," };
                let fault = match guard.keeps_sign {
                    true => {
                        "a coefficient of the highest derivatives changes its sign, and the equation is not elliptic,"
                    }
                    false => "a formula is not finite",
                };
                require!(
                    false,
                    "under the law of `{name}`, {law}{others} {fault} with a probability above 1e-12. Narrow the law, or \
                     give a quantity that must be positive a lognormal or a uniform one"
                );
            }
        }
        self.on(Axes { domain: Arc::new(Domain::of_sides(sides)?), ..axes.clone() })
    }
}
