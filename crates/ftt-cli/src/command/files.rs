//! The files that arguments name.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use ftt_core::Solution;

use crate::failure::{Failure, Result};
use crate::model::{self, MAX_BYTES};

/// The file, or standard input for `-`.
pub fn open(path: &Path) -> Result<Box<dyn Read>> {
    if path == Path::new("-") {
        return Ok(Box::new(std::io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(Failure::in_file(path))?))
}

pub fn load(path: &Path) -> Result<Solution> {
    if path.metadata().is_ok_and(|metadata| metadata.len() > MAX_BYTES) {
        return Err(Failure::in_file(path)(format!("it is larger than the limit of {MAX_BYTES} bytes")));
    }
    model::read(open(path)?).map_err(Failure::in_file(path))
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
