//! `−(a u′)′ = 1` on a rod with a free tip, where `a` is a function of the random field `g = Σ weightₖ yₖ cos(k π x)`.
//!
//! Then `u = ∫ (1 − x) / a`. With `1/a` a sum of exponentials of `g`, and a cosine series through a few places,
//! that is a sum of products.

use std::f64::consts::PI;
use std::rc::Rc;

use super::parameters::{Dependence, Input, Parameters};
use crate::draw::Draw;
use crate::factors::{along, cells, scaled, sum};
use crate::formula::Formula;
use crate::in_time::Drawn;
use crate::reference::Rule;
use crate::statement::{Face, Goal, Statement, Term};
use crate::verdicts::{Run, Truth, laws};

const MOST_TERMS: usize = 8;
/// The places. They hold the fourth harmonic of the last term, whose weight is a hundredth, and so `u` to about 1e-10.
const PLACES: usize = 36;
/// An affine field stays within this of zero, where so many of Laguerre's nodes give `1 / (1 + g)` to 1e-10.
const LARGEST_AFFINE: f64 = 0.55;
const LAGUERRE_NODES: usize = 12;

/// `∫₀ˣ (1 − s) c(s) ds` and its slope, where the cosine series `c` is 1 at `place` and 0 at the other places.
fn response(place: f64) -> impl Fn(f64) -> [f64; 2] {
    let amplitudes: Vec<f64> = (1..PLACES).map(|index| 2.0 * (PI * index as f64 * place).cos()).collect();
    move |at| {
        let waves = (1..).zip(&amplitudes).map(|(index, &amplitude)| {
            let rate = PI * f64::from(index);
            let (sine, cosine) = (rate * at).sin_cos();
            scaled(amplitude, [((1.0 - at) * sine + (1.0 - cosine) / rate) / rate, (1.0 - at) * cosine])
        });
        scaled(1.0 / PLACES as f64, sum(waves.chain([[at * (1.0 - at / 2.0), 1.0 - at]])))
    }
}

/// `conductivity` is `a` as a function of `g`, and `1/a = Σ weight · exp(−rate · g)` over the rule `rates`.
fn rod(
    draw: &mut Draw,
    law: ftt_core::Law,
    weights: &[f64],
    conductivity: fn(Formula) -> Formula,
    rates: Rule,
) -> Drawn {
    let (axis, mut parameters) = (draw.axes(1)[0], Parameters::after_axes(1));
    let inputs: Rc<[(f64, f64, Input)]> = (1..)
        .zip(weights)
        .map(|(index, &weight)| (PI * f64::from(index), weight, parameters.add(law, 1.0)))
        .collect();
    let waves = inputs
        .iter()
        .map(|&(frequency, weight, input)| weight * input.formula() * (frequency * axis.past(0.0)).cos());
    let terms = vec![(Term::Divergence, axis.length().powi(2) * conductivity(Formula::sum(waves)))];
    let mut statement = Statement::new(&[axis], terms, Goal::Source(1.0.into()));
    statement.set_faces(0, [Face::Value(0.0.into()), Face::insulated()]);

    let mut terms = Vec::new();
    for place in (0..PLACES).map(|index| (index as f64 + 0.5) / PLACES as f64) {
        let in_space = along(axis, response(place));
        for &(rate, share) in &rates.0 {
            let of_input = |&(frequency, weight, input): &(f64, f64, Input)| {
                let exponent = -rate * weight * (frequency * place).cos();
                input.through(move |value| (exponent * value).exp())
            };
            let dependences: Vec<Dependence> =
                inputs.iter().map(of_input).chain([Input::FIXED.through(move |_| share)]).collect();
            terms.push(parameters.term(vec![in_space.clone()], &dependences));
        }
    }
    let (statement, breaks) = (statement.with_parameters(&parameters.laws), [cells(axis, 12, &[])]);
    let digits = if weights.len() <= 3 { 7.0 } else { 5.0 };
    (statement, Truth::new(move |_| parameters.snapshot(&breaks, &terms)), digits)
}

/// The first is 1.
fn decaying_weights(draw: &mut Draw) -> Vec<f64> {
    let decay = draw.between(2.0, 3.0);
    (1..=1 + draw.below(MOST_TERMS)).map(|index| (index as f64).powf(-decay)).collect()
}

pub fn exponential(draw: &mut Draw, _: &Run) -> Drawn {
    let (law, largest) = draw.pick(&[(laws::STANDARD[0], 1.0), (laws::STANDARD[1], 0.5)]);
    let size = largest * draw.between(0.2, 1.0);
    let weights: Vec<f64> = decaying_weights(draw).iter().map(|weight| size * weight).collect();
    rod(draw, law, &weights, |field| field.exp(), Rule(vec![(1.0, 1.0)]))
}

pub fn affine(draw: &mut Draw, _: &Run) -> Drawn {
    let mut weights = decaying_weights(draw);
    let size = LARGEST_AFFINE * draw.between(0.3, 1.0) / weights.iter().sum::<f64>();
    weights.iter_mut().for_each(|weight| *weight *= size);
    rod(draw, laws::STANDARD[0], &weights, |field| 1.0 + field, Rule::laguerre(LAGUERRE_NODES))
}

#[test]
fn a_sum_of_exponentials_holds_the_reciprocal_of_an_affine_field() {
    for field in [-LARGEST_AFFINE, 0.0, LARGEST_AFFINE] {
        let Rule(rates) = Rule::laguerre(LAGUERRE_NODES);
        let reciprocal: f64 = rates.iter().map(|(rate, share)| share * (-rate * field).exp()).sum();
        assert!((reciprocal * (1.0 + field) - 1.0).abs() < 1e-9);
    }
}
