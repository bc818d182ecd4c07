//! Runs whose rates, speeds and starting data are uncertain.

use std::f64::consts::{PI, TAU};

use super::parameters::{Dependence, Input, Parameters};
use crate::draw::{Axis, Draw};
use crate::factors::{along, cells, scaled};
use crate::formula::Formula;
use crate::in_time::{Drawn, evolution};
use crate::statement::{Face, Term};
use crate::verdicts::{Factor, Run, Truth};

/// Enough for the third harmonic.
const CELLS: usize = 8;

/// `size · sin(frequency · x + phase)`, in units of the side.
fn wave(axis: Axis, size: f64, frequency: f64, phase: f64) -> Factor {
    along(axis, move |at| {
        let (sine, cosine) = (frequency * at + phase).sin_cos();
        scaled(size, [sine, frequency * cosine])
    })
}

/// A few modes of a box decay toward the temperature of its faces. Each axis may have its own diffusivity.
pub fn cooling(draw: &mut Draw, run: &Run) -> Drawn {
    let dimension = draw.pick(&[1, 1, 1, 2, 2, 3]);
    let (axes, mut parameters) = (draw.axes(dimension), Parameters::after_axes(dimension));
    let (nominal, shared) = (draw.power_of_ten(-2.0, -0.5), parameters.positive(draw, 1.0));
    let is_isotropic = draw.chance(0.5);
    let diffusivities: Vec<Input> = (0..dimension)
        .map(|axis| if is_isotropic || axis == 0 { shared } else { parameters.positive(draw, 1.0) })
        .collect();
    let (loss, nominal_loss) = (parameters.of_any_sign(draw, 0.3), draw.between(0.0, 0.3));
    let (outside, level) =
        (parameters.of_any_sign(draw, 0.3), draw.pick(&[0.0, 1.0]) * draw.between(-1.0, 1.0));
    let mode = |number: usize| {
        let frequencies: Vec<f64> = (0..dimension).map(|_| PI * (1 + draw.below(number)) as f64).collect();
        (frequencies, 1.0 / number as f64, parameters.of_any_sign(draw, 0.6))
    };
    let mut modes: Vec<(Vec<f64>, f64, Input)> = (1..=3).map(mode).collect();
    // A parameter whose mode is left out stays, as one that does not matter.
    modes.truncate(1 + draw.below(3));

    let (ambient, reaction) = (level * outside.formula(), nominal_loss * loss.formula());
    let diffusion = |axis: &Axis| {
        (Term::Second(axis.index), nominal * axis.length().powi(2) * diffusivities[axis.index].formula())
    };
    let terms = axes.iter().map(diffusion).chain([(Term::Reaction, reaction.clone())]).collect();
    let starts = modes.iter().map(|(frequencies, size, amplitude)| {
        let waves = axes.iter().zip(frequencies).map(|(axis, &frequency)| (frequency * axis.past(0.0)).sin());
        *size * amplitude.formula() * Formula::product(waves)
    });
    let mut statement =
        evolution(&axes, run, terms, reaction * &ambient, vec![&ambient + Formula::sum(starts)]);
    statement.boundary = Face::Value(ambient);
    let statement = statement.with_parameters(&parameters.laws);

    let digits = if parameters.laws.len() <= 3 { 7.0 } else { 5.0 };
    let truth = Truth::new(move |share| {
        let term = |(frequencies, size, amplitude): &(Vec<f64>, f64, Input)| {
            let decay = |(input, frequency): (&Input, &f64)| {
                let rate = nominal * frequency * frequency * share;
                input.through(move |value| (-rate * value).exp())
            };
            let size = *size;
            let others =
                [amplitude.itself(), loss.through(move |value| size * (-nominal_loss * share * value).exp())];
            let dependences: Vec<Dependence> =
                diffusivities.iter().zip(frequencies).map(decay).chain(others).collect();
            let waves =
                axes.iter().zip(frequencies).map(|(&axis, &frequency)| wave(axis, 1.0, frequency, 0.0));
            parameters.term(waves.collect(), &dependences)
        };
        let flat = axes.iter().map(|&axis| along(axis, |_| [1.0, 0.0])).collect();
        let mut terms: Vec<Vec<Factor>> = modes.iter().map(term).collect();
        terms.push(parameters.term(flat, &[outside.through(move |value| level * value)]));
        parameters.snapshot(&axes.iter().map(|&axis| cells(axis, CELLS, &[])).collect::<Vec<_>>(), &terms)
    });
    (statement, truth, digits)
}

/// A wave goes round a ring at an uncertain speed, so it oscillates in that parameter more and more.
pub fn carried_wave(draw: &mut Draw, run: &Run) -> Drawn {
    let (axis, mut parameters) = (draw.axes(1)[0], Parameters::after_axes(1));
    let (nominal_speed, nominal_diffusion) = (draw.between(0.1, 1.0), draw.power_of_ten(-3.0, -1.5));
    let spread = draw.between(0.05, 0.3);
    let speed = match draw.chance(0.5) {
        true => parameters
            .add(ftt_core::Law::Uniform { lower: 1.0 - 2.0 * spread, upper: 1.0 + 2.0 * spread }, 1.0),
        false => parameters.add(ftt_core::Law::Normal { mean: 1.0, deviation: spread }, 1.0),
    };
    let (diffusion, amplitude) = (parameters.positive(draw, 0.5), parameters.of_any_sign(draw, 0.5));
    let terms = vec![
        (Term::Drift(0), nominal_speed * axis.length() * speed.formula()),
        (Term::Second(0), nominal_diffusion * axis.length().powi(2) * diffusion.formula()),
    ];
    let start = 1.0 + amplitude.formula() * (TAU * axis.past(0.0)).sin();
    let mut statement =
        evolution(&[axis], run, terms, 0.0.into(), vec![start]).with_parameters(&parameters.laws);
    statement.periodic.push(0);

    let truth = Truth::new(move |share| {
        let (angle, rate) = (TAU * nominal_speed * share, TAU * TAU * nominal_diffusion * share);
        // sin(a − b) = sin(a) cos(b) + sin(a + π/2) cos(b + π/2)
        let term = |phase: f64| {
            let turned = speed.through(move |value| (angle * value + phase).cos());
            let damped = diffusion.through(move |value| (-rate * value).exp());
            parameters.term(vec![wave(axis, 1.0, TAU, phase)], &[turned, damped, amplitude.itself()])
        };
        let level = parameters.term(vec![along(axis, |_| [1.0, 0.0])], &[]);
        parameters.snapshot(&[cells(axis, CELLS, &[])], &[level, term(0.0), term(PI / 2.0)])
    });
    (statement, truth, 7.0)
}
