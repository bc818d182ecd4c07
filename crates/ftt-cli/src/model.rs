//! Reading a model, and naming its parts.

use std::io::Read;
use std::num::NonZeroUsize;

use ftt_core::{Function, Solution, limits};

use crate::failure::{Failure, Result};

pub const MAX_BYTES: u64 = 8 * limits::NUMBERS as u64;

/// A model starts with the length of its header, in eight bytes, and the brace that opens the header.
const START_BYTES: u64 = 9;

/// What does not start as a model does is refused unread.
pub fn read(mut source: impl Read) -> Result<Solution> {
    let mut bytes = Vec::new();
    source.by_ref().take(START_BYTES).read_to_end(&mut bytes).map_err(Failure::new)?;
    if bytes.ends_with(b"{") {
        source.take(MAX_BYTES).read_to_end(&mut bytes).map_err(Failure::new)?;
    }
    Ok(Solution::from_bytes(&bytes)?)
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
