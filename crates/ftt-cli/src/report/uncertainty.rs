//! What a report says of parameters and of Sobol's indices.

use ftt_core::{Law, Solution};
use serde_json::{Value, json};

use super::line::labelled;
use crate::sobol::Indices;

/// A report lists this many laws, and counts the other parameters.
const MOST_LAWS: usize = 8;

/// One line for each law, which the parameters of a list share.
pub fn laws(solution: &Solution) -> Vec<String> {
    let parameters: Vec<(&String, Law)> =
        solution.report.random_parameters.iter().zip(solution.function().laws()).collect();
    let lists: Vec<_> = parameters
        .chunk_by(|(one, law), (next, next_law)| {
            law == next_law && one.split('[').next() == next.split('[').next()
        })
        .collect();
    let line = |list: &&[(&String, Law)]| match list {
        [(first, law), .., (last, _)] => format!("{first} … {last} ~ {law}"),
        _ => format!("{} ~ {}", list[0].0, list[0].1),
    };
    let mut lines: Vec<String> = lists.iter().take(MOST_LAWS).map(line).collect();
    let unlisted: usize = lists.iter().skip(MOST_LAWS).map(|list| list.len()).sum();
    lines.extend((unlisted > 0).then(|| format!("and {unlisted} more")));
    lines
}

/// Labels and values: how much the subject varies, and with what.
pub fn spread(indices: &Indices) -> [(&'static str, String); 2] {
    [("deviation", format!("{:?}", indices.sensitivity.variance.sqrt())), ("depends on", indices.summary())]
}

/// The variance, and a table of every variable's indices.
pub fn indices_as_text(indices: &Indices) -> String {
    let mut text = labelled("variance", &format!("{:?}", indices.sensitivity.variance));
    text += &labelled("Sobol indices", "first     total");
    for (name, [first, total]) in indices.ranked() {
        text += &labelled(&format!("  {}", name.escape_debug()), &format!("{first:.6}  {total:.6}"));
    }
    ftt_console::printable(&text)
}

pub fn with_indices(mut report: Value, indices: &Indices) -> Value {
    report["variance"] = json!(indices.sensitivity.variance);
    report["sobol_variables"] = json!(indices.variables);
    report["sobol_first"] = json!(indices.sensitivity.sobol_first);
    report["sobol_total"] = json!(indices.sensitivity.sobol_total);
    report
}
