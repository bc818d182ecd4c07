//! A solution, as Python holds it.

use std::borrow::Cow;
use std::fs::File;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use ftt_cli::query::{Form, Query};
use ftt_cli::sobol::Indices;
use ftt_cli::{Failure, model, near, report};
use ftt_core::{Function, Solution, Wide, limits};
use numpy::{IntoPyArray, PyArray3, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;

use crate::error::raised;
use crate::evaluate::{Answers, Wanted, evaluate};
use crate::figure::{Figure, View, figure};
use crate::pool::briefly;

type Sobol = (Vec<String>, f64, Vec<f64>, Vec<f64>);

#[pyclass(frozen, module = "ftt._native")]
pub struct Model(pub Solution);

impl Model {
    /// The function of space alone.
    fn function(&self, mode: NonZeroUsize, time: Option<f64>) -> Result<Cow<'_, Function>, Failure> {
        let function = model::mode(&self.0, mode)?;
        Ok(match time {
            Some(time) => {
                near::check_takes_time(&self.0)?;
                Cow::Owned(self.0.at_time(time)?)
            }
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
        name: &str,
    ) -> PyResult<f64> {
        near::check_has(&self.0, name).map_err(raised)?;
        let missing = || match model::is_unbounded(&self.0) {
            true => Failure::new(format!("this solution has no {name} over its unbounded domain")),
            false => self.not_a_train(),
        };
        let size = briefly(python, || measure(&*self.function(mode, time)?).ok_or_else(missing))?;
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

    /// Of each axis, and then of each parameter. For a union they are the bounding box's.
    fn ends(&self) -> Vec<[f64; 2]> {
        let function = self.0.function();
        (0..function.domain().dimension()).map(|axis| function.ends(axis)).collect()
    }

    /// The finite part of each that a figure shows.
    fn windows(&self, python: Python, mode: NonZeroUsize, time: Option<f64>) -> PyResult<Vec<[f64; 2]>> {
        briefly(python, || {
            let function = self.function(mode, time)?;
            let views = near::views(&self.0).unwrap_or_else(|| function.views());
            Ok(views.into_iter().map(|view| view.0).collect())
        })
    }

    /// Puts the reason why a run fell short in place of the solver's own guesses.
    fn with_notes(&self, notes: Vec<String>) -> Self {
        let mut solution = self.0.clone();
        solution.report.notes = notes;
        Self(solution)
    }

    /// The points have the parameters unless deviations are wanted. A last column beyond those is time.
    fn evaluate<'py>(
        &self,
        points: PyReadonlyArray2<'py, f64>,
        mode: NonZeroUsize,
        extrapolate: bool,
        wanted: Wanted,
    ) -> PyResult<Answers<'py>> {
        let refused = |cause: &str| raised(Failure::new(cause));
        let has_parameters = model::is_uncertain(&self.0) && !wanted.deviations;
        let fits = |form: &Form| {
            form.has_parameters == has_parameters && form.names(&self.0).len() == points.shape()[1]
        };
        let function = model::mode(&self.0, mode).map_err(raised)?;
        let form = Form::all(&self.0).find(fits);
        let form = form.ok_or_else(|| {
            let no_time = near::lack_of_history(&self.0);
            refused(no_time.as_deref().unwrap_or("the points have the wrong number of coordinates"))
        })?;
        let not_a_fit =
            || refused("extrapolate is for fitted models; a solution has no value outside its domain");
        let unbounded = extrapolate.then(|| function.extrapolating().ok_or_else(not_a_fit)).transpose()?;
        let rows = points.as_array();
        let rows = rows.as_slice().ok_or_else(|| refused("the points must be stored by rows"))?;
        let query = Query::new(&self.0, unbounded.as_ref().unwrap_or(function), form);
        evaluate(points.py(), &query.with_gradients(wanted.gradients).map_err(raised)?, rows, wanted)
    }

    /// The variables, the variance, and the first-order and total indices.
    fn sobol(&self, python: Python, mode: NonZeroUsize, output: Option<&str>) -> PyResult<Sobol> {
        let Indices { variables, sensitivity, .. } = briefly(python, || Indices::new(&self.0, mode, output))?;
        Ok((variables, sensitivity.variance, sensitivity.sobol_first, sensitivity.sobol_total))
    }

    fn integral(&self, python: Python, mode: NonZeroUsize, time: Option<f64>) -> PyResult<f64> {
        self.measure(python, (mode, time), Function::integral, "integral")
    }

    fn mean(&self, python: Python, mode: NonZeroUsize, time: Option<f64>) -> PyResult<f64> {
        self.measure(python, (mode, time), Function::mean, "mean")
    }

    fn norm(&self, python: Python, mode: NonZeroUsize, time: Option<f64>) -> PyResult<f64> {
        self.measure(python, (mode, time), Function::norm, "L² norm")
    }

    /// `nodes` has a list for each axis and parameter, within its side.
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
