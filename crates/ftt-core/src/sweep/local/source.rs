//! One core's linear problem: which inverse to use, and what it shows of the operator.

use ftt_dense::{add_scaled, norm};
use ftt_train::Core;

use super::gmres::gmres;
use super::kronecker::{Diagonalised, KroneckerSum};
use super::shifted::Triangularised;
use crate::sweep::frames::Projected;
use crate::sweep::level::Quality;
use crate::sweep::setup::Setup;
use crate::sweep::surrogate::Whitening;

/// Below this Péclet number the symmetric part is a good enough preconditioner, and a far cheaper one.
const MILD_CONVECTION: f64 = 12.0;

/// Below this an exact inverse is applied to the residual and not to the load, to keep its rounding small.
const DIRECT_TOLERANCE: f64 = 1e-7;

pub struct LocalProblem<'a> {
    pub operator: Projected<'a>,
    /// The surrogate's sum and mass, unless the operator is a Kronecker sum.
    pub surrogate: Option<[Projected<'a>; 2]>,
    pub symmetric: bool,
    pub load: Core,
}

impl LocalProblem<'_> {
    /// Improves `core`, and adds what it learns to `quality`.
    pub fn solve(&self, setup: &Setup, core: &mut Core, tolerance: f64, quality: &mut Quality) {
        let (whitening, model) = match self.surrogate.map(|[sum, mass]| Whitening::new(sum, mass, core)) {
            Some((whitening, model)) => (Some(whitening), model),
            None => (
                None,
                KroneckerSum::new(self.operator, if norm(&core.data) > 0.0 { core } else { &self.load }),
            ),
        };
        let iterate = |core: &mut Core, inverse: &dyn Fn(&Core) -> Core| {
            let precondition = |load: &Core| {
                whitening.as_ref().map_or_else(|| inverse(load), |own| own.around(load, inverse))
            };
            gmres(|core| self.operator.apply(core), precondition, &self.load, core, tolerance)
        };
        // An eigenvalue this small is what rounding leaves of zero.
        let null = 1e-12 * (setup.softening + setup.diffusion);
        let (mut residual, mut softest) = (0.0, setup.diffusion);
        if !self.symmetric && setup.peclet > MILD_CONVECTION {
            let model = Triangularised::new(&model, if setup.floating { 1e-3 * setup.slowest } else { null });
            residual = iterate(core, &|load| model.solve(load));
        } else {
            let model = Diagonalised::new(&model);
            let is_exact = self.symmetric && whitening.is_none();
            let is_null = |value: f64| is_exact && value.abs() <= null;
            // An approximate eigenvalue near or below zero is believed only of an operator that may be indefinite.
            let believed = |value: f64| match value {
                _ if is_exact || (value > null && !setup.floating) => value,
                _ if setup.softening > 0.0 => value.abs().max(null).copysign(value),
                _ => value.abs().max(setup.slowest / 2.0),
            };
            let inverse = |load: &Core| {
                model.filter(load, |value| if is_null(value) { 0.0 } else { 1.0 / believed(value) })
            };
            let is_definite = model.least > null && believed(model.least) == model.least;
            let values = model.values.data.iter().filter(|&&value| !is_null(value));
            softest = match is_definite {
                true => model.least,
                false => values.fold(f64::INFINITY, |least, &value| believed(value).abs().min(least)),
            };
            if !is_definite && model.values.data.iter().any(|&value| is_null(value)) {
                let null_part = |core: &Core| model.filter(core, |value| f64::from(is_null(value)));
                let share = norm(&null_part(&self.load).data) / norm(&self.load.data).max(f64::MIN_POSITIVE);
                quality.null_load = Some(quality.null_load.unwrap_or(0.0).max(share));
                let part = null_part(core);
                add_scaled(&mut core.data, -1.0, &part.data);
            }
            if is_exact && is_definite && tolerance > DIRECT_TOLERANCE {
                *core = model.filter(&self.load, f64::recip);
            } else if is_exact {
                let mut excess = self.operator.apply(core);
                add_scaled(&mut excess.data, -1.0, &self.load.data);
                add_scaled(&mut core.data, -1.0, &inverse(&excess).data);
            } else {
                residual = iterate(core, &inverse);
            }
        }
        quality.remainder = quality.remainder.max(residual);
        quality.softest = quality.softest.max(softest.min(norm(&self.load.data) / norm(&core.data)));
    }
}
