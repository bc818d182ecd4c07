//! Manufactured problems on half-lines and whole lines, with Gaussian, exponential and power tails.

use std::f64::consts::PI;

use ftt_core::{Axes, Condition, Error, Field, Operator, Problem, diff, unknown, x};
use rand::RngExt;

use crate::Draw;
use crate::products::Products;
use crate::reference::graded;
use crate::verdicts::{self, Case, Run, Truth};

const QUICK_DRAWS: u64 = 12;
const STREAM: u64 = 4;
/// Every factor has its shape within so many sides of its axis's origin, and these cells resolve it there.
const REACH: f64 = 20.0;
const CELLS: usize = 120;
/// Enough to integrate a density to rounding on those cells.
const NODES_IN_CELL: usize = 16;

/// A box whose sides give each axis its origin and its scale, though it may run on past them.
struct Open {
    draw: Draw,
    ends: Vec<[f64; 2]>,
    tail_power: f64,
}

impl Open {
    fn new(seed: u64) -> Open {
        let mut draw = Draw::on_box(seed, STREAM, &[1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 5, 10]);
        let unbounded = draw.rng.random_range(0..draw.sides.len());
        let ends = (0..draw.sides.len()).map(|axis| {
            if draw.rng.random_bool(0.4) {
                let shift = draw.length(axis) * draw.between(-1.0, 1.0) * 10f64.powf(draw.between(0.0, 3.0));
                draw.sides[axis] = draw.sides[axis].map(|end| end + shift);
            }
            let [lower, upper] = draw.sides[axis];
            match draw.rng.random_range(0..if axis == unbounded { 6 } else { 8 }) {
                0..3 => [f64::NEG_INFINITY, f64::INFINITY],
                3 | 4 => [lower, f64::INFINITY],
                5 => [f64::NEG_INFINITY, upper],
                _ => [lower, upper],
            }
        });
        let ends = ends.collect();
        draw.story.push(format!("ends {ends:?}, scaled to {:?}", draw.sides));
        Open { draw, ends, tail_power: f64::INFINITY }
    }

    fn is_bounded(&self, axis: usize) -> bool {
        self.ends[axis].iter().all(|end| end.is_finite())
    }

    fn breaks(&self) -> Vec<Vec<f64>> {
        let of_axis = |(axis, &[lower, upper]): (usize, &[f64; 2])| {
            let (origin, reach) = (self.draw.sides[axis][0], REACH * self.draw.length(axis));
            let shaped = graded([lower.max(origin - reach), upper.min(origin + reach)], CELLS, &[], 2.0);
            let mut breaks = [vec![lower], shaped, vec![upper]].concat();
            breaks.dedup();
            breaks
        };
        self.ends.iter().enumerate().map(of_axis).collect()
    }

    /// `−log` of a factor that peaks where `z` is zero. If its tail is a power, that is at least `least_power`.
    fn depth(&mut self, z: &Field, least_power: Option<f64>) -> Field {
        let (base, strength) = (1.0 + z.pow(2.0), self.draw.between(0.5, 3.0));
        let (depth, name) = match (self.draw.rng.random_range(0..6), least_power) {
            (0 | 1, Some(least)) => {
                let power = least + (2.0 * (strength - 0.5)).floor() / 2.0;
                self.tail_power = self.tail_power.min(power);
                (power / 2.0 * base.ln(), format!("power {power}"))
            }
            (0 | 2, _) => (strength * base.sqrt(), format!("exponential {strength:.3}")),
            (3, _) => (z.pow(2.0) / 2.0 + 0.3 * strength * (2.0 * z).cos(), format!("rippled {strength:.3}")),
            _ => (z.pow(2.0) / 2.0, "Gaussian".into()),
        };
        self.draw.story.push(name);
        depth
    }

    /// A coordinate that is zero near the axis's side, and runs at about its scale.
    fn near_side(&mut self, axis: usize) -> Field {
        let (centre, width) = (self.draw.between(0.0, 1.0), self.draw.between(0.5, 2.0));
        self.draw.story.push(format!("x{} at {centre:.3} wide {width:.3}", axis + 1));
        (self.draw.t(axis) - centre) / width
    }

    /// One or two terms. With a `clock` they change in size, and on one axis they travel and widen.
    fn solution(&mut self, clock: &Field) -> Products {
        let (dimension, mut terms) = (self.ends.len(), Vec::new());
        let mut size = 10f64.powf(self.draw.between(-6.0, 6.0));
        for _ in 0..=self.draw.choose("terms", 2) {
            let factor = |axis: usize| {
                let mut z = self.near_side(axis);
                if self.is_bounded(axis) {
                    return 1.0 + self.draw.between(-0.7, 0.7) * (2.0 * z).sin();
                }
                // A second term may be a small peak some way off.
                if !terms.is_empty() && self.ends[axis][1].is_infinite() {
                    z = z - self.draw.between(0.0, 5.0);
                }
                if dimension == 1 {
                    let inward = if self.ends[axis][1].is_infinite() { 1.0 } else { -1.0 };
                    z = (z - inward * self.draw.between(0.0, 3.0) * clock)
                        / (1.0 + self.draw.between(0.0, 1.0) * clock);
                }
                (-self.depth(&z, Some(1.0))).exp()
            };
            let mut factors: Vec<Field> = (0..dimension).map(factor).collect();
            factors[0] = size * (self.draw.between(-2.0, 2.0) * clock).exp() * &factors[0];
            size *= 10f64.powf(-self.draw.between(0.0, 3.0));
            terms.push(factors);
        }
        Products(terms)
    }

    /// In units of the sides. Its reaction is positive far out, so that only one solution decays.
    fn operator(&mut self) -> Operator {
        let u = unknown(self.ends.len());
        let (varied, form) = (self.draw.rng.random_range(0..self.ends.len()), self.draw.choose("form", 5));
        let (z, strength) = (self.draw.t(varied), 10f64.powf(self.draw.between(-1.0, 1.0)));
        self.draw.story.push(format!("along x{}, strength {strength:.3}", varied + 1));
        let mut terms = vec![strength * &u];
        for axis in 0..self.ends.len() {
            let length = self.draw.length(axis);
            let diffusion = if form == 0 { 1.5 + z.tanh() } else { 1.0.into() };
            terms.push(-length * diff(&(length * diffusion * diff(&u, axis)), axis));
        }
        match form {
            1 => terms.push(
                self.draw.between(-1.0, 1.0) * strength.sqrt() * self.draw.length(varied) * diff(&u, varied),
            ),
            2 => terms.push(3.0 / (1.0 + z.pow(2.0)) * &u),
            _ => {}
        }
        Operator::sum(terms)
    }

    fn source_problem(&mut self, exact: &Field, run: Option<&Run>) -> Result<Problem, Error> {
        let (axes, mut operator) = (Axes::new(&self.ends)?, self.operator());
        let dimension = self.ends.len();
        let problem = match run {
            None => axes.steady(operator.clone(), operator.apply(exact)?),
            Some(run) => {
                operator = operator + run.span * diff(&unknown(dimension), dimension);
                axes.in_time(
                    operator.clone(),
                    operator.apply(exact)?,
                    run.starting_from(vec![exact.clone()])?,
                )
            }
        }?;
        self.draw.any_boundary(problem, exact)
    }

    /// The potential `φ″/φ + eigenvalue` has the positive `φ` for its ground state, with Robin's condition on each face.
    /// Or the drift `φ′/φ` has it for its steady density, and the same condition lets nothing through.
    fn balanced(&mut self, eigenvalue: Option<f64>) -> Result<(Problem, Products), Error> {
        let (axes, u) = (Axes::new(&self.ends)?, unknown(self.ends.len()));
        let (mut terms, mut depths) = (Vec::from_iter(eigenvalue.map(|value| value * &u)), Vec::new());
        for axis in 0..self.ends.len() {
            let z = self.near_side(axis);
            let depth = match self.is_bounded(axis) {
                true => self.draw.between(-1.0, 1.0) * (PI * self.draw.t(axis)).cos(),
                // A state with a power tail would lie at the edge of the continuous spectrum.
                false => self.depth(&z, eigenvalue.is_none().then_some(3.0)),
            };
            let (slope, area) = (depth.derivative(axis)?, self.draw.length(axis).powi(2));
            terms.push(-area * diff(&diff(&u, axis), axis));
            terms.push(match eigenvalue {
                Some(_) => area * (slope.pow(2.0) - slope.derivative(axis)?) * &u,
                None => -area * diff(&(slope * &u), axis),
            });
            depths.push(depth);
        }
        let mut problem = match eigenvalue {
            Some(_) => axes.eigenpairs(Operator::sum(terms), 1.0, 1),
            None => axes.steady(Operator::sum(terms), 0.0),
        }?;
        for (axis, side) in problem.faces() {
            let reaction = side.normal() * depths[axis].derivative(axis)?;
            problem = problem.face(axis, side, Condition::robin(reaction, 0.0))?;
        }
        let mut exact = Products(vec![depths.iter().map(|depth| (-depth).exp()).collect()]);
        let table = exact.snapshot_on(&self.breaks(), &[], 0.0).tabulated(NODES_IN_CELL);
        let size =
            if eigenvalue.is_some() { table.energy.sqrt() } else { table.term_integrals(|_, _| 1.0)[0] };
        exact.0[0][0] = &exact.0[0][0] / size;
        Ok((if eigenvalue.is_some() { problem } else { problem.with_constraint(1.0, 1.0)? }, exact))
    }
}

fn manufactured(seed: u64, run: &Run) -> Case {
    let mut open = Open::new(seed);
    let dimension = open.ends.len();
    let kinds =
        ["source", "source", "source", "in time", "in time", "eigenproblem", "eigenproblem", "density"];
    let kind = kinds[open.draw.rng.random_range(0..kinds.len())];
    let eigenvalue = (kind == "eigenproblem").then(|| open.draw.between(1.0, 10.0));
    let (problem, exact) = match kind {
        "source" | "in time" => {
            let run = Some(run).filter(|_| kind == "in time");
            open.draw.story.extend(run.map(|run| format!("span {:?}, {run}", run.span)));
            let exact = open.solution(&run.map_or(0.0.into(), |run| (x(dimension) - run.start) / run.span));
            (open.source_problem(&exact.field(), run), exact)
        }
        _ => match open.balanced(eigenvalue) {
            Ok((problem, exact)) => (Ok(problem), exact),
            Err(refusal) => (Err(refusal), Products(Vec::new())),
        },
    };
    let (breaks, run) = (open.breaks(), run.clone());
    let truth = Truth {
        eigenvalues: Vec::from_iter(eigenvalue),
        tail_power: open.tail_power,
        ..Truth::new(move |share| exact.snapshot_on(&breaks, &[], run.time(share)))
    };
    let digits = match dimension {
        1 => 9.0,
        2 => 7.0,
        _ => 5.0,
    };
    Case { kind, problem, story: open.draw.story.join(", "), digits, truth }
}

#[test]
fn verdicts_are_true() {
    verdicts::check(manufactured, QUICK_DRAWS);
}
