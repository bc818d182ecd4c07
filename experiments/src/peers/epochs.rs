//! The tasks that time one loss and its gradient.

use baselines::{NetworkSettings, Pinn};
use ftt_core::training::Objective;
use ftt_core::{CoreEvaluation, Fttnn, Problem};
use serde_json::{Value, json};

use super::task::{Brief, ROUNDS, Task, timed};
use crate::harness::{Result, fresh_points};
use crate::paper::poisson;

/// How far answers may differ by rounding alone, and with interpolation too.
const SAME_SUMS: f64 = 1e-11;
const SAME_LOSS: f64 = 1e-8;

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

/// The gradient and then the loss.
fn answer(objective: &mut dyn Objective, parameters: &[f64]) -> Vec<f64> {
    let mut answer = vec![0.0; parameters.len() + 1];
    answer[parameters.len()] = objective.evaluate(parameters, &mut answer[..parameters.len()]);
    answer
}

/// The reference is our own, so that a peer's error says whether it computes the same thing.
fn epoch(name: &'static str, start: Start, inputs: Value, flops: Option<usize>) -> Result<Task> {
    let (mut objective, parameters) = start;
    let inputs = with_start(inputs, &*objective, &parameters)?;
    Ok(Task {
        brief: Brief {
            name,
            weights: None,
            inputs,
            reference: answer(&mut *objective, &parameters),
            target: SAME_SUMS,
        },
        peers: &["JAX", "PyTorch"],
        our_settings: "native".into(),
        ours: timed(move || Ok(answer(&mut *objective, &parameters)), Ok),
        flops: flops.map(|flops| flops as f64),
        rounds: ROUNDS,
    })
}

/// The arithmetic of two layers on one stream: a product forward, and two back.
fn stream_flops(width: usize, outputs: usize) -> usize {
    3 * 2 * width * (width + outputs)
}

/// Test 3 at d = 7. We run the networks at nodes, and the reference is our direct evaluation.
fn fttnn(name: &'static str, peers_have_nodes: bool) -> Result<Task> {
    let d = 7;
    let problem = poisson::problem(d)?.0;
    let mut method = Fttnn::new(4, 35);
    let start = method.objective(&problem, &())?;
    let counts: Vec<usize> = start.0.node_counts().into_iter().flatten().collect();
    let nodes = counts.iter().min().ok_or("no axis has nodes")?;
    let inputs = json!({
        "dimension": d, "rank": method.rank, "width": method.width, "order": method.quadrature.points,
        "nodes": peers_have_nodes.then_some(nodes),
    });
    // Against the direct evaluation the two sides' arithmetic differs, so a rate would mislead.
    let stream = (d - 2) * stream_flops(method.width, method.rank.pow(2))
        + 2 * stream_flops(method.width, method.rank);
    let mut task = epoch(name, start, inputs, peers_have_nodes.then_some(nodes * stream))?;
    task.our_settings = format!("native, {nodes} to {} nodes", counts.iter().fold(*nodes, |a, &b| a.max(b)));

    method.evaluation = CoreEvaluation::Direct;
    let (mut direct, parameters) = method.objective(&problem, &())?;
    task.brief.reference = answer(&mut *direct, &parameters);
    task.brief.target = SAME_LOSS;
    Ok(task)
}

/// The peers run the networks at every point of the quadrature, as the paper does.
pub fn fttnn_epoch(name: &'static str) -> Result<Task> {
    fttnn(name, false)
}

/// The peers take every axis in one batch, so they get the fewest nodes that any of our axes has.
pub fn fttnn_nodes(name: &'static str) -> Result<Task> {
    fttnn(name, true)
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
    epoch(name, start, inputs, Some(flops))
}
