//! Whether the parameters can take values at which the problem makes no sense, and how likely those are.
//!
//! Samples would never see a probability of 1e-12. So the least of a coefficient is sought among all values that are
//! likelier than that, which is the design point of Hasofer and Lind (1974). Cramér's rate function says how unlikely a
//! value is, so that a sum of many uniform parameters counts as the nearly normal one that it is.

use std::collections::BTreeMap;
use std::sync::Arc;

use ftt_field::field::Program;
use ftt_field::sample::sample_points;
use ftt_field::{Error, Field, Result, x};
use quad::{Domain, Interval};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::{Axes, Condition, Derivative, Problem};

/// A standard normal variable passes this with a probability of 1e-12.
const RARE: f64 = 7.034;

/// The least and the most places in space and time that the search starts from, and a bound that keeps it near a tenth
/// of a second.
const PLACES: [usize; 2] = [4, 64];
const PLACES_TIMES_PARAMETERS: usize = 3000;

/// Each round goes to the least of the coefficient's tangent plane. A linear one needs a single round.
const ROUNDS: usize = 4;
const SETTLED: f64 = 1e-3;

/// The step of a slope's difference in a standard variable. It is long, so that a jump or a bend shows too.
const STEP: f64 = 0.5;

/// The strength of a tilt is bisected so many times, between these powers of e.
const BISECTIONS: usize = 50;
const LOG_STRENGTHS: [f64; 2] = [-10.0, 60.0];

/// Each parameter is also gone through alone, in this many steps each way, until there have been so many scans.
const SCAN_STEPS: usize = 100;
const SCANS: usize = 200;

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

impl Guard {
    fn finite(formula: Field) -> Self {
        Self { formula, keeps_sign: false }
    }
}

/// A guard at one place in space and time, as a function of the parameters that it has.
struct Search<'a> {
    program: Program,
    keeps_sign: bool,
    sides: &'a [Interval],
    /// Its value at the medians.
    usual: f64,
}

impl<'a> Search<'a> {
    /// `used` are those parameters as axes, and `sides` are theirs.
    fn new(guard: &Guard, place: &[f64], used: &[usize], sides: &'a [Interval]) -> Self {
        let formula =
            guard.formula.substitute(&|axis| used.binary_search(&axis).map_or(place[axis].into(), x));
        let usual = formula.at(&vec![0.0; used.len()]);
        Self { program: Program::new(&[formula]), keeps_sign: guard.keeps_sign, sides, usual }
    }

    fn fails(&self, value: f64) -> bool {
        self.usual.is_finite() && (!value.is_finite() || self.keeps_sign && value * self.usual < 0.0)
    }

    /// The values at `point`, with each of these parameters moved in turn.
    fn moved(&self, point: &[f64], moves: &[(usize, f64)]) -> Vec<f64> {
        let mut points = point.repeat(moves.len());
        points
            .chunks_mut(point.len())
            .zip(moves)
            .for_each(|(point, &(index, standard))| point[index] = standard);
        self.program.run(&points, point.len()).into_data()
    }

    /// The part of one parameter's side, round its median, in which it alone causes no fault.
    fn sound_range(&self, index: usize) -> [f64; 2] {
        [self.sides[index].lower(), self.sides[index].upper()].map(|end| {
            // The steps stop short of a uniform law's ends, where a coefficient may just vanish.
            let standard = |step: usize| (step as f64 / SCAN_STEPS as f64).min(1.0 - 1e-9) * end;
            let moves: Vec<_> = (1..=SCAN_STEPS).map(|step| (index, standard(step))).collect();
            let values = self.moved(&vec![0.0; self.sides.len()], &moves);
            values.into_iter().position(|value| self.fails(value)).map_or(end, standard)
        })
    }

    /// The parameter that does most to cause a fault that is not rare, if there is one.
    fn culprit(&self) -> Option<usize> {
        let mut point = vec![0.0; self.sides.len()];
        for _ in 0..ROUNDS {
            let step = |(index, side): (usize, &Interval)| {
                [-STEP, STEP].map(|step| (index, (point[index] + step).clamp(side.lower(), side.upper())))
            };
            let moves: Vec<_> = self.sides.iter().enumerate().flat_map(step).collect();
            let slope = |(values, moves): (&[f64], &[(usize, f64)])| {
                let slope = self.usual.signum() * (values[1] - values[0]) / (moves[1].1 - moves[0].1);
                if slope.is_finite() { slope } else { 0.0 }
            };
            let slopes: Vec<f64> =
                self.moved(&point, &moves).chunks(2).zip(moves.chunks(2)).map(slope).collect();
            let before = std::mem::replace(&mut point, design_point(self.sides, &slopes));
            if self.fails(self.program.run(&point, point.len())[(0, 0)]) {
                let harm = |index: usize| -slopes[index] * point[index];
                return (0..point.len()).rev().max_by(|&a, &b| harm(a).total_cmp(&harm(b)));
            }
            if before.iter().zip(&point).all(|(before, now)| (before - now).abs() < SETTLED) {
                break;
            }
        }
        None
    }
}

/// Places in the problem's extent: fewer if there are many `parameters` to go through at each.
fn places(extent: &Domain, parameters: usize) -> Vec<Vec<f64>> {
    // A series of cosines is largest in a corner. A formula may have a pole just there.
    let corners = [1e-6, 1.0 - 1e-6].map(|share| extent.sides().iter().map(|side| side.at(share)).collect());
    let count = (PLACES_TIMES_PARAMETERS / parameters.max(1)).clamp(PLACES[0], PLACES[1]);
    let points = sample_points(extent, count, &mut ChaCha8Rng::seed_from_u64(4));
    corners.into_iter().chain(points.chunks(extent.dimension()).map(<[f64]>::to_vec)).collect()
}

impl Problem {
    /// The formulas whose signs make the equation elliptic, or stable.
    fn signed_formulas(&self) -> Vec<Field> {
        let mut second: BTreeMap<[usize; 2], Vec<Field>> = BTreeMap::new();
        for (coefficient, derivative) in self.operator.leading_terms() {
            if let Derivative::Second(i, j) = derivative
                && j < self.dimension()
            {
                second.entry([i, j]).or_default().push(coefficient.clone());
            }
        }
        let entry = |pair: [usize; 2]| Field::sum(second.get(&pair).into_iter().flatten().cloned());
        // A degenerate matrix has a minor that is zero but for its rounding.
        let minor =
            |[i, j]: [usize; 2]| (4.0 + 1e-9) * entry([i, i]) * entry([j, j]) - entry([i, j]).pow(2.0);
        let signed = second.keys().map(|&[i, j]| if i == j { entry([i, j]) } else { minor([i, j]) });
        signed.chain(self.time().map(|_| self.operator.inertia())).collect()
    }

    /// Refuses a law under which the problem makes no sense with a probability above 1e-12, and cuts any other short
    /// of where that happens.
    pub(super) fn with_laws_cut(self) -> Result<Self> {
        if !self.axes().has_parameters() {
            return Ok(self);
        }
        let signed = self.signed_formulas().into_iter().map(|formula| Guard { formula, keeps_sign: true });
        let guards: Vec<Guard> = signed.chain(self.fields().into_iter().map(Guard::finite)).collect();
        self.guarded(guards)
    }

    /// The same for a new condition alone.
    pub(super) fn with_laws_cut_for(self, condition: &Condition) -> Result<Self> {
        if !self.axes().has_parameters() {
            return Ok(self);
        }
        self.guarded(condition.fields().into_iter().cloned().map(Guard::finite).collect())
    }

    fn guarded(self, mut guards: Vec<Guard>) -> Result<Self> {
        let axes = self.axes();
        let mut sides = axes.domain.sides().to_vec();
        let mut seen = rustc_hash::FxHashSet::default();
        guards.retain(|guard| seen.insert(guard.formula.split_scale().1.key()));
        for guard in guards {
            let mut used = guard.formula.axes();
            used.retain(|axis| self.parameter_axes().contains(axis));
            let used_sides: Vec<Interval> = used.iter().map(|&axis| axes.domain.sides()[axis]).collect();
            for (count, place) in
                places(self.extent(), used.len()).iter().enumerate().filter(|_| !used.is_empty())
            {
                let search = Search::new(&guard, place, &used, &used_sides);
                let mut culprit = guard.keeps_sign.then(|| search.culprit()).flatten();
                for (index, side) in used_sides.iter().enumerate().filter(|_| count * used.len() <= SCANS) {
                    let ([lower, upper], cut) = (search.sound_range(index), sides[used[index]]);
                    // The last step that was sound may be one short of the rare values.
                    if side.is_normal() && upper.min(-lower) > RARE - side.length() / (2 * SCAN_STEPS) as f64
                    {
                        sides[used[index]] =
                            Interval::new(lower.max(cut.lower()), upper.min(cut.upper()))?.normal();
                    } else if [lower, upper] != [side.lower(), side.upper()] {
                        culprit = culprit.or(Some(index));
                    }
                }
                if let Some(index) = culprit {
                    return Err(refusal(axes, used[index], &guard, used.len() > 1));
                }
            }
        }
        self.on(Axes { domain: Arc::new(Domain::of_sides(sides)?), ..axes.clone() })
    }
}

fn refusal(axes: &Axes, axis: usize, guard: &Guard, has_others: bool) -> Error {
    let (name, law) = (&axes.names[axis - axes.dimension()], axes.charts[axis].law());
    let law = law.map_or(String::new(), |law| format!(", {law},"));
    let others = if has_others { " with the other parameters," } else { "" };
    let fault = match guard.keeps_sign {
        true => {
            "a coefficient of the highest derivatives changes its sign, and the equation is not elliptic,"
        }
        false => "a formula is not finite",
    };
    Error::Invalid(format!(
        "under the law of `{name}`{law}{others} {fault} with a probability above 1e-12. Narrow the law, or give a quantity \
         that must be positive a lognormal or a uniform one"
    ))
}
