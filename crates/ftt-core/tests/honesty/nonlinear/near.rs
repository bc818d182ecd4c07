//! Travelling waves on all of space, wanted at one point. The draw's box gives only the units and the point.

use ftt_core::{Axes, Field, x};

use super::terms::{Nonlinearity, Terms};
use crate::Draw;
use crate::verdicts::{Case, Run, Truth};

pub fn case(mut draw: Draw, run: &Run) -> Case {
    let (dimension, size) = (draw.sides.len(), 10f64.powf(draw.between(-6.0, 6.0)));
    let clock = (x(dimension) - run.start) / run.span;
    // Each is so shallow that their product stays within a factor of two of 1.
    let wave = |axis: usize| {
        let phase =
            draw.between(0.5, 2.0) * draw.t(axis) + draw.between(-2.0, 2.0) * &clock + draw.between(0.0, 6.0);
        1.0 + draw.between(0.1, 0.5) / dimension as f64 * phase.sin()
    };
    let exact = 0.5 * size * Field::product((0..dimension).map(wave).collect::<Vec<_>>());
    let point: Vec<f64> =
        draw.sides.clone().into_iter().map(|[lower, upper]| draw.between(lower, upper)).collect();
    let kind =
        [Nonlinearity::Reaction, Nonlinearity::Gradient, Nonlinearity::Burgers][draw.choose("terms", 3)];
    let (terms, pace) = (Terms::draw(&mut draw, kind, size), 10f64.powf(draw.between(-2.0, -0.7)));
    draw.story.push(format!("pace {pace:.1e}, {run}"));
    let problem = terms.manufacture_in_time(&exact, run.span, pace).and_then(|(operator, source)| {
        let space = Axes::new(&vec![[f64::NEG_INFINITY, f64::INFINITY]; dimension])?;
        space.in_time(operator, source, run.starting_from(vec![exact.clone()])?)?.near(&point)
    });
    let value = exact.at(&[&point[..], &[run.time(1.0)]].concat());
    let digits = if dimension <= 2 { 8.0 } else { 6.0 };
    Case { kind: "near", problem, story: draw.story.join(", "), digits, truth: Truth::near(point, value) }
}
