//! Time stepping for the references, which share none with the solver.

use ftt_dense::add_scaled;

/// Each stage of the classical fourth-order method: its weight, and how far ahead the next stage looks.
const STAGES: [(f64, f64); 4] = [(1.0 / 6.0, 0.5), (1.0 / 3.0, 0.5), (1.0 / 3.0, 1.0), (1.0 / 6.0, 0.0)];

/// The state at `end`, if it changes at `rate(state)` from time 0.
pub fn advance(
    mut state: Vec<f64>,
    end: f64,
    longest_step: f64,
    mut rate: impl FnMut(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let steps = (end / longest_step).ceil();
    let step = end / steps;
    let (mut start, mut trial) = (state.clone(), state.clone());
    for _ in 0..steps as usize {
        start.copy_from_slice(&state);
        for (weight, reach) in STAGES {
            let slope = rate(&trial);
            add_scaled(&mut state, weight * step, &slope);
            trial.copy_from_slice(&start);
            add_scaled(&mut trial, reach * step, &slope);
        }
        trial.copy_from_slice(&state);
    }
    state
}
