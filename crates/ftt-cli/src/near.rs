//! What a model that was solved with `near` can be asked. It holds `u` round one point, at the end of its run.

use ftt_core::Solution;

use crate::failure::{Failure, Result};

const SUBJECT: &str = "a model solved with `near`";

/// A figure shows this share of each axis that the model covers. Further out it may be only a tangent.
const SHOWN_SHARE: f64 = 0.02;

/// Why it takes no time, or `None` for any other model.
pub fn lack_of_history(solution: &Solution) -> Option<String> {
    let span = solution.report.near.as_ref().and(solution.report.time.as_ref())?;
    Some(format!(
        "{SUBJECT} holds u only at the end of its run, t = {}, and takes no time; for another, change `time` and solve again",
        span.reached
    ))
}

/// Refuses a time, for such a model alone.
pub fn check_takes_time(solution: &Solution) -> Result<()> {
    lack_of_history(solution).map_or(Ok(()), |cause| Err(Failure::new(cause)))
}

/// Refuses a `quantity` that needs `u` everywhere, for such a model alone.
pub fn check_has(solution: &Solution, quantity: &str) -> Result<()> {
    match solution.report.near {
        Some(_) => Err(Failure::new(format!("{SUBJECT} holds u only at one point, so it has no {quantity}"))),
        None => Ok(()),
    }
}

/// For each axis, the range that a figure shows and the place at which it holds it. `None` for any other model.
pub fn views(solution: &Solution) -> Option<Vec<([f64; 2], f64)>> {
    let sides = solution.report.near.as_ref()?.iter().zip(solution.function().domain().sides());
    let view = |(&x, reach): (&f64, f64)| ([x - reach, x + reach], x);
    Some(sides.map(|(x, side)| (x, SHOWN_SHARE * side.length() / 2.0)).map(view).collect())
}
