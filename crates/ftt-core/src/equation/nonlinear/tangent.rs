//! The linear system of one step of Newton's method.

use ftt_train::sweep::{Effort, Halt, Quality, Scales, Stiffness, Surrogate, Sweeper, System};
use ftt_train::{Mpo, Train, Truncation};

use super::iteration::{Correction, Demand};
use crate::discrete::NonlinearForm;
use crate::discrete::nonlinear::Residual;

/// The sweeps start from the iterate times this, which gives them its frames and next to none of its values.
const FAINT: f64 = 1e-18;
/// A correction may have twice the rank of the iterate, and this much more. The next step finds what that leaves out.
const SPARE_RANK: usize = 10;

pub struct Tangent {
    /// The linear terms and the Jacobian together.
    pub operator: Mpo,
    surrogate: Option<Surrogate>,
    stiffness: Stiffness,
    scales: Scales,
    /// The Jacobian is replaced by a sum of one-axis terms, and a step has only one sweep.
    is_crude: bool,
}

impl Tangent {
    /// `linear` comes with its rough sizes, and with the weights of its surrogate. The Jacobian is that of `form`.
    pub fn new(
        (linear, mut scales, weights): (&Mpo, Scales, &[Mpo]),
        (jacobian, form): (Option<Mpo>, &NonlinearForm),
        stiffness: Stiffness,
        is_crude: bool,
    ) -> Self {
        let mut operator = linear.clone();
        if let Some(jacobian) = jacobian {
            let smooth = stiffness.smoothest();
            let image = jacobian.apply(&smooth);
            let mean = smooth.dot(&image).to_f64();
            scales.firmness += mean.max(0.0);
            if form.is_reaction() {
                scales.softening += (-mean).max(0.0);
            } else if form.is_drift() {
                scales.peclet =
                    scales.peclet.max(std::f64::consts::PI * image.norm().to_f64() / scales.slowest);
            }
            let jacobian = if is_crude { Surrogate::new(&jacobian, &[]).sum } else { jacobian };
            operator = linear.plus(&Mpo { symmetric: form.is_reaction(), ..jacobian });
        }
        Self { surrogate: Some(Surrogate::new(&operator, weights)), operator, stiffness, scales, is_crude }
    }

    /// For the sum of the `loads`, in frames that start from those of `about`.
    pub fn solve(
        &self,
        loads: Vec<Train>,
        about: &Train,
        demand: Demand,
        sweeper: &mut Sweeper,
    ) -> Result<(Train, Quality), Halt> {
        if loads.is_empty() {
            return Ok((
                about.clone().scaled(0.0).rounded(Truncation::to(0.0)),
                Quality { softest: f64::INFINITY, ..Quality::default() },
            ));
        }
        let Self { operator, stiffness, scales, .. } = self;
        // The loads nearly cancel, so none is a direction of the correction, unless there is no iterate yet.
        let guides = if about.rounded_norm().is_zero() { loads.len() } else { 0 };
        let system = System {
            operator,
            surrogate: self.surrogate.as_ref(),
            stiffness,
            scales: *scales,
            loads,
            guides,
        };
        let truncation = Truncation { error: demand.error, max_rank: 2 * about.max_rank() + SPARE_RANK };
        let start = Train::from_orthonormal(about.cores.clone(), about.exponent + FAINT.log2() as i64);
        let effort = if demand.is_probe { Effort::Probe } else { Effort::Rough };
        let (step, quality) = match guides == 0 && self.is_crude {
            true => system.sweep_once(sweeper, &start.into(), truncation)?,
            false => system.settle(sweeper, (start.into(), 0.0.into()), truncation, effort, &|_, _| {})?,
        };
        Ok((step.expanded(), quality))
    }
}

impl Residual {
    /// `known − linear · about − strength · self`, without the parts that are zero.
    pub fn loads_with(
        &mut self,
        mut known: Vec<Train>,
        (linear, about): (&Mpo, &Train),
        strength: f64,
    ) -> Vec<Train> {
        known.extend((!about.rounded_norm().is_zero()).then(|| linear.apply(about).scaled(-1.0)));
        known.extend(self.loads.drain(..).map(|load| load.scaled(-strength)));
        known
    }

    pub fn corrected_by(self, (step, quality): (Train, Quality)) -> Correction {
        Correction { step, quality, influence: 1.0, sampling_error: self.error, trespass: self.trespass }
    }
}
