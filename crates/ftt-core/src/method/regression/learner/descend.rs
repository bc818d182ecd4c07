//! Minimising a negative log-posterior in a few parameters, each in units of its prior's deviation.

use ftt_dense::{Matrix, View, add_scaled, dot, max_abs, scale};

use crate::solution::Observer;

/// The search ends after this many evaluations, or when several steps running each gain less log-evidence than
/// the least gain. No step moves a parameter by more deviations than the longest step.
const MOST_EVALUATIONS: usize = 50;
const LEAST_GAIN: f64 = 0.05;
const IDLE_STEPS: usize = 3;
const LONGEST_STEP: f64 = 0.7;

pub struct Probe {
    pub parameters: Vec<f64>,
    /// Infinite where it cannot be computed.
    pub loss: f64,
    pub gradient: Vec<f64>,
}

/// BFGS with backtracking. The prior alone has unit curvature, so the identity is a fair first inverse.
pub fn descend(mut best: Probe, probe: impl Fn(Vec<f64>) -> Probe, observer: &dyn Observer) -> Vec<f64> {
    let size = best.parameters.len();
    let mut inverse = Matrix::identity(size);
    let mut longest = LONGEST_STEP;
    let mut idle = 0;
    for _ in 0..MOST_EVALUATIONS {
        if idle == IDLE_STEPS || best.loss.is_infinite() || observer.stop().is_some() {
            break;
        }
        let mut step = inverse.times(View::new(&best.gradient, size, 1)).into_data();
        let length = max_abs(&step);
        scale(&mut step, -(longest / length).min(1.0));
        let next = probe(best.parameters.iter().zip(&step).map(|(at, step)| at + step).collect());
        let mut change = next.gradient.clone();
        add_scaled(&mut change, -1.0, &best.gradient);
        let curvature = dot(&step, &change);
        if next.loss.is_finite() && curvature > 0.0 {
            let image = inverse.times(View::new(&change, size, 1)).into_data();
            let stretch = 1.0 + dot(&change, &image) / curvature;
            for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
                inverse[(i, j)] +=
                    (stretch * step[i] * step[j] - step[i] * image[j] - image[i] * step[j]) / curvature;
            }
        }
        if next.loss < best.loss {
            idle = if best.loss - next.loss < LEAST_GAIN { idle + 1 } else { 0 };
            longest = LONGEST_STEP.min(2.0 * longest);
            best = next;
        } else {
            longest = max_abs(&step) / 2.0;
        }
    }
    best.parameters
}
