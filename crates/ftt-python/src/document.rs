//! A problem file as text and as Python's values, so that keyword arguments can take the place of its keys.

use std::path::PathBuf;

use ftt_cli::Failure;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use toml::de::{DeTable, DeValue};

use crate::error::raised;

/// Decodes the contents of the file at `path`, as the command does.
#[pyfunction]
pub fn read_text(path: PathBuf, contents: &Bound<PyAny>) -> PyResult<String> {
    let start = contents.call_method1("read", (ftt_formula::MAX_FILE_BYTES + 1,))?;
    let text = ftt_files::read_text(start.extract::<&[u8]>()?, ftt_formula::MAX_FILE_BYTES);
    text.map_err(Failure::in_file(&path)).map_err(raised)
}

/// `None` unless the text is TOML.
#[pyfunction]
pub fn parse<'py>(python: Python<'py>, text: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
    let table = DeTable::parse(text).ok();
    table.map(|table| converted(python, &DeValue::Table(table.into_inner()))).transpose()
}

/// Tables keep the order of the file, on which outputs depend.
fn converted<'py>(python: Python<'py>, value: &DeValue) -> PyResult<Bound<'py, PyAny>> {
    match value {
        DeValue::String(text) => text.as_ref().into_bound_py_any(python),
        DeValue::Integer(whole) => {
            python.get_type::<pyo3::types::PyInt>().call1((whole.as_str(), whole.radix()))
        }
        DeValue::Float(number) => python.get_type::<pyo3::types::PyFloat>().call1((number.as_str(),)),
        DeValue::Boolean(truth) => (*truth).into_bound_py_any(python),
        DeValue::Datetime(date) => date.to_string().into_bound_py_any(python),
        DeValue::Array(items) => {
            let items = items.iter().map(|item| converted(python, item.get_ref()));
            items.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(python)
        }
        DeValue::Table(table) => {
            let mut entries = Vec::from_iter(table.iter());
            entries.sort_by_key(|(key, _)| key.span().start);
            let dictionary = PyDict::new(python);
            for (key, value) in entries {
                dictionary.set_item(key.get_ref().as_ref(), converted(python, value.get_ref())?)?;
            }
            Ok(dictionary.into_any())
        }
    }
}
