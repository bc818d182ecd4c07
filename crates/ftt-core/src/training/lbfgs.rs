//! L-BFGS by the two-loop recursion.

use std::collections::VecDeque;

use ftt_dense::{add_scaled, dot, norm, scale};

use super::Tuning;
use super::curvature::Preconditioner;
use super::line_search::{Probe, strong_wolfe};
use super::objective::Counted;

/// A step, the change in the gradient over it, and their inner product.
struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    curvature: f64,
}

pub struct Lbfgs {
    history: VecDeque<Pair>,
    /// One for each pair that the history can hold.
    overlaps: Vec<f64>,
    tuning: Tuning,
    first_guess: Preconditioner,
    direction: Vec<f64>,
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
}

impl Lbfgs {
    pub fn new(size: usize, tuning: &Tuning, first_guess: Preconditioner) -> Self {
        let capacity = (ftt_field::limits::NUMBERS / (4 * size.max(1))).min(tuning.history).max(3);
        Self {
            history: VecDeque::new(),
            overlaps: vec![0.0; capacity],
            tuning: tuning.clone(),
            first_guess,
            direction: vec![0.0; size],
            trial: vec![0.0; size],
            trial_gradient: vec![0.0; size],
        }
    }

    /// One update. False, with nothing changed, if not even steepest descent lowers the loss.
    pub fn step(
        &mut self,
        objective: &mut Counted,
        parameters: &mut [f64],
        loss: &mut f64,
        gradient: &mut [f64],
    ) -> bool {
        loop {
            self.choose_direction(gradient);
            let start = Probe { step: 0.0, loss: *loss, slope: dot(gradient, &self.direction) };
            let along = |step: f64| {
                self.trial.copy_from_slice(parameters);
                add_scaled(&mut self.trial, step, &self.direction);
                let loss = objective.evaluate(&self.trial, &mut self.trial_gradient);
                Probe { step, loss, slope: dot(&self.trial_gradient, &self.direction) }
            };
            if let Some(found) = strong_wolfe(start, self.tuning.flatness, along) {
                self.remember(parameters, gradient);
                parameters.copy_from_slice(&self.trial);
                gradient.copy_from_slice(&self.trial_gradient);
                *loss = found.loss;
                return true;
            }
            if self.history.is_empty() {
                return false;
            }
            self.history.clear();
        }
    }

    fn choose_direction(&mut self, gradient: &[f64]) {
        let (direction, overlaps) = (&mut self.direction, &mut self.overlaps);
        direction.copy_from_slice(gradient);
        for (pair, overlap) in self.history.iter().zip(overlaps.iter_mut()).rev() {
            *overlap = dot(&pair.step, direction) / pair.curvature;
            add_scaled(direction, -*overlap, &pair.change);
        }
        self.first_guess.apply(direction);
        let newest = self.history.back().map(|pair| {
            self.trial.copy_from_slice(&pair.change);
            self.first_guess.apply(&mut self.trial);
            self.tuning.boldness * pair.curvature / dot(&pair.change, &self.trial)
        });
        let factor = newest.unwrap_or_else(|| 1e-2 / norm(direction));
        scale(direction, factor);
        for (pair, overlap) in self.history.iter().zip(overlaps.iter()) {
            let correction = overlap - dot(&pair.change, direction) / pair.curvature;
            add_scaled(direction, correction, &pair.step);
        }
        scale(direction, -1.0);
    }

    fn remember(&mut self, parameters: &[f64], gradient: &[f64]) {
        let oldest = if self.history.len() == self.overlaps.len() { self.history.pop_front() } else { None };
        let mut pair = oldest.unwrap_or(Pair { step: Vec::new(), change: Vec::new(), curvature: 0.0 });
        pair.step.clone_from(&self.trial);
        add_scaled(&mut pair.step, -1.0, parameters);
        pair.change.clone_from(&self.trial_gradient);
        add_scaled(&mut pair.change, -1.0, gradient);
        pair.curvature = dot(&pair.step, &pair.change);
        if pair.curvature > 0.0 {
            self.history.push_back(pair);
        }
    }
}
