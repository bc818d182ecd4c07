//! Diffusion on a square through a random field of twenty terms, after Eigel and others.

use std::f64::consts::TAU;

use ftt_core::{Axes, Field, Law, Outputs, Problem, Solution, div, grad, unknown, x};
use serde_json::json;

use super::task::{Brief, Task};
use super::tuning::{spectral, tuned};
use crate::harness::Result;

const TERMS: usize = 20;
/// Term `k` has this over `k²`, so that all together stay below 0.9.
const AMPLITUDE: f64 = 0.547;

/// The mean and the variance of `∫ u`, and the relative errors that they may have.
const REFERENCE: [f64; 2] = [0.03614449, 3.726e-6];
const ACCURACIES: [f64; 2] = [2e-4, 5e-3];

/// Each term's size, and its frequencies along the two axes, in the order of their sum.
fn terms() -> Vec<[f64; 3]> {
    let waves = (1..).flat_map(|total| (0..=total).map(move |along| [along, total - along].map(f64::from)));
    let term =
        |(k, [along, across]): (usize, [f64; 2])| [AMPLITUDE / (k * k) as f64, TAU * along, TAU * across];
    (1..=TERMS).zip(waves).map(term).collect()
}

/// `−div(a grad u) = 1`, where `a = 1 + Σ yₖ · termₖ` and each `yₖ` is uniform on [−1, 1].
fn problem() -> Result<Problem> {
    let (mut axes, mut field) = (Axes::new(&[[0.0, 1.0]; 2])?, Vec::new());
    for (index, [size, along, across]) in terms().into_iter().enumerate() {
        axes = axes.with_parameter(&format!("y[{}]", index + 1), Law::Uniform { lower: -1.0, upper: 1.0 })?;
        field.push(size * x(2 + index) * (along * x(0)).cos() * (across * x(1)).cos());
    }
    let mut outputs = Outputs::new(2 + TERMS);
    let u = outputs.unknown();
    let total = outputs.integral(u);
    outputs.add("total", total)?;
    Ok(axes.steady(-div((1.0 + Field::sum(field)) * grad(&unknown(2))), 1.0)?.with_outputs(outputs)?)
}

pub fn uncertain_square(name: &'static str) -> Result<Task> {
    let target = ACCURACIES[0];
    let weights = Some(ACCURACIES.map(|accuracy| target / accuracy).to_vec());
    let brief =
        Brief { name, inputs: json!({ "terms": terms() }), reference: REFERENCE.to_vec(), weights, target };
    let statistics = |solution: Solution| {
        let total = solution.report.outputs.first().ok_or("no output")?;
        Ok(vec![total.value, total.sensitivity.as_ref().ok_or("no variance")?.variance])
    };
    tuned(brief, &["scikit-fem"], problem()?, spectral(), statistics)
}
