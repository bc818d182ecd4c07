//! Reading a model, and naming its parts.

use std::fs::File;
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::Path;

use ftt_core::{Function, Output, Solution, limits};

use crate::failure::{Failure, Result};
use crate::names::listed;

pub const MAX_BYTES: u64 = 8 * limits::NUMBERS as u64;

/// A model starts with the length of its header, and then the header.
const LENGTH_BYTES: usize = 8;
const HEADER_START: &[u8] = br#"{"__metadata__":{"ftt":"#;

/// What does not start as a model does is refused unread.
pub fn read(mut source: impl Read) -> Result<Solution> {
    let mut bytes = Vec::new();
    source.by_ref().take(LENGTH_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(Failure::new)?;
    if bytes.ends_with(b"{") {
        source.take(MAX_BYTES).read_to_end(&mut bytes).map_err(Failure::new)?;
    }
    Ok(Solution::from_bytes(&bytes)?)
}

/// Whether this is one of our models, though perhaps damaged or of a newer format.
pub fn is_model(mut source: impl Read) -> bool {
    let mut start = [0; LENGTH_BYTES + HEADER_START.len()];
    // Another program may have saved it again, with the header in another order.
    source.read_exact(&mut start).is_ok()
        && (start.ends_with(HEADER_START) || read(start.as_slice().chain(source)).is_ok())
}

/// Refuses to put a model in the place of any other kind of file.
pub fn check_replaceable(output: &Path) -> Result<()> {
    let has_contents = output.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0);
    if has_contents && !File::open(output).is_ok_and(is_model) {
        return Err(Failure::new(format!(
            "{} is not a model of ftt's, and would be lost: choose another output, or remove it first",
            output.display()
        )));
    }
    Ok(())
}

pub fn mode(solution: &Solution, number: NonZeroUsize) -> Result<&Function> {
    let missing =
        || Failure::new(format!("there is no mode {number}: the model has {}", solution.modes().len()));
    solution.modes().get(number.get() - 1).ok_or_else(missing)
}

pub fn output<'a>(solution: &'a Solution, name: &str) -> Result<&'a Output> {
    let outputs = &solution.report.outputs;
    outputs.iter().find(|output| output.name == name).ok_or_else(|| {
        let names: Vec<String> = outputs.iter().map(|output| output.name.clone()).collect();
        Failure::new(match names.is_empty() {
            true => "the model has no outputs; name some under [outputs], and solve again".into(),
            false => format!("no output is called `{name}`; the model has {}", listed(&names)),
        })
    })
}

pub fn is_uncertain(solution: &Solution) -> bool {
    !solution.report.random_parameters.is_empty()
}

pub fn is_unbounded(solution: &Solution) -> bool {
    (0..solution.dimension()).flat_map(|axis| solution.function().ends(axis)).any(f64::is_infinite)
}

pub fn axis_names(solution: &Solution) -> Vec<String> {
    let name = |axis: usize| {
        solution.report.variables.get(axis).cloned().unwrap_or_else(|| format!("x{}", axis + 1))
    };
    (0..solution.dimension()).map(name).collect()
}
