//! The coordinates that follow the heat kernel of the wanted point back to the start.
//!
//! With `x = centre + width · y`, and a width that shrinks as diffusion has less time left, constant diffusion and drift
//! only multiply the coefficient of Hermite's polynomial of degree `n` by the `n`th power of that shrinking.

use ftt_dense::Matrix;
use ftt_field::field::Program;
use ftt_field::{Field, Result, require};
use ftt_train::{Core, Train};

use super::basis::Basis;
use crate::discrete::clamped;
use crate::problem::symbols::{known_and_rest, unknowns, with_unknowns};
use crate::problem::{Derivative, Goal, Problem, Time};

/// The width ends as if this share of the run were left, so that slopes can still be read from the coefficients.
const LEFT_OVER: f64 = 2e-3;

/// A coefficient is taken as its mean at the point, over so many times.
const MOMENTS: usize = 32;
/// The frame need follow the drift only roughly, since the rest of the equation makes up the difference.
const PATH_STEPS: usize = 256;

#[derive(Clone, Copy)]
pub struct Axis {
    pub point: f64,
    diffusion: f64,
    drift: f64,
    /// The square of the width at the end.
    last_variance: f64,
}

/// `u_s = diffusion · u″ + drift · u′ + growth · u + rest`, where `s` is the time that has passed.
pub struct Frame<'a> {
    pub time: &'a Time,
    pub axes: Vec<Axis>,
    pub growth: f64,
    /// A formula of the point, the time, and `u` with its derivatives. It may leave a function's domain.
    pub raw_rest: Field,
    /// The same, held within those domains.
    pub rest: Field,
}

/// The constant drifts that lead from `point` to where the true ones do, by Euler's steps back through the run.
fn mean_drifts(drifts: &[Field], point: &[f64], time: &Time) -> Vec<f64> {
    let (program, duration) = (Program::new(drifts), time.interval().length());
    let (step, mut place) = (duration / PATH_STEPS as f64, [point, &[time.end()]].concat());
    for _ in 0..PATH_STEPS {
        let speeds = program.run(&place, place.len()).into_data();
        ftt_dense::add_scaled(&mut place[..point.len()], step, &speeds);
        place[point.len()] -= time.direction() * step;
    }
    let mean = |((drift, to), from): ((&Field, &f64), &f64)| {
        drift.constant().or(Some((to - from) / duration)).filter(|mean| mean.is_finite())
    };
    drifts.iter().zip(&place).zip(point).map(|axis| mean(axis).unwrap_or(0.0)).collect()
}

impl<'a> Frame<'a> {
    pub fn new(problem: &'a Problem, point: &[f64]) -> Result<Self> {
        let Goal::Evolution { source, time } = problem.goal() else {
            return Err(ftt_field::Error::Invalid("`near` is for an equation in time".into()));
        };
        let (dimension, duration) = (point.len(), time.interval().length());
        let nonlinear = problem.nonlinear();
        let operator = nonlinear
            .map_or(problem.operator().clone(), |nonlinear| problem.operator() + &nonlinear.operator);
        let (rates, terms): (Vec<_>, Vec<_>) =
            operator.terms()?.into_iter().partition(|term| term.1 == Derivative::First(dimension));
        let inertia = time.direction() * Field::sum(rates.into_iter().map(|term| term.0));
        let source = source + nonlinear.map_or(0.0.into(), |nonlinear| nonlinear.source.clone());

        let place = [point, &[time.interval().at(0.5)]].concat();
        let first_value = time.values()[0].at(&place);
        let typical = |formula: &Field| {
            let state = |derivative| if derivative == Derivative::Value { first_value } else { 0.0 }.into();
            let mean = || {
                let line = with_unknowns(formula, state).fibre(dimension, &place);
                let times: Vec<f64> = (0..MOMENTS)
                    .map(|part| time.interval().at((part as f64 + 0.5) / MOMENTS as f64))
                    .collect();
                line.values(&times, 1).into_iter().sum::<f64>() / MOMENTS as f64
            };
            Some(formula.constant().unwrap_or_else(mean)).filter(|value| value.is_finite())
        };
        let mut axes: Vec<Axis> = point
            .iter()
            .map(|&point| Axis { point, diffusion: 0.0, drift: 0.0, last_variance: 0.0 })
            .collect();
        let mut drifts = vec![Field::from(0.0); dimension];
        for (coefficient, derivative) in &terms {
            if let Derivative::First(axis) = *derivative {
                drifts[axis] = known_and_rest(&(-coefficient / &inertia))[0].clone();
            }
        }
        let drifts = mean_drifts(&drifts, point, time);
        let (mut growth, mut rest) = (0.0, vec![source / &inertia]);
        for (coefficient, derivative) in terms {
            let rate = -coefficient / &inertia;
            let known = typical(&known_and_rest(&rate)[0]).unwrap_or(0.0);
            let (part, taken) = match derivative {
                Derivative::Value => (&mut growth, known),
                Derivative::First(axis) => (&mut axes[axis].drift, drifts[axis]),
                Derivative::Second(i, j) if i == j => {
                    (&mut axes[i].diffusion, typical(&rate).unwrap_or(0.0).max(0.0))
                }
                Derivative::Second(..) => (&mut 0.0, 0.0),
            };
            *part = taken;
            rest.push((rate - taken) * derivative.symbol());
        }
        let raw_rest = Field::sum(rest);
        require!(
            unknowns(&raw_rest).iter().all(|derivative| !derivative.axes().contains(&dimension)),
            "with `near`, the equation must be linear in diff(u, t)"
        );

        // An axis that nothing diffuses along keeps the width that the others start with.
        let widest = axes
            .iter()
            .map(|axis| 2.0 * axis.diffusion * duration)
            .reduce(f64::max)
            .filter(|&variance| variance > 0.0);
        for axis in &mut axes {
            axis.last_variance = if axis.diffusion > 0.0 {
                2.0 * axis.diffusion * LEFT_OVER * duration
            } else {
                widest.unwrap_or(1.0)
            };
        }
        Ok(Self { time, axes, growth, rest: clamped(&raw_rest), raw_rest })
    }

    /// Whether every axis diffuses, and just as the frame takes it to. Its widths are then those of the true heat kernel.
    pub fn follows_diffusion(&self) -> bool {
        let is_diffusion = |derivative: &Derivative| matches!(derivative, Derivative::Second(i, j) if i == j);
        self.axes.iter().all(|axis| axis.diffusion > 0.0) && !unknowns(&self.rest).iter().any(is_diffusion)
    }

    pub fn duration(&self) -> f64 {
        self.time.interval().length()
    }

    /// The time, once so much has passed.
    pub fn clock(&self, passed: f64) -> f64 {
        if passed == self.duration() {
            self.time.end()
        } else {
            self.time.start() + self.time.direction() * passed
        }
    }

    /// The centre and the width of an axis.
    pub fn place(&self, axis: usize, passed: f64) -> [f64; 2] {
        let (Axis { point, diffusion, drift, last_variance }, left) =
            (self.axes[axis], self.duration() - passed);
        [point + drift * left, (2.0 * diffusion * left + last_variance).sqrt()]
    }

    /// With `map` applied to the features of each axis of space, and not to those of time.
    pub fn mapped_in_space(&self, train: &Train, map: &Matrix) -> Train {
        train.map(|axis, core| if axis < self.axes.len() { core.mapped(map.view()) } else { core.clone() })
    }

    /// What the terms with constant coefficients make of coefficients in a `basis`, between two moments.
    pub fn carried(&self, basis: &Basis, coefficients: &Train, [from, to]: [f64; 2]) -> Train {
        // Every axis that diffuses shrinks alike.
        let left = |passed: f64| (1.0 + LEFT_OVER) * self.duration() - passed;
        let spreading = basis.spreading((left(to) / left(from)).sqrt());
        let carried = coefficients.map(|axis, core| {
            if self.axes.get(axis).is_none_or(|axis| axis.diffusion == 0.0) {
                return core.clone();
            }
            let mut spread = Core::zeros(core.left, core.size, core.right);
            spreading.apply(1.0, core, &mut spread.data);
            spread
        });
        carried.scaled((self.growth * (to - from)).exp())
    }

    /// A formula of `x`, as one of `y` at the start.
    pub fn at_start(&self, formula: &Field) -> Field {
        formula.substitute(&|axis| match axis < self.axes.len() {
            true => self.place(axis, 0.0)[0] + self.place(axis, 0.0)[1] * ftt_field::x(axis),
            false => ftt_field::x(axis),
        })
    }
}
