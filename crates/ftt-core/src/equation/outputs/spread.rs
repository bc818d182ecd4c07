//! Integrals, point values and outputs as functions of the parameters.

use std::sync::Arc;

use ftt_field::axis::Mesh;
use ftt_field::expansion::{Expansion, Features};
use ftt_field::separate::{Grid, Separator, resolve_in_mean};
use ftt_field::{Field, Interrupt, Result, error, x};
use ftt_train::{Core, Train, Truncation, Wide};
use quad::Interval;
use rustc_hash::FxHashMap;

use super::composite::Composite;
use super::grid::parts_along;
use super::polynomial::monomials;
use super::snapshot::Snapshot;
use crate::discrete::share_beyond_cut;
use crate::problem::{Problem, Symbol};

/// A function of `u` may need a higher rank than `u` does, but beyond this it is too slow to sample.
const HIGHEST_RANK: usize = 400;

/// A formula that is not linear in `u` gets twice its degree, which holds a square, and this many more, or what
/// its lines need.
const SPARE_DEGREES: usize = 2;

/// A function of the parameters.
#[derive(Clone)]
pub struct Spread {
    /// It is constant in space.
    pub function: Arc<Expansion>,
    pub mean: f64,
    pub root_mean_square: f64,
    /// That of sampling its formula and of cutting the laws, relative to what that sums.
    pub error: f64,
}

impl Spread {
    fn new(Expansion { features, train, .. }: Expansion, error: f64) -> Self {
        let train = train.rounded(Truncation::to(0.0));
        let beyond = |(centre, features): (Core, &Arc<Features>)| {
            share_beyond_cut(&features.mesh(), &centre.by_feature())
        };
        let error = error + train.centres().zip(features.iter().rev()).map(beyond).sum::<f64>();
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
        let composite = Composite { formula: &formula, inputs: &inputs, domain };
        let axes = formula.axes();
        let mesh = |(axis, &side): (usize, &Interval)| {
            let constant = Mesh::uniform(&[side.lower(), side.upper()], 0).under(side);
            let mut mesh = inputs
                .iter()
                .fold(constant, |mesh, input| mesh.overlay(&input.1.features[axis].mesh(), usize::max));
            if !is_linear && mesh.size() > 1 {
                mesh = mesh.overlay(&mesh, |degree, _| 2 * degree + SPARE_DEGREES);
                mesh = composite
                    .mesh(axis, self.accuracy)
                    .map_or(mesh.clone(), |own| mesh.overlay(&own, usize::max));
            }
            if axes.binary_search(&axis).is_ok() {
                let data = resolve_in_mean(&self.lines(&formula, axis), (axis, side), self.accuracy)?;
                mesh = mesh.overlay(&data, |degree, data| degree + data);
            }
            Ok(mesh)
        };
        let grid = Grid::new(domain.sides().iter().enumerate().map(mesh).collect::<Result<Vec<_>>>()?);
        let values: FxHashMap<usize, Train> =
            inputs.iter().map(|(coordinate, input)| (*coordinate, grid.values(input))).collect();
        let mut separator = Separator::new(domain, self.accuracy, self.interrupt);
        let truncation = Truncation { error: self.accuracy, max_rank: HIGHEST_RANK };
        let Some((values, settling)) = grid.evaluate(&formula, &values, &mut separator, truncation)? else {
            return Ok(None);
        };
        if settling > self.accuracy {
            error::check_interrupt(self.interrupt)?;
        }
        let found = grid.expansion(&values);
        let is_exact = is_linear && settling == 0.0;
        let error = if is_exact { Some(0.0) } else { composite.error_of(&found) };
        Ok(error.map(|error| (found, error.max(settling))))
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
