//! `ftt plot`

use std::path::Path;

use ftt_plot::Format;

use super::arguments::{Plot, point};
use super::files;
use super::output::telling;
use crate::failure::{Failure, Result};
use crate::slice::Slice;

/// The cells on each side of a slice: one for every few pixels.
const FINE_CELLS: usize = 230;

/// For an SVG, where each cell is an element of its own, and for a model that is slow to evaluate.
const COARSE_CELLS: usize = FINE_CELLS / 2;
const MAX_FINE_DIMENSION: usize = 100;

fn format_of(path: &Path) -> Result<Format> {
    match path.extension().and_then(|ending| ending.to_str()).map(str::to_lowercase).as_deref() {
        Some("png") => Ok(Format::Png),
        Some("svg") => Ok(Format::Svg),
        _ => Err(Failure::in_file(path)("a figure's name must end in .png or .svg")),
    }
}

pub fn run(arguments: &Plot) -> Result<()> {
    let format = format_of(&arguments.output)?;
    files::check_output(&arguments.output, &arguments.model)?;
    let solution = files::load(&arguments.model)?;
    let mut slice = Slice::new(&solution, arguments.mode, arguments.axes.as_deref())?;
    if let Some(at) = &arguments.at {
        slice = slice.through(point(at)?)?;
    }
    let is_fine = format == Format::Png && solution.function().domain().dimension() <= MAX_FINE_DIMENSION;
    let panel = telling(|messages| slice.panel(if is_fine { FINE_CELLS } else { COARSE_CELLS }, messages))?;
    let figure = ftt_plot::render(&[panel], 1, format).map_err(Failure::new)?;
    ftt_files::replace(&arguments.output, &figure).map_err(Failure::new)
}
