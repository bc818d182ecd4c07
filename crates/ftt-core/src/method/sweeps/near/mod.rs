//! An equation in time on all of space, near one point at its end.
//!
//! Only what lies within the point's heat kernel matters. Under that kernel's own weight a train's rounding controls
//! the value at the point in any dimension, as it does not on a box.

mod answer;
mod boxed;
mod data;
mod frame;
mod hermite;
mod levels;
mod march;

use ftt_field::{Result, Stop};

use self::frame::Frame;
use super::job::Job;
use crate::problem::Problem;
use crate::solution::Solution;

/// With up to so many axes, boxes take over where Hermite's polynomials fall short.
const BOXED_AXES: usize = 3;

pub fn solve(job: Job, problem: &Problem, point: &[f64]) -> Result<Solution> {
    let frame = Frame::new(problem, point)?;
    let (count, has_few_axes) = (levels::first_count(&frame)?, point.len() <= BOXED_AXES);
    let first =
        (count.is_some() || !has_few_axes).then(|| levels::solve(job, problem, &frame, count)).transpose()?;
    let answer = match first {
        Some(answer)
            if answer.stop == Stop::ToleranceMet || !has_few_axes || job.observer.stop().is_some() =>
        {
            answer
        }
        _ => boxed::solve(job, problem, &frame)?,
    };
    let mut solution = answer.into_solution(job.method, problem, &frame)?;
    solution.report.tolerance = Some(job.tolerance);
    Ok(solution)
}
