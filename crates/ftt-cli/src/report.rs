//! What `solve`, `fit` and `info` print.

use std::io::Write;

use ftt_core::{Solution, Wide};
use serde_json::json;

use crate::failure::{Failure, Result, printable};
use crate::model::axis_names;

/// A long list, as its start and its end.
fn abridged(items: Vec<String>) -> String {
    if items.len() <= 14 {
        items.join(" ")
    } else {
        format!("{} … {}", items[..8].join(" "), items[items.len() - 3..].join(" "))
    }
}

fn as_json(solution: &Solution) -> String {
    let (report, function) = (&solution.report, solution.function());
    let object = json!({
        "status": solution.status().to_string(),
        "stop": report.stop,
        "method": report.method,
        "dimension": function.domain().dimension(),
        "variables": axis_names(solution),
        "ranks": function.ranks(),
        "parameters": solution.modes().iter().map(|mode| mode.parameter_count()).sum::<usize>(),
        "tolerance": report.tolerance,
        "error_estimate": report.error_estimate,
        "relative_error": report.relative_error,
        "validation_error": report.validation_error,
        "seconds": report.seconds,
        "integral": function.integral().and_then(Wide::value),
        "mean": function.mean().and_then(Wide::value),
        "eigenvalues": (!report.eigenvalues.is_empty()).then_some(&report.eigenvalues),
        "notes": report.notes,
    });
    format!("{object}\n")
}

fn as_text(solution: &Solution) -> String {
    let (report, function) = (&solution.report, solution.function());
    let short = |number: f64| format!("{number:.1e}");
    let tolerance = report.tolerance.map_or(String::new(), |tolerance| format!(" (tolerance {tolerance:e})"));
    let is_eigen = !report.eigenvalues.is_empty();
    let mut lines = vec![
        ("status".to_owned(), Some(format!("{}: {}", solution.status(), report.stop))),
        ("method".into(), Some(report.method.clone())),
        ("dimension".into(), Some(function.domain().dimension().to_string())),
        ("variables".into(), (!report.variables.is_empty()).then(|| abridged(report.variables.clone()))),
        (
            "ranks".into(),
            function.ranks().map(|ranks| abridged(ranks.iter().map(usize::to_string).collect())),
        ),
        (
            "parameters".into(),
            Some(solution.modes().iter().map(|mode| mode.parameter_count()).sum::<usize>().to_string()),
        ),
        ("error estimate".into(), report.error_estimate.map(|estimate| short(estimate) + &tolerance)),
        ("error vs exact".into(), report.relative_error.map(short)),
        ("validation error".into(), report.validation_error.map(short)),
        ("integral".into(), function.integral().filter(|_| !is_eigen).map(|integral| integral.to_string())),
        ("mean".into(), function.mean().filter(|_| !is_eigen).map(|mean| mean.to_string())),
    ];
    lines.extend(
        report
            .eigenvalues
            .iter()
            .enumerate()
            .map(|(k, value)| (format!("eigenvalue {}", k + 1), Some(format!("{value:?}")))),
    );
    lines.push(("seconds".into(), report.seconds.map(|seconds| format!("{seconds:.3}"))));
    printable(
        &lines
            .into_iter()
            .filter_map(|(label, value)| Some(format!("{label:<18}{}\n", value?)))
            .collect::<String>(),
    )
}

pub fn print(solution: &Solution, json: bool) -> Result<()> {
    std::io::stdout()
        .write_all(if json { as_json(solution) } else { as_text(solution) }.as_bytes())
        .map_err(Failure::of_output)
}
