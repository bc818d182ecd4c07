//! Integrals, point values and outputs as functions of the parameters.

use std::sync::Arc;

use ftt_field::axis::Mesh;
use ftt_field::expansion::{Expansion, Features};
use ftt_field::separate::{Grid, Separator, resolve_in_mean};
use ftt_field::{Field, Interrupt, Result, error, x};
use ftt_train::{Train, Truncation, Wide};
use rustc_hash::FxHashMap;

use super::grid::parts_along;
use super::polynomial::monomials;
use super::snapshot::Snapshot;
use crate::problem::{Problem, Symbol};

/// A function of `u` may need a higher rank than `u` does, but beyond this it is too slow to sample.
const HIGHEST_RANK: usize = 400;

/// A formula that is not linear in `u` gets twice its degree, which holds a square, and this many more. The levels
/// see what that leaves, since it falls as their degrees grow.
const SPARE_DEGREES: usize = 2;

/// A function of the parameters.
#[derive(Clone)]
pub struct Spread {
    /// It is constant in space.
    pub function: Arc<Expansion>,
    pub mean: f64,
    pub root_mean_square: f64,
    /// That of sampling its formula, relative to what that sums.
    pub error: f64,
}

impl Spread {
    fn new(Expansion { features, train, .. }: Expansion, error: f64) -> Self {
        let train = train.rounded(Truncation::to(0.0));
        Self {
            mean: train.weighted_sum(|axis| features[axis].mesh().one()).to_f64(),
            root_mean_square: train.rounded_norm().to_f64(),
            function: Arc::new(Expansion::new(features, train)),
            error,
        }
    }
}

/// Works out the symbols of one snapshot, in order.
pub struct Spreads<'a> {
    pub problem: &'a Problem,
    pub snapshot: &'a Snapshot<'a>,
    pub time: f64,
    pub accuracy: f64,
    pub interrupt: &'a dyn Interrupt,
    /// Those so far, by their coordinates.
    pub known: FxHashMap<usize, Spread>,
}

impl Spreads<'_> {
    /// `None` if it is not finite, here and below.
    pub fn integral(&self, formula: &Field, volume: Wide) -> Result<Option<Spread>> {
        let whole = self.evaluated(formula, |function| function)?;
        Ok(whole.map(|(whole, error)| {
            let mut mean = whole.averaged(self.problem.axes().dimension());
            mean.train = mean.train.scaled(volume);
            Spread::new(mean, error)
        }))
    }

    pub fn point_value(&self, formula: &Field, point: &[f64]) -> Result<Option<Spread>> {
        let formula =
            formula.substitute(&|axis| point.get(axis).map_or(x(axis), |&position| position.into()));
        let held = |function: Expansion| {
            let Expansion { mut features, mut train, .. } = function;
            for (axis, &position) in point.iter().enumerate() {
                train.cores[axis] = train.cores[axis].mapped(features[axis].sample(&[position], 0).view());
                features[axis] = Arc::new(Features::Polynomial(Mesh::uniform(&features[axis].ends(), 0)));
            }
            Expansion::new(features, train.rounded(Truncation::to(0.0)))
        };
        Ok(self.evaluated(&formula, held)?.map(|(function, error)| Spread::new(function, error)))
    }

    /// A formula of the symbols so far.
    pub fn output(&self, formula: &Field) -> Result<Option<Spread>> {
        self.point_value(formula, &[])
    }

    /// A formula on a grid that suits it, and its relative error. Each derivative of `u` is `prepared` first.
    fn evaluated(
        &self,
        formula: &Field,
        prepared: impl Fn(Expansion) -> Expansion,
    ) -> Result<Option<(Expansion, f64)>> {
        let (domain, dimension) = (self.problem.domain(), self.problem.dimension());
        let formula = formula.restricted(dimension, self.time);
        let mut inputs: Vec<(usize, Arc<Expansion>)> = Vec::new();
        for coordinate in formula.axes().into_iter().filter(|&coordinate| coordinate > dimension) {
            inputs.push(match (self.snapshot.outputs.symbol(coordinate), self.known.get(&coordinate)) {
                (Some(&Symbol::Unknown(derivative)), _) => {
                    (coordinate, prepared(self.snapshot.expansion(derivative)).into())
                }
                (_, Some(spread)) => (coordinate, spread.function.clone()),
                _ => return Ok(None),
            });
        }
        let is_linear = monomials(&formula, dimension, 1).is_some();
        let axes = formula.axes();
        let mesh = |(axis, &side): (usize, &quad::Interval)| {
            let constant = Mesh::uniform(&[side.lower(), side.upper()], 0).under(side);
            let mesh = inputs
                .iter()
                .fold(constant, |mesh, input| mesh.overlay(&input.1.features[axis].mesh(), usize::max));
            let raised =
                |degree: usize| if is_linear || degree == 0 { degree } else { 2 * degree + SPARE_DEGREES };
            if axes.binary_search(&axis).is_err() {
                return Ok(mesh.overlay(&mesh, |degree, _| raised(degree)));
            }
            let data = resolve_in_mean(&self.lines(&formula, axis), (axis, side), self.accuracy)?;
            Ok(mesh.overlay(&data, |degree, data| raised(degree) + data))
        };
        let grid = Grid::new(domain.sides().iter().enumerate().map(mesh).collect::<Result<Vec<_>>>()?);
        let inputs: FxHashMap<usize, Train> =
            inputs.iter().map(|(coordinate, input)| (*coordinate, grid.values(input))).collect();
        let mut separator = Separator::new(domain, self.accuracy, self.interrupt);
        let truncation = Truncation { error: self.accuracy, max_rank: HIGHEST_RANK };
        let found = grid.evaluate(&formula, &inputs, &mut separator, truncation)?;
        if found.as_ref().is_some_and(|(_, error)| *error > self.accuracy) {
            error::check_interrupt(self.interrupt)?;
        }
        Ok(found.map(|(values, error)| (grid.expansion(&values), error)))
    }

    /// How a formula itself varies along an axis: its parts of that axis alone, and lines through those that lack `u`.
    fn lines(&self, formula: &Field, axis: usize) -> Vec<Field> {
        /// Enough to show a degree; the levels do not check it.
        const LINES: usize = 4;
        let has_symbol = |part: &Field| part.span().is_some_and(|(_, last)| last >= self.problem.dimension());
        let parts = Field::nodes(std::slice::from_ref(formula), has_symbol).into_iter();
        let coupled =
            parts.filter(|part| !has_symbol(part) && part.couples_axes() && part.may_depend_on(axis));
        let lines = coupled
            .flat_map(|part| ftt_field::separate::random_lines(&part, axis, self.problem.domain(), LINES));
        lines.chain(parts_along(formula, axis)).collect()
    }
}
