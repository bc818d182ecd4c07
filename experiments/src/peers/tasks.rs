//! The tasks, and our side of each.

use std::f64::consts::PI;
use std::sync::{Arc, Mutex};

use baselines::{NetworkSettings, TtAls};
use ftt_core::training::Schedule;
use ftt_core::{Domain, Field, Method, Problem, Solution, laplace, unknown, x};
use ftt_dense::{Matrix, View, multiply_into};
use rayon::prelude::*;
use serde_json::json;

use super::burgers::burgers;
use super::epochs::{fttnn_epoch, fttnn_nodes, pinn_epoch, pinn_start, with_start};
use super::task::{Brief, ROUNDS, Task, timed};
use super::tuning::{Candidate, spectral, tuned};
use super::uncertain_square::uncertain_square;
use crate::harness::{Result, fresh_points};
use crate::paper::fokker_planck::ornstein_uhlenbeck::Process;
use crate::paper::{function_fit, poisson, scaling};

pub const YARDSTICK: &str = "matrix-product";

type Definition = fn(&'static str) -> Result<Task>;

pub const ALL: [(&str, Definition); 12] = [
    (YARDSTICK, matrix_product),
    ("fttnn-epoch", fttnn_epoch),
    ("fttnn-nodes", fttnn_nodes),
    ("pinn-epoch", pinn_epoch),
    ("unit-load", unit_load),
    ("completion", completion),
    ("cross", cross),
    ("cross-checked", cross),
    ("time-to-error", time_to_error),
    ("fokker-planck", fokker_planck),
    ("uncertain-square", uncertain_square),
    ("burgers", burgers),
];

fn matrix_product(name: &'static str) -> Result<Task> {
    let size = 2000;
    let matrix = Matrix::from_fn(size, size, |i, j| ((i * size + j) as f64).sin());
    let entry = |j: usize| (0..size).map(|k| matrix[(size - 1, k)] * matrix[(k, j)]).sum();
    let brief = Brief {
        name,
        weights: None,
        inputs: json!({ "size": size }),
        reference: (0..size).map(entry).collect(),
        target: 1e-9,
    };
    let (mut product, share) = (matrix.clone(), size.div_ceil(rayon::current_num_threads()) * size);
    let work = move || {
        product.data_mut().par_chunks_mut(share).zip(matrix.data().par_chunks(share)).for_each(
            |(to, from)| {
                multiply_into(to, false, 1.0, View::new(from, from.len() / size, size), matrix.view());
            },
        );
        Ok(product.row(size - 1).to_vec())
    };
    let flops = Some(2.0 * (size as f64).powi(3));
    Ok(Task {
        brief,
        peers: &["NumPy"],
        our_settings: "faer".into(),
        ours: timed(work, Ok),
        flops,
        rounds: ROUNDS,
    })
}

fn unit_load(name: &'static str) -> Result<Task> {
    let d = 10;
    let problem = Problem::new(Domain::cube(d, 0.0, 1.0)?, -laplace(&unknown(d)), 1.0)?;
    let reference = vec![scaling::unit_load_integral(d)];
    let brief = Brief { name, weights: None, inputs: json!({ "dimension": d }), reference, target: 1e-7 };
    let integral =
        |solution: Solution| Ok(vec![solution.function().integral().ok_or("no integral")?.to_f64()]);
    tuned(brief, &["torchTT"], problem, spectral(), integral)
}

fn completion(name: &'static str) -> Result<Task> {
    let d = 4;
    let method = TtAls::default();
    let (domain, target, steps) =
        (Domain::cube(d, -1.0, 1.0)?, function_fit::target(d), (method.nodes - 1) as f64);
    let indices =
        |points: &[f64]| points.iter().map(|x| ((x + 1.0) / 2.0 * steps).round()).collect::<Vec<_>>();

    // The sample is wherever the method reads its target.
    let read = Arc::new(Mutex::new(Vec::new()));
    let reader = read.clone();
    let recorder = Field::from_fn(d, move |point| {
        reader.lock().iter_mut().for_each(|points| points.push(point.to_vec()));
        1.0
    });
    let recorded = Problem::approximate(domain.clone(), recorder)?;
    read.lock().map_err(|_| "a thread failed")?.clear();
    method.solve(&recorded)?;
    let mut observed = std::mem::take(&mut *read.lock().map_err(|_| "a thread failed")?);
    observed.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let observed = observed.concat();

    let nodes = method.nodes;
    let coordinate =
        |at: usize| 2.0 * (at / d / nodes.pow((d - 1 - at % d) as u32) % nodes) as f64 / steps - 1.0;
    let points: Vec<f64> = (0..d * nodes.pow(d as u32)).map(coordinate).collect();
    let inputs = json!({ "dimension": d, "nodes": nodes, "observed": indices(&observed) });
    let brief = Brief { name, weights: None, inputs, reference: target.values(&points, d), target: 6e-2 };
    let candidate = |sweeps: usize, rank: usize| -> Candidate {
        let mut method = TtAls::default();
        method.sweeps = sweeps;
        method.rank = rank;
        (format!("tt-als, rank {rank}, {sweeps} one-way sweeps"), Box::new(method))
    };
    let candidates = (1..=method.sweeps).flat_map(|sweeps| [2, 3].map(|rank| candidate(sweeps, rank)));
    let answer = move |solution: Solution| Ok(solution.function().values(&points)?);
    tuned(brief, &["teneva"], Problem::approximate(domain, target)?, candidates, answer)
}

/// Our side is the same in both tasks. In `cross-checked` the peer too rounds its train and measures its error.
fn cross(name: &'static str) -> Result<Task> {
    let sides = [
        [30.0, 60.0],
        [0.005, 0.02],
        [0.002, 0.01],
        [1e3, 5e3],
        [9e4, 1.1e5],
        [290.0, 296.0],
        [340.0, 360.0],
    ];
    let [mass, area, volume, spring, pressure, ambient, filling] = std::array::from_fn(x);
    let gas = &pressure * &volume * ambient / filling;
    let force = pressure * &area + 19.62 * &mass - &spring * volume / &area;
    let swept_volume = &area / (2.0 * &spring) * ((&force * &force + 4.0 * &spring * &gas).sqrt() - force);
    let period = 2.0 * PI * (mass / (spring + area.pow(2.0) * gas / swept_volume.pow(2.0))).sqrt();

    let (domain, target) = (Domain::cuboid(&sides)?, 1e-9);
    let points = fresh_points(&domain, 10_000, 0);
    let reference = period.values(&points, sides.len());
    let brief =
        Brief { name, weights: None, inputs: json!({ "box": sides, "points": points }), reference, target };
    let answer = move |solution: Solution| Ok(solution.function().values(&points)?);
    tuned(brief, &["teneva"], Problem::approximate(domain, period)?, spectral(), answer)
}

fn time_to_error(name: &'static str) -> Result<Task> {
    let ((problem, exact), schedule, target) = (poisson::problem(3)?, Schedule::default(), 1e-2);
    let ((objective, parameters), inputs) = pinn_start(&problem, NetworkSettings::default())?;
    let (mut inputs, tested) =
        (with_start(inputs, &*objective, &parameters)?, fresh_points(problem.domain(), 10_000, 0));
    inputs["adam_epochs"] = schedule.adam_epochs.into();
    (inputs["learning_rate"], inputs["seconds"]) = (schedule.learning_rate.into(), 600.into());
    inputs["tested"] = tested.clone().into();
    let brief = Brief { name, weights: None, inputs, reference: exact.values(&tested, 3), target };
    let answer = move |solution: Solution| Ok(solution.function().values(&tested)?);
    Ok(Task { rounds: 1, ..tuned(brief, &["DeepXDE"], problem, spectral(), answer)? })
}

/// fpcross's three-dimensional Ornstein–Uhlenbeck demonstration, scored at the centres of a uniform grid's cells.
fn fokker_planck(name: &'static str) -> Result<Task> {
    let (d, cells, target) = (3, 32, 2.2e-3);
    let drift = Matrix::new(d, d, [[1.5, 0.0, 0.0], [0.0, 1.0, 0.0], [0.5, 0.3, 1.0]].concat());
    let process = Process { drift, half_width: 5.0, end: 5.0 };
    let problem = process.problem()?;
    let side = problem.domain().sides()[0];
    let centres: Vec<f64> = (0..cells).map(|k| side.at((k as f64 + 0.5) / cells as f64)).collect();
    let point = |at: usize| [at / cells / cells, at / cells, at].map(|k| centres[k % cells]);
    let points: Vec<f64> = (0..cells * cells * cells).flat_map(point).collect();
    let inputs = json!({
        "dimension": d, "drift": process.drift.data(), "half_width": process.half_width, "end": process.end,
        "centres": centres,
    });
    let brief =
        Brief { name, weights: None, inputs, reference: process.final_density()?.values(&points), target };
    let answer = move |solution: Solution| Ok(solution.function().values(&points)?);
    tuned(brief, &["fpcross"], problem, spectral(), answer)
}
