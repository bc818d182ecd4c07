//! L-BFGS (Liu and Nocedal, 1989).

use ftt_dense::{add_scaled, dot, norm, scale};

use super::Tuning;
use super::curvature::Preconditioner;
use super::history::History;
use super::line_search::{Probe, strong_wolfe};
use super::objective::Counted;

/// The length of the first step to try, when there is no history to size it.
const FIRST_STEP: f64 = 1e-2;

pub struct Lbfgs {
    history: History,
    tuning: Tuning,
    direction: Vec<f64>,
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
}

impl Lbfgs {
    pub fn new(size: usize, epochs: usize, tuning: &Tuning) -> Self {
        let capacity = (ftt_field::limits::NUMBERS / (4 * size.max(1))).min(tuning.history).max(3);
        Self {
            history: History::new(size, capacity.min(epochs)),
            tuning: tuning.clone(),
            direction: vec![0.0; size],
            trial: vec![0.0; size],
            trial_gradient: vec![0.0; size],
        }
    }

    /// One update. False, with nothing changed, if not even steepest descent lowers the loss.
    pub fn step(
        &mut self,
        objective: &mut Counted,
        first_guess: &Preconditioner,
        parameters: &mut [f64],
        loss: &mut f64,
        gradient: &mut [f64],
    ) -> bool {
        loop {
            self.choose_direction(first_guess, gradient);
            let start = Probe { step: 0.0, loss: *loss, slope: dot(gradient, &self.direction) };
            let along = |step: f64| {
                self.trial.copy_from_slice(parameters);
                add_scaled(&mut self.trial, step, &self.direction);
                let loss = objective.evaluate(&self.trial, &mut self.trial_gradient);
                Probe { step, loss, slope: dot(&self.trial_gradient, &self.direction) }
            };
            if let Some(found) = strong_wolfe(start, self.tuning.flatness, along) {
                advance(parameters, &mut self.trial);
                advance(gradient, &mut self.trial_gradient);
                self.history.remember(&mut self.trial, &mut self.trial_gradient);
                *loss = found.loss;
                return true;
            }
            if self.history.is_empty() {
                return false;
            }
            self.history.clear();
        }
    }

    fn choose_direction(&mut self, first_guess: &Preconditioner, gradient: &[f64]) {
        let from_newest = self.history.newest().map(|(change, curvature)| {
            self.trial.copy_from_slice(change);
            first_guess.apply(&mut self.trial);
            self.tuning.boldness * curvature / dot(change, &self.trial)
        });
        self.direction.copy_from_slice(gradient);
        self.history.apply(&mut self.direction, |direction| {
            first_guess.apply(direction);
            let factor = from_newest.unwrap_or_else(|| FIRST_STEP / norm(direction));
            scale(direction, factor);
        });
        scale(&mut self.direction, -1.0);
    }
}

/// Moves `current` to `next`, and leaves the difference in `next`.
fn advance(current: &mut [f64], next: &mut [f64]) {
    for (current, next) in current.iter_mut().zip(next) {
        *next -= std::mem::replace(current, *next);
    }
}
