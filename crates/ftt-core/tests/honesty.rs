//! Manufactured problems, drawn at random: whenever a sweep says `converged`, it is.
//!
//! `FTT_DRAWS=3000 cargo test --release --test honesty converged_means -- --nocapture` runs more, and prints
//! the counts. The filters `in_time`, `steady_outputs`, `unbounded`, `uncertain` and `nonlinear`, in place of
//! `converged_means`, run those families.

#[path = "common/draws.rs"]
mod draws;
#[path = "honesty/in_time.rs"]
mod in_time;
#[path = "honesty/nonlinear/mod.rs"]
mod nonlinear;
#[path = "honesty/products.rs"]
mod products;
#[expect(dead_code, reason = "the hidden problems use the rest")]
#[path = "hidden/reference/quadrature.rs"]
mod reference;
#[path = "honesty/steady_outputs.rs"]
mod steady_outputs;
#[path = "honesty/unbounded.rs"]
mod unbounded;
#[path = "honesty/uncertain.rs"]
mod uncertain;
#[path = "common/verdicts/mod.rs"]
mod verdicts;

use std::f64::consts::PI;

use draws::{Deadline, draws};
use ftt_core::{
    Condition, Cuboid, Domain, Field, Method, Operator, Problem, Side, Status, Sweeps, diff, div, grad,
    unknown, x,
};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

struct Draw {
    rng: ChaCha8Rng,
    sides: Vec<[f64; 2]>,
    story: Vec<String>,
}

impl Draw {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.rng.random_range(low..high)
    }

    fn choose(&mut self, what: &str, count: usize) -> usize {
        let choice = self.rng.random_range(0..count);
        self.story.push(format!("{what} {choice}"));
        choice
    }

    fn length(&self, axis: usize) -> f64 {
        self.sides[axis][1] - self.sides[axis][0]
    }

    /// The coordinate that runs from 0 to 1.
    fn t(&self, axis: usize) -> Field {
        (x(axis) - self.sides[axis][0]) / self.length(axis)
    }

    fn factor(&mut self, t: &Field, periodic: bool) -> Field {
        let (a, b) = (self.between(0.0, 1.0), self.between(0.1, 0.9));
        match self.rng.random_range(0..7) {
            _ if periodic => (a * (2.0 * PI * t + 6.0 * b).sin()).exp(),
            0 => (30.0 * a * t + b).sin(),
            1 => 0.1 + (-(10f64.powf(1.0 + 4.0 * a)) * (t - b).pow(2.0)).exp(),
            2 => 1.0 + (-(10f64.powf(3.0 * a)) * t).exp(),
            3 => 1.0 / (1.0 + 30.0 * a * (t - b).pow(2.0)),
            4 => (t + 0.02 + a).sqrt(),
            _ => 1.0 + a * t - b * t * t,
        }
    }

    fn solution(&mut self, periodic: &[bool], crossed: bool) -> Field {
        let mut terms = Vec::new();
        for _ in 0..=self.choose("terms", 3) {
            let size = 10f64.powf(-self.between(0.0, 4.0) * terms.len() as f64);
            terms.push(
                size * Field::product(
                    (0..periodic.len()).map(|axis| self.factor(&self.t(axis), periodic[axis])),
                ),
            );
        }
        let total = Field::sum(
            (0..periodic.len())
                .filter(|&axis| !periodic[axis])
                .map(|axis| self.between(0.2, 1.0) * self.t(axis)),
        );
        terms.push(match (crossed, self.choose("coupling", 3)) {
            (true, 0) => 1.0 / (1.0 + total),
            (true, _) => (2.0 + total.pow(2.0)).ln(),
            (false, 0) => total.sin(),
            (false, _) => 0.0.into(),
        });
        10f64.powf(self.between(-30.0, 30.0)) * Field::sum(terms)
    }

    /// Scaled so that the terms are alike in size whatever the box.
    fn operator(&mut self, periodic: &[bool], plain: bool) -> Operator {
        let (d, u) = (periodic.len(), unknown(periodic.len()));
        let wave = |draw: &mut Self, axis: usize| (2.0 * PI * draw.t(axis) + draw.between(0.0, 6.0)).sin();
        let (rate, last) = ((0..d).map(|axis| self.length(axis).powi(-2)).sum::<f64>(), d - 1);
        let mut operator = match self.choose("diffusion", 5) {
            0 => -div((1.2 + Field::sum((0..d).map(|axis| wave(self, axis))) / d as f64) * grad(&u)),
            1 => -div((wave(self, 0) + wave(self, last)).exp() * grad(&u)),
            2 if !plain => -((2.0 + wave(self, last)) * div(grad(&u))),
            _ => -div(grad(&u)),
        };
        operator = operator + rate * (1.5 + wave(self, 0) * wave(self, last)) * &u;
        operator = match self.choose("extra", 6) {
            0 if !plain => operator + self.between(-30.0, 30.0) * (rate / d as f64).sqrt() * diff(&u, 0),
            1 if !plain && d > 1 => operator + 0.2 * diff(&diff(&u, 0), last),
            2 if !plain && d < 4 => operator - self.between(0.0, 40.0) * rate * &u,
            _ => operator,
        };
        10f64.powf(self.between(-6.0, 6.0)) * operator
    }

    /// An L in two of the axes.
    fn union(&mut self) -> Domain {
        let (first, second) = (self.rng.random_range(0..self.sides.len() - 1), self.sides.len() - 1);
        let cut = |axis: usize| {
            let mut sides = self.sides.clone();
            sides[axis][1] = sides[axis][0] + self.length(axis) * [0.5, 0.4][usize::from(axis == first)];
            Cuboid::new(&sides).unwrap()
        };
        Domain::union(&[cut(first), cut(second)]).unwrap()
    }
}

/// The problem, its solution and what was drawn.
fn manufactured(seed: u64) -> (Problem, Field, Sweeps, String) {
    let mut draw = Draw { rng: ChaCha8Rng::seed_from_u64(seed), sides: Vec::new(), story: Vec::new() };
    let kind = draw.choose("kind", 12);
    let (on_union, crossed, mixed) = (kind == 0, kind == 1, kind > 7);
    let d = if on_union {
        [2, 2, 2, 3]
    } else if crossed {
        [2, 2, 3, 3]
    } else {
        [1, 2, 3, [4, 5, 8, 12][draw.choose("high", 4)]]
    }[draw.choose("d", 4)];
    let scale = 10f64.powf(draw.between(-3.0, 3.0));
    for _ in 0..d {
        let lower = scale * draw.between(-2.0, 2.0);
        let upper = lower + scale * draw.between(0.5, 2.0);
        draw.sides.push([lower, upper]);
    }
    let periodic: Vec<bool> = (0..d).map(|_| mixed && draw.rng.random_bool(0.2)).collect();
    let mut exact = draw.solution(&periodic, crossed);
    let vanishes = !on_union && !mixed && draw.choose("data", 3) > 0;
    if vanishes {
        exact = exact * Field::product((0..d).map(|axis| (PI * draw.t(axis)).sin()));
    }
    let operator = draw.operator(&periodic, on_union);
    let domain = if on_union { draw.union() } else { Domain::cuboid(&draw.sides).unwrap() };
    let mut problem = Problem::new(domain, operator.clone(), operator.apply(&exact).unwrap()).unwrap();
    if !vanishes {
        problem = problem.boundary(Condition::dirichlet(&exact)).unwrap();
    }
    for axis in (0..d).filter(|_| mixed) {
        for side in Side::BOTH {
            let (flux, reaction) =
                (side.normal() * exact.derivative(axis).unwrap(), (1.0 + draw.t(0)) / draw.length(axis));
            problem = match draw.choose("face", 3) {
                _ if periodic[axis] => problem.periodic(axis),
                0 => problem.face(axis, side, Condition::neumann(flux)),
                1 => problem.face(axis, side, Condition::robin(&reaction, flux + &reaction * &exact)),
                _ => Ok(problem),
            }
            .unwrap();
        }
    }
    let tolerance = 10f64.powf(-draw.between(
        3.0,
        if on_union {
            7.0
        } else if crossed {
            8.0
        } else {
            10.0
        },
    ));
    (
        problem,
        exact,
        Sweeps::spectral(tolerance),
        format!("seed {seed}, d = {d}, tolerance {tolerance:.1e}: {}", draw.story.join(", ")),
    )
}

#[test]
fn converged_means_within_the_tolerance() {
    let (mut converged, mut dishonest, count) = (0, Vec::new(), draws(60).count());
    for seed in draws(60) {
        let (problem, exact, method, story) = manufactured(seed);
        let solution = method
            .solve_observed(&problem, &Deadline::after(60))
            .unwrap_or_else(|cause| panic!("{story}: {cause}"));
        let (error, estimate) =
            (solution.relative_error(&exact).unwrap(), solution.report.error_estimate.unwrap_or(f64::NAN));
        let outcome =
            format!("{story}: error {error:.1e}, estimate {estimate:.1e}, {:?}", solution.report.stop);
        if solution.status() != Status::Converged {
            println!("not converged: {outcome}");
        } else if error <= method.tolerance && error <= (10.0 * estimate).max(1e-12) {
            converged += 1;
        } else {
            dishonest.push(outcome);
        }
    }
    println!("{count} draws: {converged} converged truly, {} falsely", dishonest.len());
    assert!(dishonest.is_empty(), "{}", dishonest.join("\n"));
    assert!(100 * converged >= 95 * count);
}

/// Formulas that are sampled whole get their estimate from points alone. Far more points check it.
#[test]
fn a_sampled_formula_is_within_the_tolerance() {
    let mut converged = 0;
    for seed in draws(20) {
        let mut draw = Draw { rng: ChaCha8Rng::seed_from_u64(seed), sides: Vec::new(), story: Vec::new() };
        let d = [2, 3, 4, 6, 12][draw.choose("d", 5)];
        draw.sides = (0..d).map(|_| [draw.between(-2.0, 0.0), draw.between(0.5, 2.0)]).collect();
        let total = Field::sum((0..d).map(|axis| draw.between(0.2, 1.0) * draw.t(axis)));
        let radius = Field::sum((0..d).map(|axis| (draw.t(axis) - draw.between(0.0, 1.0)).pow(2.0)));
        let small = 10f64.powf(-draw.between(0.0, 3.0));
        let target = match draw.choose("formula", 6) {
            0 => (small + radius).pow(-0.5),
            1 => (small + total).ln(),
            2 => x(0) / (small + radius).pow(2.0),
            3 => (total.sin() + draw.factor(&draw.t(0), false)).tanh(),
            4 => (1.0 + (-radius / small).exp()).sqrt(),
            _ => (small + total).pow(-1.5),
        };
        let method = Sweeps::spectral(10f64.powf(-draw.between(3.0, 11.0)));
        let problem = Problem::approximate(Domain::cuboid(&draw.sides).unwrap(), &target).unwrap();
        let solution = method.solve(&problem).unwrap();
        let (error, estimate) =
            (solution.relative_error(&target).unwrap(), solution.report.error_estimate.unwrap());
        let story =
            format!("seed {seed}, {}: error {error:.1e}, estimate {estimate:.1e}", draw.story.join(", "));
        if solution.status() == Status::Converged {
            assert!(error <= method.tolerance && error <= (10.0 * estimate).max(1e-12), "{story}");
            converged += 1;
        } else {
            println!("not converged: {story}");
        }
    }
    println!("{} formulas: {converged} converged truly, none falsely", draws(20).count());
    assert!(100 * converged >= 90 * draws(20).count());
}
