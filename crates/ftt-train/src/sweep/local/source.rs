//! One core's linear problem. Its *model* is a Kronecker sum, which can be inverted directly.
//!
//! | Operator | Model | Solve |
//! |---|---|---|
//! | A symmetric Kronecker sum | The operator itself | Exact, with the null space left out |
//! | One axis, or one whose model has misled | None | Direct |
//! | Strong convection, or any with a negative reaction | Triangularised | GMRES |
//! | A slab of time, where that falls short | [`Fibrewise`] | GMRES |
//! | Any other | Its symmetric part, diagonalised | GMRES |

use ftt_dense::{View, add_scaled, norm};

use super::direct::{Directness, Inverse, formed, solve_by_feature, splits_by_feature};
use super::fibrewise::Fibrewise;
use super::gmres::gmres;
use super::kronecker::{Diagonalised, KroneckerSum};
use super::major::MajorTerms;
use super::shifted::Triangularised;
use super::whitening::Whitening;
use crate::sweep::frames::Projected;
use crate::sweep::{Quality, Scales};
use crate::train::Core;

/// Below this Péclet number the symmetric part is a good enough preconditioner, and a far cheaper one.
const MILD_CONVECTION: f64 = 12.0;

/// Below this an exact inverse is applied to the residual and not to the load, to keep its rounding small.
const DIRECT_TOLERANCE: f64 = 1e-7;

/// That is needless while the tolerance is above this times the condition number: some thousands of ulps.
const INVERSE_ROUNDING: f64 = 1e-12;

/// An eigenvalue below this share of the terms that cancel in it is what rounding leaves of zero.
const NULL_SHARE: f64 = 1e-12;

/// The model of a floating operator is singular. Its pivots are raised to this share of the slowest rate.
const FLOATING_PIVOT: f64 = 1e-3;

/// Natural faces or a wave near a resonance soften an operator by some tens; a trap does by far more.
const SOFT: f64 = 1e3;

/// So few unknowns are solved for directly in about the time that a second preconditioner would take.
const CHEAP_DIRECTLY: usize = 500;

/// How far an iteration is to go.
#[derive(Clone, Copy)]
struct Goal {
    tolerance: f64,
    careful: bool,
}

pub struct LocalProblem<'a> {
    pub operator: Projected<'a>,
    /// The surrogate's sum and mass, unless the operator is a Kronecker sum.
    pub surrogate: Option<[Projected<'a>; 2]>,
    pub symmetric: bool,
    pub scales: Scales,
    pub directness: Directness,
    pub load: Core,
}

/// What one solve found.
struct Findings {
    /// About the error left in the core, relative to it.
    residual: f64,
    fell_short: bool,
    /// The model's least singular value outside its null space.
    softest: f64,
    null_load: Option<f64>,
}

impl LocalProblem<'_> {
    /// Improves `core`, and adds what it learns to `quality`.
    pub fn solve(&self, core: &mut Core, tolerance: f64, quality: &mut Quality) {
        let may_be_direct = self.directness.allows(core) || self.is_solved_by_feature();
        // With one axis the exact model is needed only to find a null space, and rounds worse on a graded mesh.
        let is_definite_axis = self.directness.is_whole && self.scales.softening == 0.0;
        let findings = if self.symmetric && self.surrogate.is_none() && !(may_be_direct && is_definite_axis) {
            self.solve_exactly(&Diagonalised::new(&self.model().1), core, tolerance)
        } else if may_be_direct && (self.directness.at_once || self.directness.is_whole) {
            self.solve_directly(core)
        } else {
            let mut findings = self.solve_by_model(core, tolerance, self.directness.at_once);
            if findings.fell_short && self.scales.peclet.is_infinite() && !self.is_cheap_directly() {
                findings = self.solve_fibrewise(core, tolerance, findings);
            }
            match (findings.fell_short || self.is_soft(core), may_be_direct) {
                (true, true) => Findings { softest: findings.softest, ..self.solve_directly(core) },
                (true, false) if !findings.fell_short => self.solve_by_model(core, tolerance, true),
                _ => findings,
            }
        };
        quality.remainder = quality.remainder.max(findings.residual);
        // The solution itself may show a softer direction than the model has.
        quality.softest = quality.softest.max(findings.softest.min(norm(&self.load.data) / norm(&core.data)));
        if let Some(share) = findings.null_load {
            quality.null_load = Some(quality.null_load.unwrap_or(0.0).max(share));
        }
    }

    fn model(&self) -> (Whitening, KroneckerSum) {
        match self.surrogate {
            Some([sum, mass]) => Whitening::new(sum, mass),
            None => (Whitening::NONE, KroneckerSum::of_sum(self.operator)),
        }
    }

    fn is_solved_by_feature(&self) -> bool {
        !self.symmetric && splits_by_feature(self.operator) && self.directness.allows_by_feature(&self.load)
    }

    fn is_cheap_directly(&self) -> bool {
        self.load.data.len() <= CHEAP_DIRECTLY || self.is_solved_by_feature()
    }

    /// Goes on from where the model's `findings` fell short, if that is affordable.
    fn solve_fibrewise(&self, core: &mut Core, tolerance: f64, findings: Findings) -> Findings {
        let Some(model) = Fibrewise::new(self.operator, self.directness.room) else { return findings };
        let (apply, inverse) = (|core: &Core| self.operator.apply(core), |load: &Core| model.solve(load));
        let (residual, fell_short) = gmres(apply, inverse, &self.load, core, tolerance, false);
        Findings { residual, fell_short, ..findings }
    }

    fn solve_directly(&self, core: &mut Core) -> Findings {
        let load = View::new(&self.load.data, self.load.data.len(), 1);
        match self.is_solved_by_feature() {
            true => *core = solve_by_feature(self.operator, &self.load),
            false => core.data = Inverse::new(formed(self.operator)).times(load).into_data(),
        }
        Findings {
            residual: 0.0,
            fell_short: false,
            softest: self.scales.diffusion.max(self.scales.firmness),
            null_load: None,
        }
    }

    /// A solution far larger than its load suggests lies in a soft direction that the model may lack. A residual
    /// that is small beside it can then still be the whole load.
    fn is_soft(&self, core: &Core) -> bool {
        self.scales.firmness * norm(&core.data) > SOFT * norm(&self.load.data)
    }

    fn solve_by_model(&self, core: &mut Core, tolerance: f64, careful: bool) -> Findings {
        let (whitening, model) = self.model();
        // With a negative reaction the symmetric part may be singular where the whole operator is not.
        if !self.symmetric && (self.scales.peclet > MILD_CONVECTION || self.scales.softening > 0.0) {
            self.solve_convected(&model, &whitening, core, Goal { tolerance, careful })
        } else {
            self.solve_diffused(&Diagonalised::new(&model), &whitening, core, Goal { tolerance, careful })
        }
    }

    /// The largest eigenvalue that counts as zero.
    fn null(&self) -> f64 {
        NULL_SHARE * (self.scales.softening + self.scales.diffusion)
    }

    /// Gives the solution of least norm.
    fn solve_exactly(&self, model: &Diagonalised, core: &mut Core, tolerance: f64) -> Findings {
        let null = self.null();
        let is_null = |value: f64| value.abs() <= null;
        let is_definite = model.least > null;
        let eigenvalues = || model.values.data.iter().copied();

        let mut null_load = None;
        if !is_definite && eigenvalues().any(is_null) {
            let null_part = |core: &Core| model.filter(core, |value| f64::from(is_null(value))).data;
            null_load = Some(norm(&null_part(&self.load)) / norm(&self.load.data).max(f64::MIN_POSITIVE));
            let stray = null_part(core);
            add_scaled(&mut core.data, -1.0, &stray);
        }

        if is_definite
            && tolerance > DIRECT_TOLERANCE.min(INVERSE_ROUNDING * model.largest_computed / model.least)
        {
            *core = model.filter(&self.load, f64::recip);
        } else {
            let mut excess = self.operator.apply(core);
            add_scaled(&mut excess.data, -1.0, &self.load.data);
            let error = model.filter(&excess, |value| if is_null(value) { 0.0 } else { 1.0 / value });
            add_scaled(&mut core.data, -1.0, &error.data);
        }

        let softest = match is_definite {
            true => model.least,
            false => {
                eigenvalues().filter(|&value| !is_null(value)).map(f64::abs).fold(f64::INFINITY, f64::min)
            }
        };
        Findings { residual: 0.0, fell_short: false, softest, null_load }
    }

    fn solve_convected(
        &self,
        model: &KroneckerSum,
        whitening: &Whitening,
        core: &mut Core,
        goal: Goal,
    ) -> Findings {
        let least_pivot =
            if self.scales.floating { FLOATING_PIVOT * self.scales.slowest } else { self.null() };
        let model = Triangularised::new(model, least_pivot);
        let (residual, fell_short) = self.iterate(&|load| model.solve(load), whitening, core, goal);
        Findings {
            residual,
            fell_short,
            softest: self.scales.diffusion.max(self.scales.firmness),
            null_load: None,
        }
    }

    fn solve_diffused(
        &self,
        model: &Diagonalised,
        whitening: &Whitening,
        core: &mut Core,
        goal: Goal,
    ) -> Findings {
        let (null, Scales { floating, softening, slowest, .. }) = (self.null(), self.scales);
        // An approximate eigenvalue near or below zero is believed only of an operator that may be indefinite.
        let believed = |value: f64| match value {
            _ if value > null && !floating => value,
            _ if softening > 0.0 => value.abs().max(null).copysign(value),
            _ => value.abs().max(slowest / 2.0),
        };
        let inverse = |load: &Core| model.filter(load, |value| 1.0 / believed(value));
        let (residual, fell_short) = self.iterate(&inverse, whitening, core, goal);
        let softest = match model.least > null && believed(model.least) == model.least {
            true => model.least,
            false => {
                model.values.data.iter().map(|&value| believed(value).abs()).fold(f64::INFINITY, f64::min)
            }
        };
        Findings { residual, fell_short, softest, null_load: None }
    }

    /// GMRES, preconditioned by the model's `inverse`.
    fn iterate(
        &self,
        inverse: &dyn Fn(&Core) -> Core,
        whitening: &Whitening,
        core: &mut Core,
        goal: Goal,
    ) -> (f64, bool) {
        let precondition = |load: &Core| whitening.around(load, inverse);
        let major =
            (self.scales.has_minor_terms && !goal.careful).then(|| MajorTerms::of(self.operator)).flatten();
        let Some(major) = major else {
            return gmres(
                |core| self.operator.apply(core),
                precondition,
                &self.load,
                core,
                goal.tolerance,
                goal.careful,
            );
        };
        // What the minor terms make of the core as it is joins the load.
        let mut load = major.operator().apply(core);
        add_scaled(&mut load.data, -1.0, &self.operator.apply(core).data);
        add_scaled(&mut load.data, 1.0, &self.load.data);
        gmres(|core| major.operator().apply(core), precondition, &load, core, goal.tolerance, false)
    }
}
