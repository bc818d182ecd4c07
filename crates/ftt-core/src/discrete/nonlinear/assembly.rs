//! A nonlinear form on one level: its loads, and its Jacobian.

use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_field::Field;
use ftt_train::{Mpo, Train, Truncation};
use quad::Side;

use super::marked::Marked;
use super::rule::AxisRule;
use super::sampler::{Failure, Outcome, Sampler, Splitter};
use crate::discrete::Level;
use crate::discrete::nonlinear_form::{NonlinearForm, Region};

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

#[derive(Default)]
pub struct Jacobian {
    /// `None` if it is zero.
    pub operator: Option<Mpo>,
    /// With one axis and time: its matrices in space, averaged over the slab, each with the order of its rate.
    pub averages: Vec<(Matrix, u8)>,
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

    /// Where a derivative is not finite, as that of `|∇u|` at a summit, it counts as zero.
    pub fn jacobian(&self, form: &NonlinearForm, u: &Train, truncation: Truncation) -> Outcome<Jacobian> {
        let has_one_axis_and_time = self.ends.len() == 1 && self.inside.len() == 2;
        let mut jacobian = Jacobian::default();
        for region in &form.regions {
            let rules = self.rules(region);
            for part in Sampler::new(self.splitter, &rules, u, truncation).marked(&region.jacobian)? {
                let operator = part.operator(&rules);
                jacobian.operator =
                    Some(jacobian.operator.take().map_or(operator.clone(), |sum| sum.plus(&operator)));
                jacobian.averages.extend(has_one_axis_and_time.then(|| part.averaged(&rules)).flatten());
            }
        }
        Ok(jacobian)
    }

    /// The L² projection of a formula of `u` on the spaces.
    pub fn projected(&self, formula: Field, u: &Train, truncation: Truncation) -> Outcome<Train> {
        let values = Sampler::new(self.splitter, &self.inside, u, truncation).values(&formula)?;
        Ok(Marked::single(values, &[]).load(&self.inside).rounded(truncation))
    }
}
