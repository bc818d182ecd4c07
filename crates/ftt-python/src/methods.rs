//! Solving and fitting.

use std::collections::HashMap;

use ftt_cli::Failure;
use ftt_cli::fit::Data;
use ftt_cli::solve::{Overrides, read, read_given};
use ftt_core::{Observer, Stop};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::job::Attendant;
use crate::model::Model;

/// A name for messages, and a problem file's text.
type Source = (String, String);

/// `functions` are the definitions that are Python's, each with whether it takes the time. `original` is the file
/// that `source` was made from, if any.
#[pyfunction]
pub fn solve(
    source: Source,
    original: Option<Source>,
    functions: HashMap<String, bool>,
    attendant: Attendant,
) -> PyResult<Model> {
    let solution = attendant.run(move |job, messages| {
        let given = |name: &str, dimension: usize, has_time: bool| {
            functions.get(name).map(|&takes_time| job.field(name, dimension, has_time && takes_time))
        };
        let file = read_given(&source.0, &source.1, &Overrides::default(), &given)
            .map_err(|failure| placed_in(original, failure))?;
        let mut solution = ftt_cli::solve::solve(file, job, job.start, messages)?;
        // Whatever the estimate says, the check of it may have gone without its points.
        if job.stop() == Some(Stop::PointsSpent) {
            solution.report.stop = Stop::PointsSpent;
        }
        Ok(solution)
    })?;
    Ok(Model(solution))
}

/// A fault that the user's own file has too is shown there, with its own line numbers.
fn placed_in(original: Option<Source>, failure: Failure) -> Failure {
    let headline = |failure: &Failure| failure.to_string().lines().next().map(str::to_owned);
    let in_original = original.and_then(|(name, text)| read(&name, &text, &Overrides::default()).err());
    in_original.filter(|other| headline(other) == headline(&failure)).unwrap_or(failure)
}

#[pyfunction]
pub fn fit(
    points: PyReadonlyArray2<f64>,
    values: PyReadonlyArray1<f64>,
    variables: Vec<String>,
    target: Option<String>,
    seed: u64,
    attendant: Attendant,
) -> PyResult<Model> {
    let mut data = Data::new(points.as_array().iter().copied().collect(), values.as_array().to_vec());
    data.variables = variables;
    data.target = target;
    attendant.run(move |job, messages| ftt_cli::fit::fit(data, seed, job, job.start, messages)).map(Model)
}
