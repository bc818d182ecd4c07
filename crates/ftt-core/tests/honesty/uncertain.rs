//! Manufactured problems with uncertain parameters. The source, the faces and the start have them as the solution does.

use std::f64::consts::PI;

use ftt_core::{Axes, Error, Field, Law, Operator, Problem, diff, unknown, x};
use rand::RngExt;

use crate::Draw;
use crate::products::CELLS;
use crate::reference::graded;
use crate::verdicts::{self, Case, Run, Truth, laws};

const QUICK_DRAWS: u64 = 12;
const STREAM: u64 = 5;
/// Few, since the other draws have many, and here the parameters are on trial.
const SHARP_FACTORS: f64 = 0.4;
const COUNTS: [usize; 12] = [1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 8];

/// Where a parameter stands in the operator.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Part {
    /// A term of a random field, which the diffusion has linearly or through `exp`.
    AffineTerm,
    ExponentTerm,
    Diffusion,
    Reaction,
    Drift,
    /// Nowhere, so only in the data.
    Data,
}

struct Parameter {
    part: Part,
    law: Law,
    /// The parameter over its size.
    value: Field,
}

impl Parameter {
    fn draw(draw: &mut Draw, part: Part, axis: usize) -> Parameter {
        let is_standard = matches!(part, Part::AffineTerm | Part::ExponentTerm);
        let size = if is_standard { 1.0 } else { 10f64.powf(draw.between(-3.0, 3.0)) };
        let law = match part {
            Part::AffineTerm => laws::STANDARD[0],
            Part::ExponentTerm => laws::STANDARD[draw.rng.random_range(0..laws::STANDARD.len())],
            Part::Diffusion | Part::Reaction => laws::positive(size, &mut draw.rng),
            Part::Drift => Law::Uniform { lower: -size, upper: size * draw.between(0.0, 2.0) },
            Part::Data => laws::of_any_sign(size, &mut draw.rng),
        };
        draw.story.push(format!("{part:?} {law}"));
        Parameter { part, law, value: x(axis) / size }
    }

    /// How a term of the solution depends on it, by about `strength`. With a `clock`, that may grow through the run.
    fn factor(&self, draw: &mut Draw, strength: f64, clock: &Field) -> Field {
        let is_positive = matches!(self.part, Part::Diffusion | Part::Reaction);
        let value = if let Law::Lognormal { .. } = self.law { self.value.ln() } else { self.value.clone() };
        let strength = strength * draw.between(0.2, 1.0);
        match draw.choose("factor", 6) {
            0 => 1.0.into(),
            1 | 2 if is_positive => 1.0 / (1.0 + strength * &self.value),
            1 => (0.5 * strength * value).exp(),
            3 if is_positive => (-strength * (0.2 + clock) * &self.value).exp(),
            3 => (strength * (1.0 + clock) * value + 0.5).cos(),
            _ => 1.0 + strength * &self.value,
        }
    }
}

fn parameters(draw: &mut Draw) -> Vec<Parameter> {
    let count = COUNTS[draw.rng.random_range(0..COUNTS.len())];
    let term = [Part::AffineTerm, Part::ExponentTerm][draw.rng.random_range(0..2)];
    let parts =
        [term, term, term, term, Part::Diffusion, Part::Reaction, Part::Drift, Part::Data, Part::Data];
    let parameter = |index: usize| {
        let part = parts[draw.rng.random_range(0..parts.len())];
        Parameter::draw(draw, part, draw.sides.len() + index)
    };
    (0..count).map(parameter).collect()
}

/// In units of the sides.
fn operator(draw: &mut Draw, parameters: &[Parameter]) -> Operator {
    let (dimension, u) = (draw.sides.len(), unknown(draw.sides.len()));
    let values =
        |part: Part| parameters.iter().filter(move |one| one.part == part).map(|one| one.value.clone());
    // The weights sum to less than 0.83, so an affine field leaves the diffusion positive.
    let field = |part: Part| {
        Field::sum((1..).zip(values(part)).map(|(index, value): (usize, Field)| {
            0.5 / (index * index) as f64 * value * (PI * index as f64 * draw.t(index % dimension)).cos()
        }))
    };
    let mean = |part: Part| match values(part).count() {
        0 => 1.0.into(),
        count => Field::sum(values(part)) / count as f64,
    };
    let diffusion = mean(Part::Diffusion) * (1.0 + field(Part::AffineTerm)) * field(Part::ExponentTerm).exp();
    let mut terms = vec![
        draw.between(1.0, 10.0) * mean(Part::Reaction) * &u,
        0.5 * Field::sum(values(Part::Drift)) * draw.length(0) * diff(&u, 0),
    ];
    terms.extend(
        (0..dimension).map(|axis| -draw.length(axis).powi(2) * diff(&(&diffusion * diff(&u, axis)), axis)),
    );
    Operator::sum(terms)
}

fn problem(
    draw: &mut Draw,
    parameters: &[Parameter],
    exact: &Field,
    run: Option<&Run>,
) -> Result<Problem, Error> {
    let mut axes = Axes::new(&draw.sides)?;
    for (number, parameter) in (1..).zip(parameters) {
        axes = axes.with_parameter(&format!("p{number}"), parameter.law)?;
    }
    let (dimension, operator) = (draw.sides.len(), operator(draw, parameters));
    let source = operator.apply(exact)?;
    let problem = match run {
        None => axes.steady(operator, source),
        Some(run) => {
            let (time, slowness) =
                (dimension + parameters.len(), run.span * 10f64.powf(draw.between(-0.5, 2.0)));
            let operator = operator + slowness * diff(&unknown(dimension), time);
            let source = source + slowness * exact.derivative(time)?;
            axes.in_time(operator, source, run.starting_from(vec![exact.clone()])?)
        }
    }?;
    draw.any_boundary(problem, exact)
}

fn manufactured(seed: u64, run: &Run) -> Case {
    let mut draw = Draw::on_box(seed, STREAM, &[1, 1, 1, 1, 1, 2, 2, 3]);
    let (dimension, parameters) = (draw.sides.len(), parameters(&mut draw));
    let in_time = Some(run).filter(|_| draw.rng.random_bool(0.3));
    draw.story.extend(in_time.map(|run| format!("span {:?}, {run}", run.span)));
    let clock = in_time.map_or(0.0.into(), |run| (x(dimension + parameters.len()) - run.start) / run.span);

    let mut exact = draw.products(&vec![false; dimension], SHARP_FACTORS);
    for term in &mut exact.0 {
        term[0] = &term[0] * (draw.between(-2.0, 2.0) * &clock).exp();
        // Later parameters matter less, as in most studies.
        term.extend(
            (1..).zip(&parameters).map(|(rank, one)| one.factor(&mut draw, 1.0 / f64::from(rank), &clock)),
        );
    }
    let problem = problem(&mut draw, &parameters, &exact.field(), in_time);

    let kind = if in_time.is_some() { "in time" } else { "steady" };
    let digits = if dimension + parameters.len() <= 4 { 7.0 } else { 5.0 };
    let breaks: Vec<Vec<f64>> = draw.sides.iter().map(|&side| graded(side, CELLS, &[], 2.0)).collect();
    let (laws, run): (Vec<Law>, Run) = (parameters.iter().map(|one| one.law).collect(), run.clone());
    let truth = Truth::new(move |share| exact.snapshot_on(&breaks, &laws, run.time(share)));
    Case { kind, problem, story: format!("{}, sides {:?}", draw.story.join(", "), draw.sides), digits, truth }
}

#[test]
fn verdicts_are_true() {
    verdicts::check(manufactured, QUICK_DRAWS);
}
