//! Rough sizes of a problem's coefficients, from samples.

use std::f64::consts::PI;

use ftt_dense::max_abs;
use ftt_field::Field;
use ftt_train::sweep::Scales;

use crate::problem::{Derivative, Problem, sampled};

/// A reaction softens the operator if it is negative on this share of the domain; a narrow well does not.
const SOFTENING_QUANTILE: f64 = 0.25;

#[derive(Clone, Copy, Default)]
pub struct AxisSizes {
    /// The median coefficient of the second derivative.
    pub diffusion: f64,
    pub least_diffusion: f64,
    /// The largest coefficient of the first.
    pub convection: f64,
}

pub struct Sizes {
    /// Those of space.
    pub axes: Vec<AxisSizes>,
    /// The size of the reaction's negative part.
    pub softening: f64,
    /// What the reaction is at least, if that is positive.
    pub least_reaction: f64,
}

impl Sizes {
    pub fn sample(problem: &Problem) -> Self {
        let (coefficients, derivatives): (Vec<Field>, Vec<_>) = problem
            .operator()
            .leading_terms()
            .filter(|(_, derivative)| !derivative.axes().contains(&problem.dimension()))
            .map(|(coefficient, order)| (coefficient.clone(), order))
            .unzip();
        let samples = sampled(&coefficients, problem.extent());
        let mut sizes = Self {
            axes: vec![AxisSizes::default(); problem.axes().dimension()],
            softening: 0.0,
            least_reaction: 0.0,
        };
        for (row, derivative) in derivatives.into_iter().enumerate() {
            let mut values: Vec<f64> =
                samples.row(row).iter().copied().filter(|value| value.is_finite()).collect();
            values.sort_by(f64::total_cmp);
            let quantile =
                |share: f64| values.get((share * values.len() as f64) as usize).copied().unwrap_or(0.0);
            match derivative {
                Derivative::Value => {
                    sizes.softening += (-quantile(SOFTENING_QUANTILE)).max(0.0);
                    sizes.least_reaction += quantile(0.0).max(0.0);
                }
                Derivative::First(axis) => sizes.axes[axis].convection += max_abs(&values),
                Derivative::Second(i, j) if i == j => {
                    sizes.axes[i].diffusion -= quantile(0.5);
                    sizes.axes[i].least_diffusion -= values.last().copied().unwrap_or(0.0);
                }
                Derivative::Second(..) => {}
            }
        }
        sizes.axes.iter_mut().for_each(|axis| axis.diffusion = axis.diffusion.abs());
        sizes
    }

    pub fn scales(&self, problem: &Problem) -> Scales {
        let axes = || self.axes.iter().zip(problem.domain().sides());
        // The lowest eigenvalue of each axis's diffusion, between walls.
        let rates = || axes().map(|(axis, side)| axis.diffusion * (PI / side.length()).powi(2));
        Scales {
            diffusion: rates().sum(),
            slowest: rates().fold(f64::INFINITY, f64::min),
            firmness: self.least_reaction
                + axes()
                    .map(|(axis, side)| {
                        axis.least_diffusion.abs() * (PI / side.length()).powi(2)
                            + axis.convection / side.length()
                    })
                    .sum::<f64>(),
            softening: self.softening,
            peclet: axes()
                .map(|(axis, side)| axis.convection * side.length() / axis.diffusion)
                .fold(0.0, f64::max),
            has_minor_terms: problem.axes().has_parameters(),
            floating: problem.is_floating() || problem.constraint().is_some(),
        }
    }
}
