//! `ftt fit`

use std::time::Instant;

use super::arguments::Fit;
use super::files;
use super::output::{conclude, telling};
use super::watch::Watch;
use crate::failure::{Failure, Result};
use crate::fit::{fit, read};

pub fn run(arguments: &Fit) -> Result<u8> {
    let start = Instant::now();
    let Fit { data: path, running, .. } = arguments;
    running.output.iter().try_for_each(|output| files::check_output(output, path))?;
    let source = files::open(path)?;
    let data = telling(|messages| read(source, arguments.target.as_deref(), messages))
        .map_err(Failure::in_file(path))?;
    let solution = fit(data, running.seed.unwrap_or(0), &Watch::begin(running, start)?, start)?;
    conclude(&solution, running)
}
