//! Sums of products on a box, steady or in time.

use ftt_core::{Condition, Domain, Error, Field, Problem, unknown, x};

use super::terms::{Nonlinearity, Terms};
use crate::Draw;
use crate::products::{CELLS, Products};
use crate::verdicts::{Case, Run, Truth};

/// How many factors of a term have waves, peaks or layers, on average: if it is steady, and in time.
const SHARP_FACTORS: [f64; 2] = [0.8, 0.4];

/// About the most that `|u|` can be, so that the nonlinear terms count and do not overflow.
fn bound(Products(terms): &Products, sides: &[[f64; 2]]) -> f64 {
    let peak = |(factor, [lower, upper]): (&Field, &[f64; 2])| {
        let places: Vec<f64> =
            (0..=CELLS).map(|k| lower + (upper - lower) * k as f64 / CELLS as f64).collect();
        factor.substitute(&|_| x(0)).values(&places, 1).into_iter().map(f64::abs).fold(0.0, f64::max)
    };
    terms.iter().map(|term| term.iter().zip(sides).map(peak).product::<f64>()).sum()
}

/// A term's size through the run, which is at most 1.
fn amplitude(draw: &mut Draw, clock: &Field) -> Field {
    let (when, strength) = (draw.between(0.1, 0.9), draw.between(0.0, 1.0));
    match draw.choose("amplitude", 4) {
        0 => (-4.0 * strength * clock).exp(),
        1 => (4.0 * strength * (clock - 1.0)).exp(),
        2 => (12.0 * strength * clock + 6.0 * when).cos(),
        _ => 0.6 + 0.4 * ((clock - when) * 10f64.powf(0.5 + 1.5 * strength)).tanh(),
    }
}

/// Each face radiates, but for some of those after the first. `|u|³ u` keeps the law monotone where `u` is negative.
fn radiating(draw: &mut Draw, problem: Problem, exact: &Field, size: f64) -> Result<Problem, Error> {
    let u = unknown(draw.sides.len()).value()?;
    problem.faces().into_iter().enumerate().try_fold(problem, |problem, (index, (axis, side))| {
        if index > 0 && draw.choose("radiates", 2) == 0 {
            return draw.any_face(problem, (axis, side), exact);
        }
        let emissivity = 10f64.powf(draw.between(-0.5, 2.0)) / draw.length(axis);
        let reaction = |value: &Field| emissivity * (value / size).abs().pow(3.0);
        let flux = side.normal() * exact.derivative(axis)? + reaction(exact) * exact;
        problem.face(axis, side, Condition::robin(reaction(&u), flux))
    })
}

fn problem(
    draw: &mut Draw,
    kind: Nonlinearity,
    exact: &Field,
    size: f64,
    run: Option<&Run>,
) -> Result<Problem, Error> {
    let (terms, domain) = (Terms::draw(draw, kind, size), Domain::cuboid(&draw.sides)?);
    let problem = match run {
        Some(run) => {
            let pace = 10f64.powf(draw.between(-2.0, 0.5));
            draw.story.push(format!("pace {pace:.1e}, {run}"));
            let (operator, source) = terms.manufacture_in_time(exact, run.span, pace)?;
            Problem::in_time(domain, operator, source, run.starting_from(vec![exact.clone()])?)
        }
        None => {
            terms.manufacture(exact).and_then(|(operator, source)| Problem::new(domain, operator, source))
        }
    }?;
    match kind {
        Nonlinearity::Radiation => radiating(draw, problem, exact, size),
        Nonlinearity::Reaction | Nonlinearity::Gradient => draw.any_boundary(problem, exact),
        // A given slope would let in a flux that grows with u, and there could be several solutions.
        _ => problem.boundary(Condition::dirichlet(exact)),
    }
}

pub fn case(name: &'static str, kind: Nonlinearity, mut draw: Draw, run: Option<&Run>) -> Case {
    let dimension = draw.sides.len();
    let mut exact = draw.products(&vec![false; dimension], SHARP_FACTORS[usize::from(run.is_some())]);
    let size = bound(&exact, &draw.sides);
    if let Some(run) = run {
        let clock = (x(dimension) - run.start) / run.span;
        exact.0.iter_mut().for_each(|term| term[0] = &term[0] * amplitude(&mut draw, &clock));
    }
    let problem = problem(&mut draw, kind, &exact.field(), size, run);
    let digits = match (dimension, run) {
        (1, None) => 9.0,
        (1, Some(_)) | (2, None) => 8.0,
        (_, None) => 6.0,
        _ => 5.0,
    };
    let (Draw { sides, story, .. }, run) = (draw, run.cloned());
    let truth =
        Truth::new(move |share| exact.snapshot(&sides, run.as_ref().map_or(0.0, |run| run.time(share))));
    Case { kind: name, problem, story: story.join(", "), digits, truth }
}
