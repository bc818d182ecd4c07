//! In a few dimensions: ordinary solves on boxes round the point, until two agree on its value.

use ftt_field::axis::Chart;
use ftt_field::{Result, Stop};
use quad::Interval;

use super::answer::{Answer, Figure};
use super::frame::Frame;
use crate::method::sweeps::bounded;
use crate::method::sweeps::job::Job;
use crate::problem::{Condition, Outputs, Problem};
use crate::solution::Solution;

/// Each box is this many times as wide as the last. The error that its walls cause falls as a normal density does.
const WIDENING: f64 = 1.3;
const MOST_BOXES: usize = 8;
/// The share of the tolerance for each box's own solve.
const OWN_SHARE: f64 = 0.3;
/// The change between two boxes covers the wider one's error with this factor.
const SAFETY: f64 = 1.5;
/// The name of the output that is the value at the point. No problem file can have it.
const VALUE: &str = "u at the point";

/// On so many first widths round the way from the first centre to the point. Its walls keep the starting data.
fn on_box(problem: &Problem, frame: &Frame, widths: f64) -> Result<Problem> {
    let side = |axis: usize| {
        let ([centre, width], point) = (frame.place(axis, 0.0), frame.axes[axis].point);
        Ok(Interval::new(centre.min(point) - widths * width, centre.max(point) + widths * width)?)
    };
    let dimension = frame.axes.len();
    let sides = (0..dimension).map(side).collect::<Result<Vec<_>>>()?;
    let mut outputs = problem.outputs().cloned().unwrap_or_else(|| Outputs::new(dimension));
    let u = outputs.unknown();
    let value = outputs.at(u, &frame.axes.iter().map(|axis| axis.point).collect::<Vec<_>>());
    outputs.add(VALUE, value)?;
    let boxed = problem.without_near().on_window(&sides, &vec![Chart::PLAIN; dimension])?;
    boxed
        .boundary(Condition::dirichlet(&frame.time.values()[0]))?
        .with_outputs(outputs)
        .map(|boxed| boxed.unveiled())
}

/// The value at the point, and then the problem's own outputs, each with its own estimate.
fn figures(solution: &Solution) -> Vec<(Figure, Option<f64>)> {
    let mut outputs = solution.report.outputs.clone();
    outputs.rotate_right(1);
    let figure = |output: &crate::solution::Output| Figure {
        value: output.value,
        scale: output.scales.last().copied().unwrap_or(output.value.abs()),
    };
    outputs.iter().map(|output| (figure(output), output.error_estimate)).collect()
}

pub fn solve(job: Job, problem: &Problem, frame: &Frame) -> Result<Answer> {
    let own_job = Job { tolerance: OWN_SHARE * job.tolerance, may_compact: false, ..job };
    let mut widths = (2.0 * own_job.tolerance.recip().ln()).sqrt();
    let mut solution = bounded::solve(own_job, &on_box(problem, frame, widths)?)?;
    let (mut errors, mut stop, mut work) =
        (None, solution.report.stop, [solution.report.steps, solution.report.evaluations]);
    for count in 1..MOST_BOXES {
        if stop != Stop::ToleranceMet {
            break;
        }
        widths *= WIDENING;
        let wider = match bounded::solve(own_job, &on_box(problem, frame, widths)?) {
            Err(ftt_field::Error::Stopped(halt)) => {
                stop = halt;
                break;
            }
            wider => wider?,
        };
        work = [work[0] + wider.report.steps, work[1] + wider.report.evaluations];
        stop = wider.report.stop;
        if job.observer.stop().is_some() && stop != Stop::ToleranceMet {
            break;
        }
        let error = |((new, own), (old, _)): ((Figure, Option<f64>), (Figure, _))| {
            Some(own? + SAFETY * (new.value - old.value).abs() / new.scale.max(f64::MIN_POSITIVE))
        };
        errors = figures(&wider).into_iter().zip(figures(&solution)).map(error).collect::<Option<Vec<f64>>>();
        solution = wider;
        if errors.as_deref().is_some_and(|errors| ftt_dense::max_abs(errors) <= job.tolerance) {
            break;
        } else if count + 1 == MOST_BOXES {
            stop = Stop::Unconfirmed;
        }
    }
    let mut notes = solution.report.notes.clone();
    notes.retain(|note| stop != Stop::ToleranceMet && !note.contains("on the face"));
    Ok(Answer {
        expansion: solution.function().train()?.clone(),
        figures: figures(&solution).into_iter().map(|(figure, _)| figure).collect(),
        errors,
        stop,
        reached: solution.report.time.as_ref().map_or(frame.time.end(), |span| span.reached),
        notes,
        work,
    })
}
