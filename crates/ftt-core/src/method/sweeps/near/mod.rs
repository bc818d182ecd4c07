//! An equation in time on all of space, near one point at its end.
//!
//! Only what lies within the point's heat kernel matters. Under that kernel's own weight a train's rounding controls
//! the value at the point in any dimension, as it does not on a box.

mod answer;
mod basis;
mod boxed;
mod data;
mod frame;
mod hermite;
mod influence;
mod ladder;
mod levels;
mod march;

use ftt_field::{Error, Result, Stop};

use self::answer::Answer;
use self::frame::Frame;
use self::influence::Influence;
use self::ladder::{Ladder, Polynomials, Windows};
use super::job::Job;
use crate::problem::Problem;
use crate::solution::Solution;

/// With up to so many axes, boxes take over where the frame's own bases fall short.
const BOXED_AXES: usize = 3;

const FROM_AFAR: &str = "What happens far from the point, beyond the reach of diffusion alone, may matter at it: the data or a \
    potential grow fast, a nonlinear drift is strong, the data have a thin ridge, or a front or a blow-up lies there. \
    Shorten the run, or give the axes finite ends.";
const IN_WIDTHS: &str = "with `near`, the data must be finite for ten times the distance that diffusion covers in the run. With the \
    axes measured from the point, in units of that distance";

fn in_polynomials(job: Job, problem: &Problem, frame: &Frame, least_count: usize) -> Result<Answer> {
    Polynomials::new(frame, least_count)
        .and_then(|ladder| {
            levels::solve(job, problem, frame, ladder.as_ref().map(|ladder| ladder as &dyn Ladder))
        })
        .map_err(|cause| match cause {
            Error::Invalid(cause) => Error::Invalid(format!("{IN_WIDTHS}, {cause}")),
            other => other,
        })
}

/// `None` if windows do not suit the problem.
fn on_windows(job: Job, problem: &Problem, frame: &Frame, influence: &Influence) -> Option<Answer> {
    let ladder = Windows::new(frame, influence, job.tolerance, &job.observer).ok()??;
    levels::solve(job, problem, frame, Some(&ladder)).ok()
}

/// Hermite's polynomials, and windows if those stall or cannot reach all that matters. `None` if neither can.
fn in_frame(job: Job, problem: &Problem, frame: &Frame, influence: &Influence) -> Option<Result<Answer>> {
    let is_met = |answer: &Answer| answer.stop == Stop::ToleranceMet;
    let Some(least_count) = Polynomials::count_to_reach(influence.to_be_seen(job.tolerance)) else {
        let is_final = |answer: &Answer| is_met(answer) || job.observer.stop().is_some();
        return on_windows(job, problem, frame, influence).filter(is_final).map(Ok);
    };
    let first = match in_polynomials(job, problem, frame, least_count) {
        Ok(answer) if answer.stop == Stop::Stalled => answer,
        ended => return Some(ended),
    };
    let error = |answer: &Answer| answer.errors.as_deref().map_or(f64::INFINITY, ftt_dense::max_abs);
    let second = on_windows(job, problem, frame, influence);
    Some(Ok(second
        .filter(|second| is_met(second) || error(second) < error(&first))
        .unwrap_or_else(|| Answer { stop: job.observer.stop().unwrap_or(first.stop), ..first })))
}

fn best_answer(job: Job, problem: &Problem, frame: &Frame) -> Result<Answer> {
    let influence = Influence::new(frame, problem.is_nonlinear())?;
    let first = in_frame(job, problem, frame, &influence);
    let is_final = matches!(&first, Some(Ok(answer)) if answer.stop == Stop::ToleranceMet)
        || job.observer.stop().is_some();
    if frame.axes.len() <= BOXED_AXES && !is_final {
        match boxed::solve(job, problem, frame, &influence) {
            Ok(Some(answer)) => return Ok(answer),
            Ok(None) => {}
            Err(Error::Stopped(stop)) => {
                return first.unwrap_or(Err(Error::Stopped(stop))).map(|answer| Answer { stop, ..answer });
            }
            Err(cause) => return Err(cause),
        }
    }
    first.unwrap_or_else(|| {
        let rough = levels::solve(job, problem, frame, None)?;
        Ok(Answer { stop: Stop::Tails, notes: vec![FROM_AFAR.into()], ..rough })
    })
}

pub fn solve(job: Job, problem: &Problem, point: &[f64]) -> Result<Solution> {
    let frame = Frame::new(problem, point)?;
    let mut solution = best_answer(job, problem, &frame)?.into_solution(job.method, problem, &frame)?;
    solution.report.tolerance = Some(job.tolerance);
    Ok(solution)
}
