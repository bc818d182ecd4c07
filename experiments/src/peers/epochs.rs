//! The tasks that time one loss and its gradient.

use baselines::{NetworkSettings, Pinn};
use ftt_core::training::Objective;
use ftt_core::{Fttnn, Problem};
use serde_json::{Value, json};

use super::task::{Brief, ROUNDS, Task, timed};
use crate::harness::{Result, fresh_points};
use crate::paper::poisson;

/// A loss, and the parameters that training starts from.
type Start = (Box<dyn Objective>, Vec<f64>);

/// Adds the start of a training run to `inputs`. One value of the function gives away its fixed factor.
pub fn with_start(mut inputs: Value, objective: &dyn Objective, parameters: &[f64]) -> Result<Value> {
    let function = objective.function(parameters);
    let probe = fresh_points(function.domain(), 1, 0);
    inputs["probe_value"] = function.at(&probe)?.value.into();
    (inputs["probe"], inputs["parameters"]) = (probe.into(), parameters.into());
    Ok(inputs)
}

/// The answer is the gradient and then the loss. The reference is our own, so that a peer's error says
/// whether it computes the same thing.
fn epoch(name: &'static str, start: Start, inputs: Value, flops: usize) -> Result<Task> {
    let (mut objective, parameters) = start;
    let inputs = with_start(inputs, &*objective, &parameters)?;
    let mut work = move || {
        let mut answer = vec![0.0; parameters.len() + 1];
        answer[parameters.len()] = objective.evaluate(&parameters, &mut answer[..parameters.len()]);
        Ok(answer)
    };
    Ok(Task {
        brief: Brief { name, inputs, reference: work()?, target: 1e-11 },
        peers: &["JAX", "PyTorch"],
        our_settings: "native".into(),
        ours: timed(work, Ok),
        flops: Some(flops as f64),
        rounds: ROUNDS,
    })
}

/// The arithmetic of two layers on one stream: a product forward, and two back.
fn stream_flops(width: usize, outputs: usize) -> usize {
    3 * 2 * width * (width + outputs)
}

pub fn fttnn_epoch(name: &'static str) -> Result<Task> {
    let (d, method) = (7, Fttnn::new(4, 35));
    let (rank, width, order) = (method.rank, method.width, method.quadrature.points);
    let stream = (d - 2) * stream_flops(width, rank * rank) + 2 * stream_flops(width, rank);
    let inputs = json!({ "dimension": d, "rank": rank, "width": width, "order": order });
    epoch(name, method.objective(&poisson::problem(d)?.0, &())?, inputs, 3 * order * order * stream)
}

/// Our PINN's loss and start, with no pilot training, and the inputs that let a peer build the same.
pub fn pinn_start(problem: &Problem, settings: NetworkSettings) -> Result<(Start, Value)> {
    let (width, method) = (settings.width, Pinn(settings));
    let (points, weights) = method.first_sample(problem);
    let inputs =
        json!({ "dimension": problem.dimension(), "width": width, "points": points, "weights": weights });
    Ok((method.objective(problem, &())?, inputs))
}

pub fn pinn_epoch(name: &'static str) -> Result<Task> {
    let (d, mut settings) = (7, NetworkSettings::default());
    (settings.samples, settings.schedule.adam_epochs) = (20_000, 0);
    let flops = settings.samples * (d + 2) * stream_flops(settings.width, 1);
    let (start, inputs) = pinn_start(&poisson::problem(d)?.0, settings)?;
    epoch(name, start, inputs, flops)
}
