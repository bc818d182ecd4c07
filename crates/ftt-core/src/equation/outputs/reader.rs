//! From a level's solution to the values of the outputs.

use std::cell::RefCell;
use std::f64::consts::PI;

use ftt_field::{Field, Interrupt, Result, require, x};
use ftt_train::{Reduced, Wide};

use super::integral::{Integrals, Mean};
use super::sampling::Draws;
use super::snapshot::Snapshot;
use super::spread::Spreads;
use crate::adapt::{Reading, State};
use crate::discrete::{Setup, terms};
use crate::problem::{Derivative, Outputs, Symbol};

/// An output below this share of what it sums is measured against that share.
const LEAST_SHARE: f64 = 1e-3;

/// The share of the tolerance for integrands that must be sampled, and the least that sampling reaches.
const SAMPLING_SHARE: f64 = 1e-3;
const FINEST_SAMPLING: f64 = 1e-13;

/// The same share for a function of parameters, where a digit more than `u` has costs much rank.
const SPREAD_SHARE: f64 = 1e-2;

pub struct Reader<'a> {
    setup: &'a Setup<'a>,
    outputs: &'a Outputs,
    /// 1 in the domain, and 0 in the rest of its bounding box.
    mask: Field,
    volume: Wide,
    integrals: RefCell<Integrals<'a>>,
    tolerance: f64,
    interrupt: &'a dyn Interrupt,
}

/// An integral or a point value.
#[derive(Clone, Copy, Default)]
struct Number {
    value: f64,
    /// What it sums: the integral of the integrand's size, or the root mean square.
    size: f64,
    /// How far a relative error of 1 in `u` could move it, if that error were smooth and along one axis.
    reach: f64,
    error: f64,
}

impl<'a> Reader<'a> {
    /// A solution without its outputs is of no use, so `interrupt` ends only the slowest kind of integral.
    pub fn new(
        setup: &'a Setup<'a>,
        outputs: &'a Outputs,
        tolerance: f64,
        interrupt: &'a dyn Interrupt,
    ) -> Self {
        let domain = setup.problem.domain();
        Self {
            setup,
            outputs,
            mask: Field::sum(domain.cells().iter().map(|cell| terms::mask(cell, domain, None))),
            tolerance,
            interrupt,
            volume: setup
                .problem
                .axes()
                .sides()
                .iter()
                .fold(1.0.into(), |volume, side| volume * side.length()),
            integrals: RefCell::new(Integrals::new(
                setup.problem,
                (SAMPLING_SHARE * tolerance).max(FINEST_SAMPLING),
                interrupt,
            )),
        }
    }

    /// `[time][output]`, at the checkpoints of a course, or else of the first mode alone.
    pub fn read(&self, state: &State) -> Result<Vec<Vec<Reading>>> {
        let times = state.course.checkpoints.iter().map(|checkpoint| checkpoint.time);
        let times: Vec<f64> = if state.course.checkpoints.is_empty() { vec![0.0] } else { times.collect() };
        let at_time = |(time, mode): (f64, &Reduced)| {
            let snapshot = self.snapshot(state, mode, time);
            let readings = self.readings(&snapshot, time, Some(&Draws::new(&snapshot)))?;
            let mut pairs = self.outputs.named().iter().zip(&readings);
            let (name, is_finite) =
                pairs.find(|pair| !pair.1.value.is_finite()).map_or(("", true), |pair| (&pair.0.0, false));
            require!(
                is_finite,
                "the output `{name}` is not finite{}: it may divide by zero, or take the root or the logarithm of a u that \
                 is slightly negative, where max(u, 1e-300) would do",
                if state.course.checkpoints.is_empty() { String::new() } else { format!(" at t = {time}") }
            );
            Ok(readings)
        };
        times.into_iter().zip(&state.modes).map(at_time).collect()
    }

    /// The values alone, at any time of a course.
    pub fn values_at(&self, state: &State, time: f64) -> Result<Vec<f64>> {
        let snapshot = self.snapshot(state, &state.course.slab_at(time).at(time, 0), time);
        Ok(self.readings(&snapshot, time, None)?.iter().map(|reading| reading.value).collect())
    }

    fn snapshot<'b>(&'b self, state: &'b State, mode: &Reduced, time: f64) -> Snapshot<'b> {
        let (setup, dimension) = (self.setup, self.outputs.dimension());
        let order_in_time = |(_, symbol): (usize, &Symbol)| match symbol {
            Symbol::Unknown(derivative) => {
                derivative.axes().into_iter().filter(|&axis| axis == dimension).count()
            }
            _ => 0,
        };
        let direction = setup.problem.time().map_or(1.0, |time| time.direction());
        let rate = |order: usize| {
            state.course.slab_at(time).at(time, order).expanded().scaled(direction.powi(order as i32))
        };
        let rates = (1..=self.outputs.symbols().map(order_in_time).fold(0, usize::max)).map(rate);
        Snapshot {
            outputs: self.outputs,
            meshes: setup.families.by_axis(&Vec::from_iter(&state.meshes)),
            rates: [mode.expanded()]
                .into_iter()
                .chain(rates)
                .map(|train| setup.expansion(&state.meshes, train))
                .collect(),
        }
    }

    /// Without `draws` their scales mean nothing.
    fn readings(&self, snapshot: &Snapshot, time: f64, draws: Option<&Draws>) -> Result<Vec<Reading>> {
        let dimension = snapshot.dimension();
        // One for each coordinate from time on; `None` for a derivative of `u`.
        let mut numbers = vec![Some(Number { value: time, ..Number::default() })];
        let problem = self.setup.problem;
        let mut spreads = problem.axes().has_parameters().then(|| Spreads {
            problem,
            snapshot,
            time,
            accuracy: (SPREAD_SHARE * self.tolerance).max(FINEST_SAMPLING),
            interrupt: self.interrupt,
            known: Default::default(),
        });
        // With parameters, their means stand for the earlier numbers wherever only a size is wanted.
        let with_numbers = |formula: &Field, numbers: &[Option<Number>]| {
            let number = |coordinate: usize| numbers[coordinate.checked_sub(dimension)?];
            formula.substitute(&|coordinate| {
                number(coordinate).map_or(x(coordinate), |number| number.value.into())
            })
        };
        for (coordinate, symbol) in self.outputs.symbols() {
            let spread = match (symbol, &spreads) {
                (Symbol::Integral(formula), Some(spreads)) => Some(spreads.integral(formula, self.volume)?),
                (Symbol::At(formula, point), Some(spreads)) => Some(spreads.point_value(formula, point)?),
                _ => None,
            };
            let mean = spread.as_ref().map(|spread| spread.as_ref().map_or(f64::NAN, |spread| spread.mean));
            let mut number = match symbol {
                Symbol::Unknown(_) => None,
                Symbol::Integral(formula) => {
                    Some(self.integral(snapshot, &with_numbers(formula, &numbers), mean, draws)?)
                }
                Symbol::At(formula, point) => {
                    let mut at_medians = point.clone();
                    at_medians.resize(dimension, 0.0);
                    let number =
                        self.point_value(snapshot, &with_numbers(formula, &numbers), &at_medians, draws);
                    Some(Number { value: mean.unwrap_or(number.value), ..number })
                }
            };
            if let (Some(number), Some(Some(spread)), Some(spreads)) = (&mut number, spread, &mut spreads) {
                number.error = spread.error * number.size.max(spread.root_mean_square).max(f64::MIN_POSITIVE);
                spreads.known.insert(coordinate, spread);
            }
            numbers.push(number);
        }
        let medians = vec![0.0; dimension];
        let value_of = |formula: &Field| with_numbers(formula, &numbers).at(&medians);
        let reading = |(_, formula): &(String, Field)| {
            let mut whole = Number { value: value_of(formula), ..Number::default() };
            for coordinate in formula.axes().into_iter().filter(|&coordinate| coordinate >= dimension) {
                let part = numbers[coordinate - dimension].unwrap_or_default();
                let slope = formula.derivative(coordinate).map(|slope| value_of(&slope).abs());
                let slope = slope.ok().filter(|slope| slope.is_finite()).unwrap_or(0.0);
                whole.size += slope * part.size;
                whole.reach += slope * part.reach;
                whole.error += slope * part.error;
            }
            let spread = spreads.as_ref().map(|spreads| spreads.output(formula)).transpose()?;
            let (value, own_size) = match &spread {
                None => (whole.value, whole.value.abs()),
                Some(None) => (f64::NAN, f64::NAN),
                Some(Some(spread)) => {
                    whole.error += spread.error * spread.root_mean_square.max(f64::MIN_POSITIVE);
                    (spread.mean, spread.root_mean_square)
                }
            };
            let scale = own_size.max(LEAST_SHARE * whole.size);
            Ok(Reading {
                value,
                spread: spread.flatten().map(|spread| spread.function),
                scale,
                floor: whole.error,
                exposure: whole.reach / scale.max(f64::MIN_POSITIVE),
            })
        };
        self.outputs.named().iter().map(reading).collect()
    }

    /// Its value may be `known` already.
    fn integral(
        &self,
        snapshot: &Snapshot,
        formula: &Field,
        known: Option<f64>,
        draws: Option<&Draws>,
    ) -> Result<Number> {
        // An earlier number that is not finite has spoilt it.
        if formula.constant().is_some_and(|constant| !constant.is_finite()) {
            return Ok(Number { value: f64::NAN, ..Number::default() });
        }
        let formula = &self.mask * formula;
        let mean = match known {
            Some(known) => Mean {
                value: Wide::from(known) / self.volume,
                absolute_error: 0.0.into(),
                relative_error: 0.0,
            },
            None => self.integrals.borrow_mut().mean(snapshot, &formula)?,
        };
        let sizes =
            |draws: &Draws| draws.mean(snapshot.values(&formula, &draws.points).into_iter().map(f64::abs));
        let [value, size, error] = [mean.value, draws.map_or(0.0.into(), sizes), mean.absolute_error]
            .map(|mean| (mean * self.volume).to_f64());
        let size = size.max(value.abs());
        let reach = |draws: &Draws| {
            let slopes = snapshot.values(&self.sensitivity(snapshot, &formula), &draws.points);
            let heights = snapshot.rates[0].values(&draws.points);
            (draws.mean(slopes.iter().zip(heights).map(|(slope, height)| slope * height.abs())) * self.volume)
                .to_f64()
        };
        Ok(Number { value, size, reach: draws.map_or(0.0, reach), error: error + mean.relative_error * size })
    }

    fn point_value(
        &self,
        snapshot: &Snapshot,
        formula: &Field,
        point: &[f64],
        draws: Option<&Draws>,
    ) -> Number {
        let squares = |draws: &Draws| {
            draws.mean(
                snapshot.values(&(&self.mask * formula), &draws.points).iter().map(|value| value * value),
            )
        };
        // The draws follow `u`, and would miss a layer that holds most of a derivative's norm.
        let (factor, bare) = formula.split_scale();
        let size = match (draws, &snapshot.unknowns(bare)[..]) {
            (None, _) => 0.0.into(),
            (_, &[(_, derivative)]) if bare.coordinate().is_some() && self.mask.constant().is_some() => {
                snapshot.train(derivative).norm() * factor.abs()
            }
            (Some(draws), _) => squares(draws).sqrt(),
        }
        .to_f64();
        let slope = snapshot.values(&self.sensitivity(snapshot, formula), point)[0];
        Number {
            value: snapshot.values(formula, point)[0],
            size,
            reach: slope * snapshot.highest_line(point),
            error: 0.0,
        }
    }

    /// How much a formula changes with `u`, where the change is as smooth as the domain and the run allow.
    fn sensitivity(&self, snapshot: &Snapshot, formula: &Field) -> Field {
        let sides = self.setup.problem.extent().sides();
        let term = |(coordinate, derivative): (usize, Derivative)| {
            let rate: f64 = derivative.axes().into_iter().map(|axis| PI / sides[axis].length()).product();
            Some(rate * formula.derivative(coordinate).ok()?.abs())
        };
        Field::sum(snapshot.unknowns(formula).into_iter().filter_map(term))
    }
}
