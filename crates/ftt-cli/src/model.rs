//! Opening input, loading models, and naming their parts.

use std::fs::File;
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::Path;

use ftt_core::{Function, Solution, limits};

use crate::failure::{Failure, Result};

/// The file, or standard input for `-`.
pub fn open(path: &Path) -> Result<Box<dyn Read>> {
    if path == Path::new("-") {
        return Ok(Box::new(std::io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(Failure::in_file(path))?))
}

pub fn load(path: &Path) -> Result<Solution> {
    let limit = 8 * limits::NUMBERS as u64;
    if path.metadata().is_ok_and(|metadata| metadata.len() > limit) {
        return Err(Failure::in_file(path)(format!("it is larger than the limit of {limit} bytes")));
    }
    let (mut source, mut bytes) = (open(path)?, Vec::new());
    // The rest is read only if the start is a model's.
    source.by_ref().take(9).read_to_end(&mut bytes).map_err(Failure::in_file(path))?;
    source
        .take(if bytes.ends_with(b"{") { limit } else { 0 })
        .read_to_end(&mut bytes)
        .map_err(Failure::in_file(path))?;
    Solution::from_bytes(&bytes).map_err(Failure::in_file(path))
}

/// Refuses an output that cannot be written, or that is the input.
pub fn check_output(output: &Path, input: &Path) -> Result<()> {
    if output.canonicalize().is_ok_and(|output| input.canonicalize().is_ok_and(|input| input == output)) {
        return Err(Failure::new(format!(
            "{} is the input, and would be lost: choose another output",
            output.display()
        )));
    }
    ftt_files::check_writable(output).map_err(Failure::new)
}

pub fn mode(solution: &Solution, number: NonZeroUsize) -> Result<&Function> {
    let missing =
        || Failure::new(format!("there is no mode {number}: the model has {}", solution.modes().len()));
    solution.modes().get(number.get() - 1).ok_or_else(missing)
}

pub fn axis_names(solution: &Solution) -> Vec<String> {
    let name = |axis: usize| {
        solution.report.variables.get(axis).cloned().unwrap_or_else(|| format!("x{}", axis + 1))
    };
    (0..solution.function().domain().dimension()).map(name).collect()
}

/// Coordinates between commas, each a number or a formula such as `pi/2`.
pub fn point(text: &str) -> Result<Vec<f64>> {
    let coordinate = |part: &str| {
        ftt_formula::number(part).map_err(|cause| {
            Failure::new(format!("--at: `{part}` is not a finite number: {}", cause.message))
        })
    };
    text.split(',').map(coordinate).collect()
}
