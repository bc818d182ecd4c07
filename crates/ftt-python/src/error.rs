//! From the solver's failures to Python's exceptions.

use std::any::Any;

use ftt_cli::Failure;
use pyo3::exceptions::{PyRuntimeError, PyTimeoutError};
use pyo3::{PyErr, import_exception};

import_exception!(ftt._errors, InputError);

pub fn raised(failure: impl Into<Failure>) -> PyErr {
    match failure.into() {
        stopped @ Failure::Stopped(ftt_core::Stop::TimeLimit) => PyTimeoutError::new_err(stopped.to_string()),
        failure => InputError::new_err(failure.to_string()),
    }
}

/// PyO3's own exception for a panic is no `Exception`, so it would end a program that catches those.
pub fn of_panic(payload: Box<dyn Any + Send>) -> PyErr {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let cause = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no cause is known");
    PyRuntimeError::new_err(format!("this is a bug in ftt: {cause}"))
}
