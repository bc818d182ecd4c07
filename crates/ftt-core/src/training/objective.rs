use ftt_field::Stop;

use super::Tuning;
use crate::solution::Function;

/// A loss to minimise.
pub trait Objective {
    /// Returns the loss and overwrites `gradient`.
    fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64;

    /// The function that these parameters stand for.
    fn function(&self, parameters: &[f64]) -> Function;

    /// The eigenvalue at the last evaluation, if the loss has one.
    fn eigenvalue(&self) -> Option<f64> {
        None
    }

    #[doc(hidden)]
    fn tuning(&self) -> Tuning {
        Tuning::default()
    }

    /// Called before each Adam epoch, and once before L-BFGS, to draw fresh samples.
    fn resample(&mut self) {}

    /// Called before each L-BFGS epoch. A reason ends the training.
    fn review(&mut self, _epoch: usize, _parameters: &[f64]) -> Option<Stop> {
        None
    }
}

/// The objective, with its evaluations counted.
pub struct Counted<'a> {
    pub objective: &'a mut dyn Objective,
    pub evaluations: usize,
}

impl Counted<'_> {
    pub fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        self.evaluations += 1;
        let loss = self.objective.evaluate(parameters, gradient);
        if ftt_dense::norm(gradient).is_finite() { loss } else { f64::NAN }
    }
}
