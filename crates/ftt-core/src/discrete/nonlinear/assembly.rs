//! A nonlinear form on one level: its loads, and its Jacobian.

use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_field::Field;
use ftt_train::{Mpo, Train, Truncation};
use quad::Side;

use super::dense;
use super::line::{LineJacobian, Part, Term};
use super::marked::Marked;
use super::rule::AxisRule;
use super::sampler::{Failure, Outcome, Sampler, Splitter};
use crate::discrete::Level;
use crate::discrete::nonlinear_form::{NonlinearForm, Region, Summand};

/// From so many axes on, the nodes are only a few more than the polynomials. Sampling is then most of the work, and no
/// level gets far with the rough solutions whose aliasing would matter.
const LEAN_AXES: usize = 4;

/// The rules of a level, and perhaps of a slab's time.
#[derive(Clone)]
pub struct Assembly<'a> {
    splitter: &'a Splitter<'a>,
    inside: Vec<Arc<AxisRule>>,
    /// For each axis of space, its two ends.
    ends: Vec<[Arc<AxisRule>; 2]>,
}

/// The nonlinear terms against the test functions.
#[derive(Default)]
pub struct Residual {
    /// They add up to it.
    pub loads: Vec<Train>,
    /// The relative error of sampling, if that fell short of its aim.
    pub error: f64,
    /// The function whose domain `u` has left furthest, and by what share of its argument.
    pub trespass: Option<(&'static str, f64)>,
}

impl<'a> Assembly<'a> {
    /// `order` is the highest derivative of `u` in the forms that it will be given.
    pub fn new(level: &Level, splitter: &'a Splitter<'a>, order: usize) -> Self {
        let families = &level.setup.families;
        let is_lean = families.of_axis.len() >= LEAN_AXES;
        let space = |index: usize| {
            let axis = families.of_axis.iter().position(|&family| family == index);
            &level.spaces().by_axis[axis.unwrap_or(0)]
        };
        let rules = families.with(level.meshes).enumerate().map(|(index, (family, mesh))| {
            let ends = Side::BOTH.map(|side| Arc::new(AxisRule::at_end(mesh, space(index), side)));
            (Arc::new(AxisRule::along(family, mesh, space(index), order, is_lean)), ends)
        });
        let (inside, ends): (Vec<_>, Vec<_>) = rules.unzip();
        Self { splitter, inside: families.by_axis(&inside), ends: families.by_axis(&ends) }
    }

    /// With one more axis.
    pub fn with_time(&self, rule: AxisRule) -> Self {
        let mut assembly = self.clone();
        assembly.inside.push(Arc::new(rule));
        assembly
    }

    fn rules(&self, region: &Region) -> Vec<Arc<AxisRule>> {
        let mut rules = self.inside.clone();
        if let Some((axis, side)) = region.face {
            rules[axis] = self.ends[axis][side as usize].clone();
        }
        rules
    }

    /// `u` has Legendre coefficients, and `error` is relative to each term.
    pub fn residual(&self, form: &NonlinearForm, u: &Train, error: f64) -> Outcome<Residual> {
        let mut residual = Residual::default();
        for region in &form.regions {
            let rules = self.rules(region);
            let sampler = Sampler::new(self.splitter, &rules, u, Truncation::to(error));
            residual.loads.extend(sampler.marked(&region.residual)?.iter().map(|part| part.load(&rules)));
            residual.error = residual.error.max(sampler.worst_error());
            let has_gap = sampler.has_gap();
            for guard in &region.guards {
                let share = sampler.trespass(guard)?;
                if share > residual.trespass.map_or(0.0, |worst| worst.1) {
                    residual.trespass = Some((guard.name, share));
                }
            }
            if has_gap {
                return Err(Failure::Diverged);
            }
        }
        Ok(residual)
    }

    /// `None` if it is zero. Where a derivative is not finite, as that of `|∇u|` at a summit, it counts as zero.
    pub fn jacobian(&self, form: &NonlinearForm, u: &Train, truncation: Truncation) -> Outcome<Option<Mpo>> {
        let mut operators = Vec::new();
        for region in &form.regions {
            let rules = self.rules(region);
            let parts = Sampler::new(self.splitter, &rules, u, truncation).marked(&region.jacobian)?;
            operators.extend(parts.iter().map(|part| part.operator(&rules)));
        }
        Ok(operators.into_iter().reduce(|sum, operator| sum.plus(&operator)))
    }

    /// The same for one axis of space and time, with nothing truncated. `local` has the preconditioner's functions.
    pub fn on_line(&self, form: &NonlinearForm, u: &Train, local: &Assembly) -> Outcome<LineJacobian> {
        let time = self.inside[1].clone();
        let part = |region: &Region| {
            let rules = self.rules(region);
            let sampler = Sampler::new(self.splitter, &rules, u, Truncation::to(0.0));
            let term = |summand: &Summand| {
                let order = |axis: usize| summand.trial.axes().iter().filter(|&&along| along == axis).count();
                let values = dense::entries(&sampler.values(&summand.formula)?);
                Ok(Term {
                    trial: order(0),
                    test: usize::from(summand.test.is_some()),
                    rate: order(1),
                    values: Matrix::new(rules[0].node_count(), time.node_count(), values),
                })
            };
            Ok(Part {
                rule: rules[0].clone(),
                local_rule: local.rules(region).swap_remove(0),
                terms: region.jacobian.iter().map(term).collect::<Outcome<_>>()?,
            })
        };
        let parts = form.regions.iter().map(part).collect::<Outcome<_>>()?;
        Ok(LineJacobian { time, parts })
    }

    /// The L² projection of a formula of `u` on the spaces.
    pub fn projected(&self, formula: Field, u: &Train, truncation: Truncation) -> Outcome<Train> {
        let values = Sampler::new(self.splitter, &self.inside, u, truncation).values(&formula)?;
        Ok(Marked::single(values, &[]).load(&self.inside).rounded(truncation))
    }
}
