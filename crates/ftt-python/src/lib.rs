//! `ftt._native`, the compiled part of the Python package. `python/ftt/_native.pyi` declares it, and the rest of
//! that folder checks arguments and issues warnings.
//!
//! Workers never touch the interpreter. The thread that called waits for them without its lock, and wakes to run
//! Python functions and signal handlers.
//!
//! This crate serves the workspace, and may change in any release.
#![cfg(feature = "extension")]

mod document;
mod error;
mod evaluate;
mod figure;
mod job;
mod methods;
mod model;
mod pool;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `ftt` command, which takes the process for its own.
#[pyfunction]
fn run_command(python: Python, words: Vec<OsString>) -> u8 {
    python.detach(|| ftt_cli::command::run(words))
}

// `pool` counts on the interpreter's lock.
#[pymodule(gil_used = true)]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("PROBLEM_KEYS", ftt_formula::KEYS)?;
    module.add("SOLVER_KEYS", ftt_formula::SOLVER_KEYS)?;
    module.add("MAX_THREADS", ftt_cli::command::MAX_THREADS)?;
    module.add("MAX_FILE_BYTES", ftt_formula::MAX_FILE_BYTES)?;
    module.add("MAX_NUMBERS", ftt_core::limits::NUMBERS)?;
    module.add_class::<model::Model>()?;
    module.add_function(wrap_pyfunction!(document::read_text, module)?)?;
    module.add_function(wrap_pyfunction!(document::parse, module)?)?;
    module.add_function(wrap_pyfunction!(methods::solve, module)?)?;
    module.add_function(wrap_pyfunction!(methods::fit, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
