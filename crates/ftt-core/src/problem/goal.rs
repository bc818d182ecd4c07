use std::sync::Arc;

use ftt_field::Field;

use super::Time;

/// `∫ weight · u = value`, over space.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub weight: Field,
    pub value: f64,
    /// The equation, as it was stated, conserves the integral of `u`.
    pub is_for_density: bool,
}

/// What is wanted of the operator `L`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Goal {
    /// `L u = f`
    Source(Field),
    /// The lowest `count` pairs of `L u = λ · weight · u`.
    #[non_exhaustive]
    Eigenpairs { count: usize, weight: Field },
    /// The highest `count` pairs of `L u = −λ · weight · u`, as when the equation is `Δu = λ u`.
    #[non_exhaustive]
    HighestEigenpairs { count: usize, weight: Field },
    /// `L u = source`, where `L` has derivatives in time.
    #[non_exhaustive]
    Evolution { source: Field, time: Time },
    /// `u = f`, with no boundary condition.
    Approximate(Field),
    /// A function that passes near these values.
    Fit(Arc<Samples>),
    /// Any goal of a problem with an unbounded axis, parameters, a constraint or a nonlinear term. A method that does not know of those
    /// would misread it. [`Sweeps::spectral`](crate::Sweeps::spectral) takes it.
    Extended,
}

/// Values at scattered points.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Samples {
    /// `[point][axis]`
    pub points: Vec<f64>,
    pub values: Vec<f64>,
}
