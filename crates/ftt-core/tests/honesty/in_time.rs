//! Manufactured equations in time. Their sources and boundary data jump and pulse as the solution does.

use std::f64::consts::PI;

use ftt_core::{Condition, Domain, Error, Field, Operator, Problem, Side, diff, unknown, x};
use rand::RngExt;

use crate::Draw;
use crate::products::Products;
use crate::verdicts::{self, Case, Run, Truth};

const QUICK_DRAWS: u64 = 16;
const STREAM: u64 = 2;
/// Few, since they cost as much in every slab of time and the steady draws have many.
const SHARP_FACTORS: f64 = 0.4;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Diffusion,
    Drift,
    /// The diffusion along the first axis is zero on both of its faces.
    Vanishing,
    Transport,
    Wave,
}

const LOTS: [(Kind, &str); 8] = [
    (Kind::Diffusion, "diffusion"),
    (Kind::Diffusion, "diffusion"),
    (Kind::Diffusion, "diffusion"),
    (Kind::Drift, "drift"),
    (Kind::Vanishing, "vanishing"),
    (Kind::Transport, "transport"),
    (Kind::Wave, "wave"),
    (Kind::Wave, "wave"),
];

struct Evolution<'a> {
    draw: Draw,
    kind: Kind,
    run: &'a Run,
    /// The share of the run that has passed.
    clock: Field,
    periodic: Vec<bool>,
    events: Vec<f64>,
}

impl Evolution<'_> {
    /// A term's size through the run. Where its highest derivative jumps, so does the source.
    fn amplitude(&mut self) -> Field {
        let (when, strength) = (self.draw.between(0.1, 0.9), self.draw.between(0.0, 1.0));
        let width = 10f64.powf(-self.draw.between(1.0, 3.5));
        let since = &self.clock - when;
        let ramp = |from: f64| {
            let elapsed = &since - from;
            elapsed.if_negative(
                0.0,
                if self.kind == Kind::Wave { 0.5 * elapsed.pow(2.0) } else { elapsed.clone() },
            )
        };
        let (amplitude, name) = match self.draw.rng.random_range(0..8) {
            0 => ((-8.0 * strength * &self.clock).exp(), "decay"),
            1 => ((8.0 * strength * &self.clock).exp(), "growth"),
            2 => ((40.0 * strength * &self.clock + 6.0 * when).cos(), "oscillation"),
            3 => (1.0 + 5.0 * ramp(0.0), "jump"),
            4 => (1.0 + (ramp(0.0) - ramp(width)) / width, "burst"),
            5 => (1.0 + 3.0 * (-(&since / width).pow(2.0)).exp(), "pulse"),
            6 => (1.5 + (&since / width).tanh(), "switch"),
            _ => (1.0 + strength * &self.clock - when * self.clock.pow(2.0), "parabola"),
        };
        self.draw.story.push(format!("{name} (at {when:.4}, width {width:.1e}, strength {strength:.2})"));
        self.events.push(when);
        amplitude
    }

    fn solution(&mut self) -> Products {
        let Products(mut terms) = self.draw.products(&self.periodic, SHARP_FACTORS);
        let axis = self.draw.rng.random_range(0..self.periodic.len());
        let (travelled, sharpness) =
            (self.draw.between(-1.0, 1.0) * &self.clock, self.draw.between(0.2, 2.0));
        if self.periodic.len() == 1 && self.draw.choose("travels", 4) == 1 {
            terms[0][axis] =
                &terms[0][axis] * (sharpness * (2.0 * PI * (self.draw.t(axis) - travelled)).cos()).exp();
        }
        terms.iter_mut().for_each(|term| term[0] = &term[0] * self.amplitude());
        Products(terms)
    }

    /// Positive, and of order 1.
    fn coefficient(&mut self, what: &str) -> Field {
        let axis = self.draw.rng.random_range(0..self.periodic.len());
        let (when, level) = (self.draw.between(0.1, 0.9), self.draw.between(0.2, 4.0));
        let phase = 2.0 * PI * self.draw.t(axis);
        match self.draw.choose(what, 8) {
            0 => 1.0 + level * &self.clock,
            1 => (&self.clock - when).if_negative(1.0, level),
            2 if self.periodic.len() <= 3 => 1.5 + (phase + 6.0 * when).sin(),
            3 if self.periodic.len() == 1 => 1.5 + (phase - level * &self.clock).sin(),
            _ => 1.0.into(),
        }
    }

    /// In units of the run and the sides, so that the terms are alike in size.
    fn operator(&mut self) -> Operator {
        let dimension = self.periodic.len();
        let u = unknown(dimension);
        let rate = self.run.span * diff(&u, dimension);
        let strength = 10f64.powf(match self.kind {
            Kind::Drift => self.draw.between(-4.0, -1.0),
            Kind::Wave => self.draw.between(-1.0, 1.0),
            _ => self.draw.between(-3.0, 2.0),
        });
        let reaction = [0.0, self.draw.between(-3.0, 10.0)][self.draw.choose("reaction", 2)];
        self.draw.story.push(format!("strength {strength:.1e}, reaction {reaction:.1}"));
        let mut terms = vec![reaction * &u];
        terms.push(match self.kind {
            Kind::Wave => {
                self.run.span * diff(&rate, dimension) + [0.0, 2.0][self.draw.choose("damped", 2)] * rate
            }
            _ => rate,
        });
        let (diffusion, speed) = (strength * self.coefficient("diffusion"), self.coefficient("speed"));
        for axis in 0..dimension {
            let (along, length) = (self.draw.t(axis), self.draw.length(axis));
            let slope = length * diff(&u, axis);
            let vanishes = self.kind == Kind::Vanishing && axis == 0;
            let diffusion = if vanishes { &diffusion * &along * (1.0 - &along) } else { diffusion.clone() };
            if matches!(self.kind, Kind::Drift | Kind::Transport) {
                terms.push(self.draw.between(0.1, 2.0) * &speed * &slope);
            }
            if self.kind != Kind::Transport {
                terms.push(-length * diff(&(diffusion * slope), axis));
            }
        }
        Operator::sum(terms)
    }

    fn problem(&mut self, exact: &Field) -> Result<Problem, Error> {
        let dimension = self.periodic.len();
        let mut values = vec![exact.clone()];
        if self.kind == Kind::Wave {
            values.push(exact.derivative(dimension)?);
        }
        let operator = self.operator();
        let (source, time) = (operator.apply(exact)?, self.run.starting_from(values)?);
        let mut problem = Problem::in_time(Domain::cuboid(&self.draw.sides)?, operator, source, time)?;
        let (is_mixed, [lower, upper]) = (self.draw.choose("mixed", 2) == 1, Side::BOTH);
        for axis in 0..dimension {
            let value = || Condition::dirichlet(exact);
            problem = match self.kind {
                _ if self.periodic[axis] => problem.periodic(axis),
                Kind::Vanishing if axis == 0 => problem.without_conditions(&[(0, lower), (0, upper)]),
                Kind::Transport => problem.face(axis, lower, value())?.without_conditions(&[(axis, upper)]),
                Kind::Diffusion | Kind::Wave if is_mixed => self.draw.any_faces(problem, axis, exact),
                _ => problem.face(axis, lower, value())?.face(axis, upper, value()),
            }?;
        }
        Ok(problem)
    }
}

fn manufactured(seed: u64, run: &Run) -> Case {
    let mut draw = Draw::on_box(seed, STREAM, &[1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 5, 10]);
    let dimension = draw.sides.len();
    let (kind, name) = LOTS[draw.rng.random_range(0..LOTS.len())];
    let periodic: Vec<bool> = (0..dimension)
        .map(|_| kind != Kind::Vanishing && draw.rng.random_bool(0.2 / dimension as f64))
        .collect();
    draw.story.push(format!("periodic {periodic:?}, sides {:?}, span {:?}, {run}", draw.sides, run.span));
    let clock = (x(dimension) - run.start) / run.span;
    let mut evolution = Evolution { draw, kind, run, clock, periodic, events: Vec::new() };
    let exact = evolution.solution();
    let problem = evolution.problem(&exact.field());

    let Evolution { draw: Draw { sides, story, .. }, events, .. } = evolution;
    let run = run.clone();
    let truth = Truth { events, ..Truth::new(move |share| exact.snapshot(&sides, run.time(share))) };
    let digits = match dimension {
        1 => 9.0,
        2 => 6.0,
        _ => 5.0,
    };
    Case { kind: name, problem, story: story.join(", "), digits, truth }
}

#[test]
fn verdicts_are_true() {
    verdicts::check(manufactured, QUICK_DRAWS);
}
