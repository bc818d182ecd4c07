//! The files that arguments name.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use ftt_core::Solution;

use crate::failure::{Failure, Result};
use crate::model::{self, MAX_BYTES, check_replaceable};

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

/// Also refuses to put a model in the place of any other kind of file. An empty one has nothing to lose.
pub fn check_model_output(output: &Path, input: &Path) -> Result<()> {
    check_output(output, input)?;
    check_replaceable(output)
}

/// If the model cannot go to `path` after all, it goes where it can, and the failure says where.
pub fn save(solution: &Solution, path: &Path) -> Result<()> {
    let bytes = solution.to_bytes()?;
    let saved = check_replaceable(path).and_then(|()| ftt_files::replace(path, &bytes).map_err(Failure::new));
    saved.map_err(|cause| {
        let folders = std::env::current_dir().into_iter().chain([std::env::temp_dir()]);
        let mut attempts =
            folders.map(|folder| ftt_files::write_new(&folder, "ftt-", ".safetensors", &bytes));
        Failure::new(match attempts.find_map(|attempt| attempt.ok()) {
            Some(place) => format!("{cause}; the model was saved as {} instead", place.display()),
            None => format!("{cause}; nor could the model be saved in the current or the temporary folder"),
        })
    })
}
