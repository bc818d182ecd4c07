//! `ftt info`

use std::num::NonZeroUsize;

use super::arguments::Info;
use super::files;
use super::output::{print, print_report};
use crate::failure::Result;
use crate::report;
use crate::sobol::Indices;

pub fn run(arguments: &Info) -> Result<()> {
    let solution = files::load(&arguments.model)?;
    if !arguments.sobol {
        return print_report(&solution, arguments.json);
    }
    let indices = Indices::new(&solution, NonZeroUsize::MIN, None)?;
    print(&match arguments.json {
        true => format!("{}\n", report::with_indices(report::as_json(&solution), &indices)),
        false => report::as_text(&solution) + &report::indices_as_text(&indices),
    })
}
