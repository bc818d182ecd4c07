//! `ftt fit`

use std::time::Instant;

use super::arguments::Fit;
use super::files;
use super::output::{conclude, telling};
use super::watch::Watch;
use crate::failure::{Failure, Result};
use crate::fit::{Choice, fit, read};

pub fn run(arguments: &Fit) -> Result<u8> {
    let start = Instant::now();
    let Fit { data: path, running, .. } = arguments;
    running.output.iter().try_for_each(|output| files::check_model_output(output, path))?;
    let source = files::open(path)?;
    let choice = Choice { target: arguments.target.as_deref(), variables: arguments.variables.as_deref() };
    let data = telling(|messages| read(source, choice, messages)).map_err(Failure::in_file(path))?;
    let seed = running.seed.unwrap_or(0);
    let solution = telling(|messages| fit(data, seed, &Watch::begin(running, start)?, start, messages))?;
    conclude(&solution, running)
}
