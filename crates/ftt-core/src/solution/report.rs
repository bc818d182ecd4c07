//! A solution: its functions, and what is known of them.

use ftt_field::axis::Chart;
use ftt_field::expansion::Sensitivity;
use ftt_field::{Error, Field, Result, Stop};
use ftt_train::Wide;
use serde::{Deserialize, Serialize};

use super::{Body, Function, History};

/// What may be claimed for a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The error estimate is below the tolerance.
    Converged,
    NotConverged,
    /// A method with no tolerance ended normally. This claims no accuracy.
    Finished,
    Interrupted,
}

impl std::fmt::Display for Status {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Status::Converged => "converged",
            Status::NotConverged => "not-converged",
            Status::Finished => "finished",
            Status::Interrupted => "interrupted",
        })
    }
}

/// The functions that a method found, and what it knows of them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    pub report: Report,
    pub(super) modes: Vec<Function>,
    pub(super) history: Option<Function>,
}

/// One of a problem's [`Outputs`](crate::Outputs).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    pub name: String,
    /// At the end, if the problem has time.
    pub value: f64,
    /// Relative to its own size, or to a thousandth of what it sums. In time it is the worst of its history's.
    pub error_estimate: Option<f64>,
    /// `[time, value]` at each time that was asked for, and at the end. Empty if none was.
    pub history: Vec<[f64; 2]>,
    /// The same throughout the run, for a figure. The estimate does not cover these.
    #[doc(hidden)]
    pub curve: Vec<[f64; 2]>,
    /// Over the parameters, at the end, if the problem has any. The values are then means over them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sensitivity: Option<Sensitivity>,
    /// What its errors count against at each time, the end last, while a solve may still compare it with another.
    #[serde(skip)]
    pub(crate) scales: Vec<f64>,
}

impl Output {
    /// One number, with no history and no parameters.
    pub(crate) fn plain(name: &str, value: f64, error_estimate: Option<f64>) -> Self {
        Self {
            name: name.into(),
            value,
            error_estimate,
            history: Vec::new(),
            curve: Vec::new(),
            sensitivity: None,
            scales: Vec::new(),
        }
    }
}

/// The run of an equation in time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TimeSpan {
    pub start: f64,
    pub end: f64,
    /// The end, unless the run was stopped before it.
    pub reached: f64,
    /// Where the tolerance holds, in the order of the run. The last is the time reached.
    pub times: Vec<f64>,
    /// For each, the decimal logarithm of the largest L² norm by then, unless that is zero.
    pub(crate) log_peaks: Vec<Option<f64>>,
}

impl TimeSpan {
    /// For each of its times, the largest L² norm by then.
    pub(crate) fn peaks(&self) -> impl Iterator<Item = Wide> {
        let bits = self.log_peaks.iter().map(|log| log.map(|log| log / std::f64::consts::LOG10_2));
        bits.map(|bits| bits.map_or(0.0.into(), |bits| Wide::new(bits.fract().exp2(), bits as i64)))
    }
}

/// Everything about a solution but its functions. It is stored with a model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    pub method: String,
    pub stop: Stop,
    /// Names for the axes; empty for `x1`, `x2`, ….
    pub variables: Vec<String>,
    /// The names of the uncertain parameters, whose coordinates follow those of the axes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub random_parameters: Vec<String>,
    pub tolerance: Option<f64>,
    /// The relative L² error of `u`, or the largest relative error of an eigenvalue.
    pub error_estimate: Option<f64>,
    /// For a fit, the relative error to expect on new rows, by cross-validation.
    pub validation_error: Option<f64>,
    /// For a fit, the share of the target's variance that it explains on rows that it did not see.
    #[serde(default)]
    pub r_squared: Option<f64>,
    /// For a fit, the number of rows of data.
    #[serde(default)]
    pub rows: Option<usize>,
    /// For a fit, the name of the fitted column, if the caller recorded it.
    #[serde(default)]
    pub target: Option<String>,
    /// One for each mode: in increasing order, or in decreasing order if the highest were wanted.
    pub eigenvalues: Vec<f64>,
    /// Epochs or sweeps.
    pub steps: usize,
    /// Losses or local problems.
    pub evaluations: usize,
    /// The last training loss.
    pub loss: Option<f64>,
    /// The error against an exact solution, and the time taken, if the caller recorded them.
    pub relative_error: Option<f64>,
    pub seconds: Option<f64>,
    /// The problem fixes `u` only up to a constant, and this solution has mean zero.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_up_to_constant: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<TimeSpan>,
    /// The only point at which the solution was wanted. It then has no history, and its estimate is that of its value there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub near: Option<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<Output>,
    /// What a user should know, in whole sentences.
    pub notes: Vec<String>,
}

impl Solution {
    pub fn new(method: &str, function: Function, stop: Stop) -> Self {
        let report = Report {
            method: method.into(),
            stop,
            variables: Vec::new(),
            random_parameters: Vec::new(),
            tolerance: None,
            error_estimate: None,
            validation_error: None,
            r_squared: None,
            rows: None,
            target: None,
            eigenvalues: Vec::new(),
            steps: 0,
            evaluations: 0,
            loss: None,
            relative_error: None,
            seconds: None,
            is_up_to_constant: false,
            time: None,
            near: None,
            outputs: Vec::new(),
            notes: Vec::new(),
        };
        Self { report, modes: vec![function], history: None }
    }

    pub(crate) fn push_mode(&mut self, function: Function) {
        self.modes.push(function);
    }

    pub(crate) fn with_modes(self, modes: Vec<Function>) -> Self {
        Self { modes, ..self }
    }

    pub(crate) fn with_history(self, history: History) -> Result<Self> {
        let extent = history.extent(self.function().domain())?;
        Ok(Self { history: Some(Function::new(&extent, Body::History(history))), ..self })
    }

    /// In the user's coordinates, from the inner ones of these `charts`. See [`Function::charted`].
    pub(crate) fn charted(self, charts: &[Chart], diverges: bool) -> Result<Self> {
        let charted = |function: Function| function.charted(charts, diverges);
        Ok(Self {
            modes: self.modes.into_iter().map(charted).collect::<Result<_>>()?,
            history: self.history.map(charted).transpose()?,
            ..self
        })
    }

    /// As one that fell short for this reason, and has a warning for every point value.
    pub(crate) fn distrusted(mut self, stop: Stop) -> Self {
        self.report.stop = stop;
        for function in self.modes.iter_mut().chain(&mut self.history) {
            let body = match &mut function.body {
                Body::Charted(charted) => &mut charted.inner.body,
                body => body,
            };
            let trains = match body {
                Body::Train(expansion) => std::slice::from_mut(expansion),
                Body::History(history) => &mut history.slabs,
                _ => &mut [],
            };
            trains.iter_mut().flat_map(|train| &mut train.trust).for_each(|trust| trust.allowed = 0.0);
        }
        self
    }

    /// The trains of a run in time, in increasing time.
    pub(crate) fn slabs(&self) -> &[ftt_field::expansion::Expansion] {
        match self.history.as_ref().map(|history| &history.inner().body) {
            Some(Body::History(history)) => &history.slabs,
            _ => &[],
        }
    }

    /// The number of axes of space: without parameters and time.
    pub fn dimension(&self) -> usize {
        self.function().domain().dimension() - self.function().laws().len()
    }

    /// For an equation in time, `u` at every time reached. Time is the last coordinate of its points.
    pub fn history(&self) -> Option<&Function> {
        self.history.as_ref()
    }

    /// For an equation in time, `u` at one time.
    pub fn at_time(&self, time: f64) -> Result<Function> {
        let Some(whole @ Function { body: Body::History(history), .. }) =
            self.history.as_ref().map(Function::inner)
        else {
            return Err(Error::Invalid("this solution does not depend on time".into()));
        };
        let domain = self.function().inner().domain();
        whole
            .check_point(&domain.sides().iter().map(|side| side.lower()).chain([time]).collect::<Vec<_>>())?;
        let is_end = self.report.time.as_ref().is_some_and(|span| span.reached == time);
        if is_end {
            return Ok(self.function().clone());
        }
        let diverges = self.function().as_charted().is_some_and(|charted| charted.diverges);
        Function::of_train(domain, history.at(time)).charted(self.function().charts(), diverges)
    }

    /// `u`, or the first eigenfunction. In time it is `u` at the end.
    pub fn function(&self) -> &Function {
        &self.modes[0]
    }

    /// The eigenfunctions, or `u` alone.
    pub fn modes(&self) -> &[Function] {
        &self.modes
    }

    pub fn status(&self) -> Status {
        match self.report.stop {
            Stop::ToleranceMet => Status::Converged,
            Stop::Interrupted => Status::Interrupted,
            Stop::BudgetSpent | Stop::NoDescent | Stop::HeldOutError if self.report.tolerance.is_none() => {
                Status::Finished
            }
            _ => Status::NotConverged,
        }
    }

    /// `‖u − exact‖ / ‖exact‖`, with an eigenfunction scaled to fit first, and `exact` shifted to fit if `u`
    /// is fixed only up to a constant. It is exact to rounding for a
    /// train and a formula that splits, and sampled at random points otherwise.
    ///
    /// In time it is the worst at the times where the tolerance holds, each against the largest norm by then.
    /// Near a point it is that of the value there.
    pub fn relative_error(&self, exact: &Field) -> Result<f64> {
        if let Some((point, span)) = self.report.near.as_ref().zip(self.report.time.as_ref()) {
            let wanted = exact.at(&[&point[..], &[span.reached]].concat());
            return Ok((self.function().at(point)?.value / wanted - 1.0).abs());
        }
        if let Some(span) = &self.report.time {
            return self.error_in_time(span, exact);
        }
        let [error, size] = match self.report.is_up_to_constant {
            true => self.function().error_against(&(exact - self.function().offset_of(exact)?), false)?,
            false => self.function().error_against(exact, !self.report.eigenvalues.is_empty())?,
        };
        Ok(error.share_of(size))
    }

    fn error_in_time(&self, span: &TimeSpan, exact: &Field) -> Result<f64> {
        let mut worst = 0.0f64;
        for (&time, peak) in span.times.iter().zip(span.peaks()) {
            let exact = exact.restricted(self.function().domain().dimension(), time);
            let [error, size] = self.at_time(time)?.error_against(&exact, false)?;
            worst = worst.max(error.share_of(peak.max(size)));
        }
        Ok(worst)
    }
}
