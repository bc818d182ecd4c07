//! A positive function in an insulated box, and the potential that makes it a ground state under repulsion.

use std::f64::consts::PI;

use ftt_core::{Axes, Condition, Error, Field, Operator, Problem, diff, unknown};

use crate::Draw;
use crate::products::Products;
use crate::verdicts::{Case, Truth};

fn problem(draw: &mut Draw, exact: &Products, eigenvalue: f64) -> Result<Problem, Error> {
    let u = unknown(draw.sides.len());
    let volume: f64 = (0..draw.sides.len()).map(|axis| draw.length(axis)).product();
    let (strength, power) = (10f64.powf(draw.between(0.0, 2.5)), [1.0, 1.0, 2.0][draw.choose("power", 3)]);
    draw.story.push(format!("strength {strength:.1e}"));
    let repulsion = |value: Field| strength * (volume * value.pow(2.0)).pow(power);
    let mut terms = vec![(eigenvalue + repulsion(u.value()?) - repulsion(exact.field())) * &u];
    for (axis, factor) in exact.0[0].iter().enumerate() {
        let potential = factor.derivative(axis)?.derivative(axis)? / factor;
        terms.push(draw.length(axis).powi(2) * (potential * &u - diff(&diff(&u, axis), axis)));
    }
    Axes::new(&draw.sides)?.eigenpairs(Operator::sum(terms), 1.0, 1)?.boundary(Condition::neumann(0.0))
}

pub fn case(mut draw: Draw) -> Case {
    let dimension = draw.sides.len();
    let factor = |axis: usize| {
        let (depth, waves) = (draw.between(-2.0, 2.0) / dimension as f64, 1 + draw.choose("waves", 3));
        (depth * (waves as f64 * PI * draw.t(axis)).cos()).exp()
    };
    let mut exact = Products(vec![(0..dimension).map(factor).collect()]);
    exact.0[0][0] = &exact.0[0][0] / exact.snapshot(&draw.sides, 0.0).norm();
    let eigenvalue = draw.between(5.0, 50.0);
    let problem = problem(&mut draw, &exact, eigenvalue);
    let Draw { sides, story, .. } = draw;
    let truth = Truth { eigenvalues: vec![eigenvalue], ..Truth::new(move |_| exact.snapshot(&sides, 0.0)) };
    let digits = if dimension <= 2 { 9.0 } else { 6.0 };
    Case { kind: "ground state", problem, story: story.join(", "), digits, truth }
}
