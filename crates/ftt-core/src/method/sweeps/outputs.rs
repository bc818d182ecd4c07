//! The outputs of the last level, as a report holds them.

use ftt_field::Interrupt;

use crate::adapt::Outcome;
use crate::discrete::Setup;
use crate::equation::Reader;
use crate::problem::Outputs;
use crate::solution::Output;

/// A curve has this many points for each slab, within these bounds.
const POINTS_PER_SLAB: usize = 8;
const CURVE_POINTS: [usize; 2] = [60, 400];

/// No more points than this many operations allow: about a second. A point costs its rank for each number in its train.
const CURVE_OPERATIONS: usize = 300_000_000;
const LEAST_POINTS: usize = 8;

/// A curve is for the eye.
const CURVE_TOLERANCE: f64 = 1e-2;

pub fn outputs(
    setup: &Setup,
    outputs: &Outputs,
    outcome: &Outcome,
    interrupt: &dyn Interrupt,
) -> Vec<Output> {
    let (readings, course) = (&outcome.state.readings, &outcome.state.course);
    let problem = setup.problem;
    let curves = curves(setup, outputs, outcome, interrupt);
    let has_times = setup.problem.time().is_some_and(|time| time.checkpoints().len() > 1);
    let output = |(index, (name, _)): (usize, &(String, _))| {
        let history = course.checkpoints.iter().zip(&readings.values).rev().filter(|_| has_times);
        Output {
            name: name.clone(),
            value: readings.values[0][index].value,
            error_estimate: outcome.estimate.map(|estimate| readings.output_error(estimate, index)),
            history: history.map(|(checkpoint, readings)| [checkpoint.time, readings[index].value]).collect(),
            sensitivity: readings.values[0][index]
                .spread
                .as_ref()
                .map(|spread| spread.sensitivity(problem.domain(), problem.axes().dimension()).1),
            scales: readings.values.iter().rev().map(|readings| readings[index].scale).collect(),
            curve: curves
                .iter()
                .map(|(time, values)| [*time, values[index]])
                .filter(|point| point[1].is_finite())
                .collect(),
        }
    };
    outputs.named().iter().enumerate().map(output).collect()
}

/// Times throughout the run, each with the outputs' values.
fn curves(
    setup: &Setup,
    outputs: &Outputs,
    outcome: &Outcome,
    interrupt: &dyn Interrupt,
) -> Vec<(f64, Vec<f64>)> {
    let course = &outcome.state.course;
    let (Some(first), Some(last)) = (course.slabs.first(), course.slabs.last()) else { return Vec::new() };
    let cost = last.values.train.number_count() * last.values.train.max_rank() * outputs.named().len();
    let count = (POINTS_PER_SLAB * course.slabs.len())
        .clamp(CURVE_POINTS[0], CURVE_POINTS[1])
        .min(CURVE_OPERATIONS / cost)
        .max(LEAST_POINTS);
    let reader = Reader::new(setup, outputs, CURVE_TOLERANCE, interrupt);
    let times = (0..=count).map(|k| first.span[0] + (last.span[1] - first.span[0]) * k as f64 / count as f64);
    // An output that has no value at some time, as a ratio at the start, leaves a gap.
    times.filter_map(|time| Some((time, reader.values_at(&outcome.state, time).ok()?))).collect()
}
