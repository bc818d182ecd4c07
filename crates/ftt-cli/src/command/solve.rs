//! `ftt solve`

use std::time::Instant;

use ftt_formula::MAX_FILE_BYTES;

use super::arguments::Solve;
use super::files;
use super::output::{conclude, tell, telling};
use super::watch::Watch;
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::solve::{Overrides, read, solve};

pub fn run(arguments: &Solve) -> Result<u8> {
    let start = Instant::now();
    let Solve { problem: path, running, .. } = arguments;
    running.output.iter().try_for_each(|output| files::check_model_output(output, path))?;
    let text = ftt_files::read_text(files::open(path)?, MAX_FILE_BYTES).map_err(Failure::in_file(path))?;
    let overrides = Overrides {
        dimension: arguments.dimension,
        method: arguments.method.clone(),
        tolerance: arguments.tolerance,
        seed: running.seed,
        memory_limit: arguments.memory_limit,
    };
    let file = read(&path.display().to_string(), &text, &overrides)?;

    let solution = telling(|messages| solve(file, &Watch::begin(running, start)?, start, messages))?;
    if arguments.tolerance.is_some() && solution.report.tolerance.is_none() {
        let method = &solution.report.method;
        tell([Message::Note(format!("{method} takes no tolerance, so --tolerance had no effect"))]);
    }
    conclude(&solution, running)
}
