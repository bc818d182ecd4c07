//! Outputs of manufactured steady problems and eigenproblems.

use std::f64::consts::PI;

use ftt_core::{Condition, Domain, Error, Field, Operator, Problem, Side, diff, unknown};
use rand::RngExt;

use crate::Draw;
use crate::products::Products;
use crate::verdicts::{self, Case, Run, Truth};

const QUICK_DRAWS: u64 = 16;
const STREAM: u64 = 3;
/// More in a term make the draws in ten dimensions slow.
const SHARP_FACTORS: f64 = 1.5;

fn source_problem(draw: &mut Draw, periodic: &[bool], exact: &Field) -> Result<Problem, Error> {
    let operator = draw.operator(periodic, false);
    let source = operator.apply(exact)?;
    let mut problem = Problem::new(Domain::cuboid(&draw.sides)?, operator, source)?
        .boundary(Condition::dirichlet(exact))?;
    let is_mixed = draw.choose("mixed", 2) == 1;
    for axis in 0..periodic.len() {
        if periodic[axis] {
            problem = problem.periodic(axis)?;
        } else if is_mixed {
            problem = draw.any_faces(problem, axis, exact)?;
        }
    }
    Ok(problem)
}

/// A positive factor `φ` along `axis`, and the potential `φ″/φ` in which its energy is zero.
fn mode_and_potential(draw: &mut Draw, axis: usize, is_insulated: bool) -> [Field; 2] {
    let angle = PI * draw.t(axis);
    let (depth, waves) =
        (draw.between(-2.0, 2.0), if is_insulated { draw.between(1.0, 4.0).floor() } else { 1.0 });
    draw.story.push(format!("depth {depth:?}, waves {waves}"));
    let (cosine, sine) = ((waves * &angle).cos(), (waves * &angle).sin());
    let (mode, potential) =
        ((depth * &cosine).exp(), (PI * waves).powi(2) * depth * (depth * sine.pow(2.0) - &cosine));
    if is_insulated {
        [mode, potential]
    } else {
        [mode * sine, potential - PI * PI * (1.0 + 2.0 * depth * cosine)]
    }
}

/// The problem, and its first mode with a norm of 1.
fn eigenproblem(draw: &mut Draw, eigenvalue: f64) -> (Result<Problem, Error>, Products) {
    let u = unknown(draw.sides.len());
    let (mut terms, mut factors, mut insulated) = (vec![eigenvalue * &u], Vec::new(), Vec::new());
    for axis in 0..draw.sides.len() {
        let is_insulated = draw.choose("insulated", 2) == 1;
        let [mode, potential] = mode_and_potential(draw, axis, is_insulated);
        terms.push(potential * &u - draw.length(axis).powi(2) * diff(&diff(&u, axis), axis));
        factors.push(mode);
        insulated.extend(Side::BOTH.map(|side| (axis, side)).into_iter().filter(|_| is_insulated));
    }
    let mut mode = Products(vec![factors]);
    mode.0[0][0] = &mode.0[0][0] / mode.snapshot(&draw.sides, 0.0).norm();
    let problem = Problem::weighted_eigenpairs(
        Domain::cuboid(&draw.sides).unwrap(),
        Operator::sum(terms),
        Field::from(1.0),
        1,
    );
    let insulate = |problem: Problem, (axis, side)| problem.face(axis, side, Condition::neumann(0.0));
    (problem.and_then(|problem| insulated.into_iter().try_fold(problem, insulate)), mode)
}

fn manufactured(seed: u64, _: &Run) -> Case {
    let mut draw = Draw::on_box(seed, STREAM, &[1, 1, 1, 2, 2, 2, 3, 3, 5, 10]);
    let eigenvalue = draw.rng.random_bool(0.35).then(|| draw.between(5.0, 50.0));
    let (kind, (problem, exact)) = match eigenvalue {
        Some(eigenvalue) => ("eigenproblem", eigenproblem(&mut draw, eigenvalue)),
        None => {
            let periodic: Vec<bool> = (0..draw.sides.len()).map(|_| draw.rng.random_bool(0.1)).collect();
            let exact = draw.products(&periodic, SHARP_FACTORS);
            ("source", (source_problem(&mut draw, &periodic, &exact.field()), exact))
        }
    };
    let story = format!("{}, sides {:?}", draw.story.join(", "), draw.sides);
    let digits = if draw.sides.len() <= 2 { 9.0 } else { 7.0 };
    let truth = Truth {
        eigenvalues: Vec::from_iter(eigenvalue),
        ..Truth::new(move |_| exact.snapshot(&draw.sides, 0.0))
    };
    Case { kind, problem, story, digits, truth }
}

#[test]
fn verdicts_are_true() {
    verdicts::check(manufactured, QUICK_DRAWS);
}
