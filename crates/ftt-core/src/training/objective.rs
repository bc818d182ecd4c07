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

    /// For a loss that interpolates its networks between nodes: adds nodes if the last evaluation had too few,
    /// and says whether it did.
    #[doc(hidden)]
    fn refine_nodes(&mut self) -> bool {
        false
    }

    /// The nodes of each network, or none where it runs at the loss's own points.
    #[doc(hidden)]
    fn node_counts(&self) -> Vec<Option<usize>> {
        Vec::new()
    }

    /// For such a loss, its value with no interpolation. It counts as the last evaluation.
    #[doc(hidden)]
    fn direct_loss(&mut self, _parameters: &[f64]) -> Option<f64> {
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

    /// The loss to report. It may overwrite `gradient`.
    pub fn final_loss(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let direct = self.objective.direct_loss(parameters).inspect(|_| self.evaluations += 1);
        direct.unwrap_or_else(|| self.evaluate(parameters, gradient))
    }
}
