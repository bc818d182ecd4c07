//! `ftt plot`

use std::path::Path;

use ftt_core::Solution;
use ftt_formula::Diagnostic;
use ftt_plot::{Format, Panel};

use super::arguments::{Plot, point};
use super::files;
use super::output::{tell, telling};
use crate::doubts::Doubts;
use crate::failure::{Failure, Result};
use crate::history;
use crate::slice::Slice;
use crate::sobol::Indices;

/// The cells on each side of a slice: one for every few pixels.
const FINE_CELLS: usize = 230;

/// For an SVG, where each cell is an element of its own, and for a model that is slow to evaluate.
const COARSE_CELLS: usize = FINE_CELLS / 2;
const MAX_FINE_DIMENSION: usize = 100;

/// The pictures of an animation, besides the first.
const FRAMES: usize = 48;

/// `None` for an animation.
fn format_of(path: &Path) -> Result<Option<Format>> {
    match path.extension().and_then(|ending| ending.to_str()).map(str::to_lowercase).as_deref() {
        Some("png") => Ok(Some(Format::Png)),
        Some("svg") => Ok(Some(Format::Svg)),
        Some("gif") => Ok(None),
        _ => Err(Failure::in_file(path)(
            "a figure's name must end in .png or .svg, or .gif for a model in time",
        )),
    }
}

pub fn run(arguments: &Plot) -> Result<()> {
    let format = format_of(&arguments.output)?;
    files::check_output(&arguments.output, &arguments.model)?;
    let solution = files::load(&arguments.model)?;
    let figure = match format {
        Some(format) => ftt_plot::render(&[panel(&solution, arguments, format)?], 1, format),
        None if arguments.sobol.is_some() => {
            return Err(Failure::new("--sobol draws one picture: end the figure's name in .png or .svg"));
        }
        None if arguments.time.is_some() || arguments.history.is_some() => {
            return Err(Failure::new(
                "a .gif runs through all the times, so it takes neither --time nor --history",
            ));
        }
        None => {
            let slice = slice(&solution, arguments)?;
            ftt_plot::animate(&telling(|messages| slice.frames(FRAMES, COARSE_CELLS, messages))?)
        }
    };
    ftt_files::replace(&arguments.output, &figure.map_err(Failure::new)?).map_err(Failure::new)
}

fn panel(solution: &Solution, arguments: &Plot, format: Format) -> Result<Panel> {
    if let Some(name) = &arguments.history {
        tell(Doubts::default().warnings(solution));
        return history::panel(solution, name);
    }
    if let Some(output) = &arguments.sobol {
        tell(Doubts::default().warnings(solution));
        return Ok(Indices::new(solution, arguments.mode, output.as_deref())?.panel());
    }
    let slice = slice(solution, arguments)?;
    let is_fine = format == Format::Png && solution.function().domain().dimension() <= MAX_FINE_DIMENSION;
    telling(|messages| slice.panel(if is_fine { FINE_CELLS } else { COARSE_CELLS }, messages))
}

fn slice<'a>(solution: &'a Solution, arguments: &Plot) -> Result<Slice<'a>> {
    let mut slice = Slice::new(solution, arguments.mode, arguments.axes.as_deref())?;
    if let Some(at) = &arguments.at {
        slice = slice.through(point(at)?)?;
    }
    if let Some(time) = &arguments.time {
        let not_a_number = |cause: Diagnostic| {
            Failure::new(format!("--time: `{time}` is not a finite number: {}", cause.message))
        };
        slice = slice.at_time(ftt_formula::number(time).map_err(not_a_number)?)?;
    }
    Ok(slice)
}
