//! What `cargo doc` shows of `ftt-formula`.

use std::fmt::{Debug, Display};
use std::ops::Range;

use ftt_core::{Field, Problem};
use ftt_formula::{Diagnostic, MAX_FILE_BYTES, METHODS, ProblemFile, Settings, number, read};

fn the_diagnostic(value: Diagnostic) {
    let _: String = value.message;
    let _: Option<Range<usize>> = value.span;
    let _: Option<String> = value.help;
    let _: fn(&Diagnostic, &str, &str) -> String = Diagnostic::render;
    implements!(Diagnostic: Send + Sync + Clone + Debug + PartialEq + Eq + Display + std::error::Error);
}

fn the_problem_file(value: ProblemFile) {
    let _: Problem = value.problem;
    let _: Vec<String> = value.variables;
    let _: Option<Field> = value.exact;
    let _: Settings = value.settings;
    implements!(ProblemFile: Send + Sync + Clone + Debug);
}

fn the_settings(value: Settings) {
    let _: Option<String> = value.method;
    let _: Option<f64> = value.tolerance;
    let _: Option<u64> = value.seed;
    let _: Option<usize> = value.max_rank;
    let _: Option<usize> = value.rank;
    let _: Option<usize> = value.width;
    let _: Option<usize> = value.adam_epochs;
    let _: Option<usize> = value.lbfgs_epochs;
    let _: Option<f64> = value.learning_rate;
    implements!(Settings: Send + Sync + Clone + Debug + Default + PartialEq);
}

fn functions_and_constants() {
    let _: fn(&str, Option<usize>) -> Result<ProblemFile, Diagnostic> = read;
    let _: &[&str] = const { METHODS };
    let _: usize = const { MAX_FILE_BYTES };
    let _: fn(&str) -> Result<f64, Diagnostic> = number;
}
