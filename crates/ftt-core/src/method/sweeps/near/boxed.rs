//! In a few dimensions: ordinary solves on boxes round the point, until two agree on its value.

use ftt_field::axis::Chart;
use ftt_field::{Error, Result, Stop};
use quad::Interval;

use super::answer::{Answer, Figure};
use super::frame::Frame;
use super::influence::Influence;
use crate::method::sweeps::bounded;
use crate::method::sweeps::job::Job;
use crate::problem::{Condition, Outputs, Problem};
use crate::solution::{Output, Solution};

/// Each box leaves out only what makes this power of the share that the last one left out, and at most the next factor of it.
const WIDENING: f64 = 1.6;
const LEAST_GAIN: f64 = 1e-3;
/// A value that is below this share of those beside it counts against that share.
const CANCELLED: f64 = 1e-3;
/// A wall is at least so many first widths from the point.
const MARGIN: f64 = 0.25;
/// A box's own tolerance is tightened until the value at the point meets that share, but not beyond this.
const FINEST: f64 = 1e-13;
const MOST_BOXES: usize = 5;
/// The share of the tolerance for each box's own solve.
const OWN_SHARE: f64 = 0.3;
/// The change between two boxes covers the wider one's error with this factor.
const SAFETY: f64 = 1.5;
/// The name of the output that is the value at the point. No problem file can have it.
const VALUE: &str = "u at the point";

/// On so many first widths below and above the way from the first centre to the point. Its walls keep the starting data.
fn on_box(problem: &Problem, frame: &Frame, reach: &[[f64; 2]]) -> Result<Problem> {
    let side = |axis: usize| {
        let ([centre, width], point) = (frame.place(axis, 0.0), frame.axes[axis].point);
        Ok(Interval::new(
            (centre - reach[axis][0] * width).min(point - MARGIN * width),
            (centre + reach[axis][1] * width).max(point + MARGIN * width),
        )?)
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

/// The value at the point and then the problem's own outputs, each with its absolute error. A box's own estimates count
/// against the solution's size in all of it, which may be huge beside that at the point.
fn figures(solution: &Solution, frame: &Frame) -> Vec<(Figure, Option<f64>)> {
    let point: Vec<f64> = frame.axes.iter().map(|axis| axis.point).collect();
    let beside = |(axis, side): (usize, f64)| {
        let mut moved = point.clone();
        moved[axis] += side * MARGIN * frame.place(axis, 0.0)[1];
        solution.function().at(&moved).map_or(0.0, |found| found.value.abs())
    };
    let nearby =
        (0..point.len()).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]).map(beside).fold(0.0, f64::max);
    let mut outputs = solution.report.outputs.clone();
    outputs.rotate_right(1);
    let figure = |(index, output): (usize, &Output)| {
        let own_scale = output.scales.last().copied().unwrap_or(output.value.abs());
        let scale = if index == 0 { output.value.abs().max(CANCELLED * nearby) } else { own_scale };
        (Figure { value: output.value, scale }, output.error_estimate.map(|estimate| estimate * own_scale))
    };
    outputs.iter().enumerate().map(figure).collect()
}

/// `None` if no box would hold all that matters.
pub fn solve(job: Job, problem: &Problem, frame: &Frame, influence: &Influence) -> Result<Option<Answer>> {
    let mut own_job = Job { tolerance: OWN_SHARE * job.tolerance, may_compact: false, ..job };
    let (mut share, mut work) = (own_job.tolerance, [0; 2]);
    let (mut last, mut errors, mut stop): (Option<Solution>, _, _) = (None, None, Stop::Unconfirmed);
    for _ in 0..MOST_BOXES {
        let Some(reach) = influence.reach(frame.axes.len(), share) else { break };
        share = share.powf(WIDENING).min(LEAST_GAIN * share);
        let solution = match bounded::solve(own_job, &on_box(problem, frame, &reach)?) {
            Err(Error::Stopped(halt)) if last.is_some() => {
                stop = halt;
                break;
            }
            solution => solution?,
        };
        work = [work[0] + solution.report.steps, work[1] + solution.report.evaluations];
        if solution.report.stop != Stop::ToleranceMet {
            stop = solution.report.stop;
            last = last.filter(|_| job.observer.stop().is_some()).or(Some(solution));
            break;
        }
        let (new, old) = (figures(&solution, frame), last.replace(solution).map(|old| figures(&old, frame)));
        let share_of = |error: f64, figure: &Figure| error / figure.scale.max(f64::MIN_POSITIVE);
        let error = |((new, own), (old, _)): (&(Figure, Option<f64>), &(Figure, _))| {
            Some(share_of((*own)? + SAFETY * (new.value - old.value).abs(), new))
        };
        errors = old.and_then(|old| new.iter().zip(&old).map(error).collect::<Option<Vec<f64>>>());
        if errors.as_deref().is_some_and(|errors| ftt_dense::max_abs(errors) <= job.tolerance) {
            stop = Stop::ToleranceMet;
            break;
        }
        let excess = new[0].1.map_or(1.0, |own| share_of(own, &new[0].0) / (OWN_SHARE * job.tolerance));
        if excess > 1.0 {
            own_job.tolerance /= excess / OWN_SHARE;
            if own_job.tolerance < FINEST {
                stop = Stop::Rounding;
                break;
            }
        }
    }
    let Some(solution) = last else { return Ok(None) };
    // What a box says of its walls and its outputs means nothing to the user.
    let mut notes = solution.report.notes.clone();
    notes.retain(|note| stop != Stop::ToleranceMet && note.contains("t = "));
    Ok(Some(Answer {
        expansion: solution.function().train()?.clone(),
        figures: figures(&solution, frame).into_iter().map(|(figure, _)| figure).collect(),
        errors,
        stop,
        reached: solution.report.time.as_ref().map_or(frame.time.end(), |span| span.reached),
        notes,
        work,
    }))
}
