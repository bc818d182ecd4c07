//! From a problem file's text to a finished solution.

use std::time::Instant;

use ftt_core::{Observer, Solution};
use ftt_formula::{Given, ProblemFile};

use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::method;

/// What takes the place of a file's own values.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub dimension: Option<usize>,
    /// One of [`ftt_formula::METHODS`].
    pub method: Option<String>,
    pub tolerance: Option<f64>,
    pub seed: Option<u64>,
    /// In bytes.
    pub memory_limit: Option<u64>,
}

/// A failure shows the lines that it is about, and calls the file `name`.
pub fn read(name: &str, text: &str, overrides: &Overrides) -> Result<ProblemFile> {
    read_given(name, text, overrides, &|_, _, _| None)
}

/// As [`read`], where some definitions are code.
pub fn read_given(name: &str, text: &str, overrides: &Overrides, given: Given) -> Result<ProblemFile> {
    let mut file = ftt_formula::read_given(text, overrides.dimension, given).map_err(|cause| {
        let rendered = cause.render(name, text);
        Failure::new(rendered.strip_prefix("error: ").unwrap_or(&rendered))
    })?;
    let settings = &mut file.settings;
    settings.method = overrides.method.clone().or(settings.method.take());
    settings.tolerance = overrides.tolerance.or(settings.tolerance);
    settings.memory_limit = overrides.memory_limit.or(settings.memory_limit);
    settings.seed = overrides.seed.or(settings.seed);
    Ok(file)
}

/// Solves, and completes the report: the variables' names, the seconds since `start`, and the error against `exact`.
pub fn solve(
    file: ProblemFile,
    observer: &dyn Observer,
    start: Instant,
    messages: &mut Vec<Message>,
) -> Result<Solution> {
    let mut solution = method::from_settings(&file.settings).solve_observed(&file.problem, observer)?;
    solution.report.seconds = Some(start.elapsed().as_secs_f64());
    solution.report.variables = file.variables;
    solution.report.notes.extend(file.notes);
    match file.exact.map(|exact| solution.relative_error(&exact)).transpose() {
        Ok(error) => solution.report.relative_error = error.filter(|error| error.is_finite()),
        Err(cause) => {
            messages.push(Message::Warning(format!("the error against `exact` cannot be measured: {cause}")));
        }
    }
    Ok(solution)
}
