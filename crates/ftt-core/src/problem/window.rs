//! A problem with unbounded axes, on a finite part of them.

use std::sync::Arc;

use ftt_field::axis::Chart;
use ftt_field::field::{pulled_back, slopes};
use ftt_field::{Field, Result, x};
use quad::{Domain, Interval, Side};

use super::symbols::with_unknowns;
use super::{
    Axes, Condition, Constraint, Derivative, Goal, Operator, Part, Problem, diff, ellipticity, stability,
    unknown,
};

impl Problem {
    /// On these `sides` of space, in the inner coordinates of its `charts`, with `u = 0` where an axis is cut;
    /// or with no flux there, for a density.
    pub(crate) fn on_window(&self, sides: &[Interval], charts: &[Chart]) -> Result<Self> {
        let old = self.axes();
        let parameters = self.parameter_axes();
        let axes = Axes {
            domain: Arc::new(Domain::of_sides(
                sides.iter().chain(&old.domain.sides()[parameters.clone()]).copied(),
            )?),
            charts: [charts, &old.charts[parameters]].concat(),
            names: old.names.clone(),
        };
        let is_cut = |&(axis, side): &(usize, Side)| charts[axis].open_ends()[side as usize];
        let cuts: Vec<_> = self.ends().into_iter().filter(is_cut).collect();
        let mut problem = self.on(axes)?;
        // A wall would drain each well of a density at its own rate, which may far outweigh their exchange.
        if self.constraint().is_some_and(|constraint| constraint.is_for_density) {
            for &(axis, side) in &cuts {
                problem.conditions[axis][side as usize] = self.no_flux(axis, side)?;
            }
        }
        if charts.iter().any(|chart| chart.stretch().is_some()) {
            problem = problem.stretched(charts)?;
        }
        for &(axis, side) in cuts.iter().filter(|_| self.constraint.is_some()) {
            // This puts the cut's position into its formulas.
            let condition = problem.condition(axis, side).clone();
            problem = problem.with_condition(axis, side, condition)?;
        }
        let problem = problem.with_laws_cut()?;
        // The coefficients have been seen only on the stand-ins so far.
        match &problem.goal {
            Goal::Evolution { time, .. } => {
                stability::sign(problem.operator(), problem.extent(), time)?;
                problem.opened_at(cuts)
            }
            Goal::Approximate(_) => Ok(problem),
            _ => ellipticity::sign(&problem).map(|_| problem),
        }
    }

    /// For the unknown `v = u · Π (dx/ds)^power`. The equation is multiplied by the same product, so that each axis
    /// changes only its own terms, and with a power of 1/2 a symmetric operator stays so.
    fn stretched(mut self, charts: &[Chart]) -> Result<Self> {
        let (weight, has_boundary) = (slopes(charts, |power| power), self.has_boundary());
        let data = |formula: &Field| pulled_back(formula, charts) * &weight;
        let terms = self.operator.parts.iter().map(|part| {
            stretched_part(part, pulled_back(&part.coefficient, charts), charts, self.dimension())
        });
        self.operator = Operator::sum(terms).with_rates_outside()?;
        self.goal = match &self.goal {
            Goal::Source(source) => Goal::Source(data(source)),
            Goal::Approximate(target) => Goal::Approximate(data(target)),
            Goal::Evolution { source, time } => {
                Goal::Evolution { source: data(source), time: time.mapped(data) }
            }
            Goal::Eigenpairs { count, weight } => {
                Goal::Eigenpairs { count: *count, weight: pulled_back(weight, charts) }
            }
            Goal::HighestEigenpairs { count, weight } => {
                Goal::HighestEigenpairs { count: *count, weight: pulled_back(weight, charts) }
            }
            other => other.clone(),
        };
        self.constraint = self.constraint.map(|constraint| Constraint {
            weight: pulled_back(&constraint.weight, charts) * slopes(charts, |power| 1.0 - power),
            ..constraint
        });
        self.outputs = self.outputs.map(|outputs| outputs.in_charts(charts)).transpose()?;
        self.guess = self.guess.map(|guess| data(&guess));
        if let Some(nonlinear) = &mut self.nonlinear {
            let dimension = nonlinear.operator.dimension;
            let in_new_unknown = |formula: &Field| {
                with_unknowns(&pulled_back(formula, charts), |derivative| {
                    stretched_symbol(derivative, charts) / &weight
                })
            };
            let part =
                |part: &Part| stretched_part(part, in_new_unknown(&part.coefficient), charts, dimension);
            let parts = nonlinear.operator.parts.iter().map(part);
            nonlinear.operator =
                Operator::sum(parts.chain([Operator::of_parts(dimension, Vec::new())])).merged()?;
            nonlinear.source = in_new_unknown(&nonlinear.source) * &weight;
            for (&(axis, _), flux) in &mut nonlinear.fluxes {
                let slope = charts[axis].stretch().map_or(1.0.into(), |stretch| stretch.slope(&x(axis)));
                *flux = slope * in_new_unknown(flux) * &weight;
            }
        }
        for (axis, side) in self.ends().into_iter().filter(|_| has_boundary) {
            let condition = match (self.condition(axis, side), charts[axis].stretch()) {
                (Condition::Periodic, _) => continue,
                (Condition::Dirichlet(value), _) => Condition::dirichlet(data(value)),
                (Condition::Robin { reaction, flux }, None) => {
                    Condition::robin(pulled_back(reaction, charts), data(flux))
                }
                (Condition::Robin { reaction, flux }, Some(stretch)) => {
                    let (slope, bend) = (stretch.slope(&x(axis)), stretch.power * x(axis).tanh());
                    Condition::robin(
                        &slope * pulled_back(reaction, charts) - side.normal() * bend,
                        slope * data(flux),
                    )
                }
            };
            self = self.with_condition(axis, side, condition)?;
        }
        Ok(self)
    }
}

/// `u` or a slope of it, times the weight, as a formula of `v`.
fn stretched_symbol(derivative: Derivative, charts: &[Chart]) -> Field {
    match derivative {
        Derivative::First(axis) if let Some(stretch) = charts.get(axis).and_then(|chart| chart.stretch()) => {
            (derivative.symbol() - stretch.power * x(axis).tanh() * Derivative::Value.symbol())
                / stretch.slope(&x(axis))
        }
        _ => derivative.symbol(),
    }
}

/// With `j = ds/dx`, each `∂/∂x` becomes `j (∂/∂s − power · tanh s)`. The `coefficient` is in the new terms already.
fn stretched_part(part: &Part, coefficient: Field, charts: &[Chart], dimension: usize) -> Operator {
    let stretch = |axis: usize| charts.get(axis).and_then(|chart| chart.stretch());
    let v = unknown(dimension);
    let of_unknown = |axis: usize| match stretch(axis) {
        Some(stretch) => {
            1.0 / stretch.slope(&x(axis)) * (diff(&v, axis) - stretch.power * x(axis).tanh() * &v)
        }
        None => diff(&v, axis),
    };
    // In divergence form, which lets the coefficient jump.
    let of_flux = |flux: Operator, axis: usize| match stretch(axis) {
        Some(stretch) => {
            let flux = 1.0 / stretch.slope(&x(axis)) * flux;
            diff(&flux, axis) + (1.0 - stretch.power) * x(axis).tanh() * flux
        }
        None => diff(&flux, axis),
    };
    let inner = match part.inner {
        Derivative::Value => v.clone(),
        Derivative::First(axis) => of_unknown(axis),
        Derivative::Second(i, j) => of_flux(of_unknown(i), j),
    };
    let flux = coefficient * inner;
    let term = part.outer.map_or(flux.clone(), |axis| of_flux(flux, axis));
    // The drifts that the charts make cancel once they are all outside. A density's own must stay inside.
    if part.inner == Derivative::Value { term } else { term.with_drift_outside().unwrap_or(term) }
}
