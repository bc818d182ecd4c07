//! What is said about a solution.

mod line;
mod uncertainty;

use std::num::NonZeroUsize;

use ftt_core::{Function, Output, Solution, Status, Wide};
use serde_json::{Value, json};

use crate::message::Message;
use crate::model::{axis_names, is_uncertain};
use crate::sobol::Indices;
use line::labelled;
pub use uncertainty::{indices_as_text, with_indices};

/// The items that one line holds.
const LINE_ITEMS: usize = 14;

/// A list longer than one line holds, as its start and its end.
fn abridged(items: &[String]) -> String {
    if items.len() <= LINE_ITEMS {
        items.join(" ")
    } else {
        format!("{} … {}", items[..8].join(" "), items[items.len() - 3..].join(" "))
    }
}

/// With the largest, if that may be left out.
fn ranks_as_text(ranks: &[usize]) -> String {
    let listed = abridged(&ranks.iter().map(usize::to_string).collect::<Vec<_>>());
    let largest = ranks.iter().max().filter(|_| ranks.len() > LINE_ITEMS);
    listed + &largest.map_or(String::new(), |largest| format!(" (largest {largest})"))
}

fn parameter_count(solution: &Solution) -> usize {
    solution.modes().iter().chain(solution.history()).map(Function::parameter_count).sum()
}

/// Whether the method stopped before it had done what was asked.
pub fn fell_short(solution: &Solution) -> bool {
    !matches!(solution.status(), Status::Converged | Status::Finished)
}

/// What to tell the user when a method has ended.
pub fn messages(solution: &Solution) -> Vec<Message> {
    let notes = solution.report.notes.iter().cloned().map(Message::Note);
    let shortfall = fell_short(solution)
        .then(|| Message::Warning(format!("{}: {}", solution.status(), solution.report.stop)));
    notes.chain(shortfall).collect()
}

pub fn as_json(solution: &Solution) -> Value {
    let report = &solution.report;
    let function = solution.function();
    json!({
        "status": solution.status().to_string(),
        "stop": report.stop,
        "method": report.method,
        "dimension": solution.dimension(),
        "variables": axis_names(solution),
        "random_parameters": (!report.random_parameters.is_empty()).then_some(&report.random_parameters),
        "ranks": function.ranks(),
        "parameters": parameter_count(solution),
        "tolerance": report.tolerance,
        "error_estimate": report.error_estimate,
        "relative_error": report.relative_error,
        "validation_error": report.validation_error,
        "target": report.target,
        "rows": report.rows,
        "r_squared": report.r_squared,
        "seconds": report.seconds,
        "integral": function.integral().and_then(Wide::value),
        "mean": function.mean().and_then(Wide::value),
        "eigenvalues": (!report.eigenvalues.is_empty()).then_some(&report.eigenvalues),
        "time": report.time.as_ref().map(|span| json!({ "start": span.start, "end": span.end, "reached": span.reached })),
        "near": report.near,
        "outputs": (!report.outputs.is_empty()).then(|| Value::Object(report.outputs.iter().map(output_as_json).collect())),
        "notes": report.notes,
    })
}

fn output_as_json(output: &Output) -> (String, Value) {
    let mut fields = json!({ "value": output.value, "error_estimate": output.error_estimate });
    if !output.history.is_empty() {
        fields["history"] = json!(output.history);
    }
    if let Some(found) = &output.sensitivity {
        fields["variance"] = json!(found.variance);
        fields["sobol_first"] = json!(found.sobol_first);
        fields["sobol_total"] = json!(found.sobol_total);
    }
    (output.name.clone(), fields)
}

/// A point whose coordinates are all alike is given as a problem file may give it.
fn point_as_text(point: &[f64]) -> String {
    match point {
        [first, _, ..] if point.iter().all(|x| x == first) => format!("{first:?} on every axis"),
        _ => abridged(&point.iter().map(|x| format!("{x:?}")).collect::<Vec<_>>()),
    }
}

/// A label and a value on each line, for what the solution has.
pub fn as_text(solution: &Solution) -> String {
    let report = &solution.report;
    let function = solution.function();
    let short = |number: f64| format!("{number:.1e}");
    let tolerance = report.tolerance.map_or(String::new(), |tolerance| format!(" (tolerance {tolerance:e})"));
    let has_names = !report.variables.is_empty() || report.target.is_some();

    let mut text = String::new();
    let mut line = |label: &str, value: Option<String>| {
        text.extend(value.map(|value| labelled(label, &value)));
    };
    line("status", Some(format!("{}: {}", solution.status(), report.stop)));
    line("method", Some(report.method.clone()));
    line("dimension", Some(solution.dimension().to_string()));
    line("variables", has_names.then(|| abridged(&axis_names(solution))));
    for (index, law) in uncertainty::laws(solution).into_iter().enumerate() {
        line(if index == 0 { "uncertain" } else { "" }, Some(law));
    }
    line(
        "time",
        report.time.as_ref().map(|span| match span.reached == span.end {
            true => format!("{} to {}", span.start, span.end),
            false => format!("{} to {}, short of {}", span.start, span.reached, span.end),
        }),
    );
    line("near", report.near.as_deref().map(point_as_text));
    line("target", report.target.clone());
    line("rows", report.rows.map(|rows| rows.to_string()));
    line("ranks", function.ranks().as_deref().map(ranks_as_text));
    line("parameters", Some(parameter_count(solution).to_string()));
    line("error estimate", report.error_estimate.map(|estimate| short(estimate) + &tolerance));
    line("error vs exact", report.relative_error.map(short));
    line("validation error", report.validation_error.map(short));
    line("R²", report.r_squared.map(|share| format!("{share:.6}")));
    let at_point = report.near.as_ref().and_then(|point| function.at(point).ok());
    line("u at the point", at_point.map(|found| format!("{:?}", found.value)));
    if report.eigenvalues.is_empty() {
        line("integral", function.integral().map(|integral| integral.to_string()));
        line("mean", function.mean().map(|mean| mean.to_string()));
    }
    for (index, eigenvalue) in report.eigenvalues.iter().enumerate() {
        line(&format!("eigenvalue {}", index + 1), Some(format!("{eigenvalue:?}")));
    }
    if is_uncertain(solution) && report.outputs.is_empty() {
        let indices = Indices::new(solution, NonZeroUsize::MIN, None);
        indices.iter().flat_map(uncertainty::spread).for_each(|(label, value)| line(label, Some(value)));
    }
    for output in &report.outputs {
        let estimate = output
            .error_estimate
            .map_or(String::new(), |estimate| format!(" (error estimate {estimate:.1e})"));
        line(&output.name.escape_debug().to_string(), Some(format!("{:?}{estimate}", output.value)));
        for (label, value) in Indices::of_output(solution, output).iter().flat_map(uncertainty::spread) {
            line(&format!("  {label}"), Some(value));
        }
        output
            .history
            .iter()
            .for_each(|[time, value]| line(&format!("  at t = {time}"), Some(format!("{value:?}"))));
    }
    line("seconds", report.seconds.map(|seconds| format!("{seconds:.3}")));
    ftt_console::printable(&text)
}

#[test]
fn an_abridged_list_of_ranks_names_its_largest() {
    let peaked: Vec<usize> = (1..=10).chain((1..10).rev()).collect();
    assert_eq!(ranks_as_text(&peaked), "1 2 3 4 5 6 7 8 … 3 2 1 (largest 10)");
    assert_eq!(ranks_as_text(&[1, 4, 1]), "1 4 1");
}
