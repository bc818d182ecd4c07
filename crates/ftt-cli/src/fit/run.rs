use std::time::Instant;

use ftt_core::{Method, Observer, Problem, Regression, Solution};

use super::data::Data;
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::report::fell_short;

/// A fit with a smaller relative error is exact to the digits that tables hold, and no variable is lacking.
const EXACT: f64 = 1e-6;

/// A counter is a variable if it cuts the error on unseen rows to this share. Chance seldom gains a third.
const GAIN: f64 = 0.67;

/// Where the rows are sorted by the target, a counter foretells it roughly whatever it means.
const GAIN_IF_SORTED: f64 = 0.1;

/// Fits, and completes the report: the names, and the seconds since `start`.
pub fn fit(
    data: Data,
    seed: u64,
    observer: &dyn Observer,
    start: Instant,
    messages: &mut Vec<Message>,
) -> Result<Solution> {
    let mut method = Regression::default();
    method.seed = seed;
    let solve = |data: Data| -> Result<Solution> {
        let mut solution = method.solve_observed(&Problem::fit(data.points, data.values)?, observer)?;
        solution.report.variables = data.variables;
        solution.report.target = data.target;
        Ok(solution)
    };
    let mut solution =
        if data.counters.is_empty() { solve(data)? } else { try_counters(data, solve, messages)? };
    solution.report.seconds = Some(start.elapsed().as_secs_f64());
    Ok(solution)
}

/// A column that runs 1, 2, 3, … may be a count of layers or of days, or of rows. Only a fit can tell.
fn try_counters(
    data: Data,
    solve: impl Fn(Data) -> Result<Solution>,
    messages: &mut Vec<Message>,
) -> Result<Solution> {
    let error = |solution: &Solution| solution.report.validation_error.unwrap_or(f64::INFINITY);
    let labels: Vec<String> = data.counters.iter().map(|(_, label)| label.clone()).collect();
    let is_sorted = data.values.is_sorted() || data.values.iter().rev().is_sorted();
    let gain = if is_sorted { GAIN_IF_SORTED } else { GAIN };

    let mut solution = solve(data.without_counters())?;
    let mut verdict = "so it is left out";
    if error(&solution) > EXACT && !fell_short(&solution) {
        match solve(data) {
            Ok(other) if error(&other) < gain * error(&solution) => {
                verdict = "but the fit is much worse without it, so it is a variable";
                solution = other;
            }
            Ok(other) if fell_short(&other) => solution.report.stop = other.report.stop,
            Ok(_) => verdict = "and the fit gains little from it, so it is left out",
            Err(Failure::Stopped(stop)) => solution.report.stop = stop,
            Err(failure) => return Err(failure),
        }
    }
    let note = |label| format!("column {label} counts the rows, {verdict}; --variables chooses otherwise");
    messages.extend(labels.iter().map(note).map(Message::Note));
    Ok(solution)
}
