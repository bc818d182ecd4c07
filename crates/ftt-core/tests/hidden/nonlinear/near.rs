//! Equations in time on all of space that are wanted at one point.

use std::f64::consts::SQRT_2;

use super::evolving::nagumo_speed;
use super::squared_slope;
use crate::draw::Draw;
use crate::formula::{Formula, u};
use crate::in_time::{Drawn, evolution};
use crate::reference::hopf::Ripple;
use crate::reference::{Rule, graded};
use crate::statement::Term;
use crate::unbounded::{Extent, Frame};
use crate::verdicts::{Run, Truth};

fn frames(draw: &mut Draw, dimensions: &[usize]) -> Vec<Frame> {
    let (dimension, unit) = (draw.pick(dimensions), draw.unit());
    (0..dimension).map(|index| Frame::draw(draw, index, Extent::Whole, unit)).collect()
}

/// `u_t + terms = source` from `start`, whose solution ends with `value` at these `places` in `z`.
fn wanted_at(
    (frames, places): (&[Frame], &[f64]),
    run: &Run,
    terms: Vec<(Term, Formula)>,
    [source, start]: [Formula; 2],
    value: f64,
) -> Drawn {
    let point: Vec<f64> =
        frames.iter().zip(places).map(|(frame, z)| frame.origin + frame.scale * z).collect();
    let mut statement = evolution(&Frame::axes(frames), &run.end_only(), terms, source, vec![start]);
    statement.near = Some(point.clone());
    (statement, Truth::near(point, value), 8.0)
}

/// `u_t + drift · ∇u + |∇u|² / 2 = ν Δu` from a sum of cosines, each axis with its own numbers.
pub fn ripples(draw: &mut Draw, run: &Run) -> Drawn {
    let (frames, size) = (frames(draw, &[1, 1, 2, 2, 3, 5, 10, 20]), draw.sign() * draw.unit());
    let (mut terms, mut places, mut start, mut value) = (Vec::new(), Vec::new(), Formula::from(0.0), 0.0);
    for frame in &frames {
        let viscosity = draw.power_of_ten(-1.5, -0.3);
        let ripple = Ripple { height: viscosity * draw.between(0.3, 3.0), frequency: 1.0, viscosity };
        let (place, drift) = (draw.between(-3.0, 3.0), draw.pick(&[0.0, 1.0]) * draw.between(-2.0, 2.0));
        terms.extend([
            frame.diffusion(viscosity),
            (Term::Drift(frame.index), (drift * frame.scale).into()),
            squared_slope(frame.index, frame.scale, 0.5 / size),
        ]);
        // Raised, so that the value is not near zero.
        start = start + size * ripple.height * (2.0 + frame.z().cos());
        value += size * (2.0 * ripple.height + ripple.at(place - drift, 1.0)[0]);
        places.push(place);
    }
    wanted_at((&frames, &places), run, terms, [0.0.into(), start], value)
}

/// `u_t + strength · |∇u|² = Δu / 2` from `log(floor + |z|²)`. `exp(−2 · strength · u)` solves the heat equation.
pub fn radial(draw: &mut Draw, run: &Run) -> Drawn {
    /// A standard normal point is further than this from the sphere of radius `√d` with a chance below rounding.
    const SHELL: f64 = 10.0;
    let (frames, size) = (frames(draw, &[1, 2, 3, 5, 10, 20, 30, 50]), draw.unit());
    let dimension = frames.len() as f64;
    let (strength, floor) = (draw.between(0.1, 1.0), draw.power_of_ten(0.0, 1.5));
    let terms = frames
        .iter()
        .flat_map(|frame| [frame.diffusion(0.5), squared_slope(frame.index, frame.scale, strength / size)]);
    let start = size * (floor + Formula::sum(frames.iter().map(|frame| frame.z().pow(2.0)))).ln();

    let rule = Rule::composite(&graded([0.0, dimension.sqrt() + SHELL], 40, &[], 2.0), 12);
    let density = |r: f64| r.powf(dimension - 1.0) * (-r * r / 2.0).exp();
    let mean = rule.mean(|r| density(r) * (floor + r * r).powf(-2.0 * strength)) / rule.mean(density);
    let value = -size * mean.ln() / (2.0 * strength);
    wanted_at((&frames, &vec![0.0; frames.len()]), run, terms.collect(), [0.0.into(), start], value)
}

/// Nagumo's plane front, oblique to every axis.
pub fn front(draw: &mut Draw, run: &Run) -> Drawn {
    let (frames, size) = (frames(draw, &[1, 1, 2, 2, 3, 5]), draw.unit());
    let (threshold, rate) = (draw.between(0.0, 0.45), draw.power_of_ten(-1.0, 0.0));
    let direction: Vec<f64> = frames.iter().map(|_| draw.sign() * draw.between(0.3, 1.0)).collect();
    let length = direction.iter().map(|part| part * part).sum::<f64>().sqrt();
    let places: Vec<f64> = frames.iter().map(|_| draw.between(-1.5, 1.5)).collect();
    let ahead = Formula::sum(frames.iter().zip(&direction).map(|(frame, part)| part / length * frame.z()));
    let place: f64 = places.iter().zip(&direction).map(|(z, part)| part / length * z).sum();

    let level = u() / size;
    let reaction = rate * u() * (1.0 - &level) * (level - threshold);
    let start = size / (1.0 + (ahead / SQRT_2).exp());
    let value = size / (1.0 + ((place - rate * nagumo_speed(threshold)) / SQRT_2).exp());
    let terms = frames.iter().map(|frame| frame.diffusion(rate)).collect();
    wanted_at((&frames, &places), run, terms, [reaction, start], value)
}
