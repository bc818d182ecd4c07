//! A solution, as Python holds it.

use std::borrow::Cow;
use std::fs::File;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use ftt_cli::{Failure, model, report};
use ftt_core::{Function, Solution, Wide, limits};
use numpy::{IntoPyArray, PyArray3, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;

use crate::error::raised;
use crate::evaluate::{Answers, Wanted, evaluate};
use crate::figure::{Figure, View, figure};
use crate::pool::briefly;

#[pyclass(frozen, module = "ftt._native")]
pub struct Model(pub Solution);

impl Model {
    /// The function of space alone.
    fn function(&self, mode: NonZeroUsize, time: Option<f64>) -> Result<Cow<'_, Function>, Failure> {
        let function = model::mode(&self.0, mode)?;
        Ok(match time {
            Some(time) => Cow::Owned(self.0.at_time(time)?),
            None => Cow::Borrowed(function),
        })
    }

    fn not_a_train(&self) -> Failure {
        Failure::new(format!("this needs a tensor train, and {} gives none", self.0.report.method))
    }

    fn measure(
        &self,
        python: Python,
        (mode, time): (NonZeroUsize, Option<f64>),
        measure: fn(&Function) -> Option<Wide>,
    ) -> PyResult<f64> {
        let size =
            briefly(python, || measure(&*self.function(mode, time)?).ok_or_else(|| self.not_a_train()))?;
        size.value()
            .ok_or_else(|| PyOverflowError::new_err(format!("{size} is outside the range of a float")))
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn from_bytes(python: Python, contents: &[u8]) -> PyResult<Self> {
        briefly(python, || Ok(Self(Solution::from_bytes(contents)?)))
    }

    #[staticmethod]
    fn load(python: Python, path: PathBuf) -> PyResult<Self> {
        briefly(python, || {
            let file = File::open(&path).map_err(Failure::in_file(&path))?;
            model::read(file).map(Self).map_err(Failure::in_file(&path))
        })
    }

    fn to_bytes(&self, python: Python) -> PyResult<Vec<u8>> {
        briefly(python, || Ok(self.0.to_bytes()?))
    }

    fn save(&self, python: Python, path: PathBuf) -> PyResult<()> {
        let written = briefly(python, || {
            model::check_replaceable(&path)?;
            Ok(ftt_files::replace(&path, &self.0.to_bytes()?))
        })?;
        Ok(written?)
    }

    fn as_json(&self, python: Python) -> PyResult<String> {
        briefly(python, || Ok(report::as_json(&self.0).to_string()))
    }

    fn as_text(&self, python: Python) -> PyResult<String> {
        briefly(python, || Ok(report::as_text(&self.0)))
    }

    /// The status and its cause, if the method stopped before it had done what was asked.
    fn shortfall(&self) -> Option<String> {
        report::fell_short(&self.0).then(|| format!("{}: {}", self.0.status(), self.0.report.stop))
    }

    fn has_names(&self) -> bool {
        !self.0.report.variables.is_empty()
    }

    /// The bounding box.
    fn sides(&self) -> Vec<[f64; 2]> {
        self.0.function().domain().sides().iter().map(|side| [side.lower(), side.upper()]).collect()
    }

    /// Puts the reason why a run fell short in place of the solver's own guesses.
    fn with_notes(&self, notes: Vec<String>) -> Self {
        let mut solution = self.0.clone();
        solution.report.notes = notes;
        Self(solution)
    }

    /// A last column beyond the axes is time.
    fn evaluate<'py>(
        &self,
        points: PyReadonlyArray2<'py, f64>,
        mode: NonZeroUsize,
        extrapolate: bool,
        wanted: Wanted,
    ) -> PyResult<Answers<'py>> {
        let refused = |cause: &str| raised(Failure::new(cause));
        let fits = |function: &&Function| function.domain().dimension() == points.shape()[1];
        let in_space = model::mode(&self.0, mode).map_err(raised)?;
        let function = self.0.history().into_iter().chain([in_space]).find(fits);
        let function = function.ok_or_else(|| refused("the points have the wrong number of coordinates"))?;
        let not_a_fit =
            || refused("extrapolate is for fitted models; a solution has no value outside its domain");
        let unbounded = extrapolate.then(|| function.extrapolating().ok_or_else(not_a_fit)).transpose()?;
        let rows = points.as_array();
        let rows = rows.as_slice().ok_or_else(|| refused("the points must be stored by rows"))?;
        evaluate(points.py(), unbounded.as_ref().unwrap_or(function), rows, wanted)
    }

    fn integral(&self, python: Python, mode: NonZeroUsize, time: Option<f64>) -> PyResult<f64> {
        self.measure(python, (mode, time), Function::integral)
    }

    fn mean(&self, python: Python, mode: NonZeroUsize, time: Option<f64>) -> PyResult<f64> {
        self.measure(python, (mode, time), Function::mean)
    }

    fn norm(&self, python: Python, mode: NonZeroUsize, time: Option<f64>) -> PyResult<f64> {
        self.measure(python, (mode, time), Function::norm)
    }

    /// `nodes` has a list for each axis, within its side.
    fn cores<'py>(
        &self,
        python: Python<'py>,
        nodes: Option<Vec<Vec<f64>>>,
        mode: NonZeroUsize,
        time: Option<f64>,
    ) -> PyResult<Vec<Bound<'py, PyArray3<f64>>>> {
        let cores = briefly(python, || {
            let function = self.function(mode, time)?;
            let stored = function.cores(None).ok_or_else(|| self.not_a_train())?;
            let Some(nodes) = &nodes else { return Ok(stored) };
            // The features at the nodes are a table too.
            let sizes = stored
                .iter()
                .zip(nodes)
                .map(|(core, nodes)| (core.left * core.right + core.size) * nodes.len());
            limits::check("the count of numbers on this grid", sizes.sum::<usize>() as f64, limits::NUMBERS)?;
            function.cores(Some(nodes)).ok_or_else(|| self.not_a_train())
        })?;
        let arrays = cores
            .into_iter()
            .map(|core| core.data.into_pyarray(python).reshape([core.left, core.size, core.right]));
        arrays.collect()
    }

    fn figure(&self, python: Python, view: View) -> PyResult<Figure> {
        briefly(python, || figure(&self.0, view))
    }
}
