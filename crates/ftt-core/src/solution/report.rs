//! A solution: its functions, and what is known of them.

use ftt_field::{Field, Result, Stop};
use serde::{Deserialize, Serialize};

use super::Function;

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
}

/// Everything about a solution but its functions. It is stored with a model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    pub method: String,
    pub stop: Stop,
    /// Names for the axes; empty for `x1`, `x2`, ….
    pub variables: Vec<String>,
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
    /// What a user should know, in whole sentences.
    pub notes: Vec<String>,
}

impl Solution {
    pub fn new(method: &str, function: Function, stop: Stop) -> Self {
        let report = Report {
            method: method.into(),
            stop,
            variables: Vec::new(),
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
            notes: Vec::new(),
        };
        Self { report, modes: vec![function] }
    }

    pub(crate) fn push_mode(&mut self, function: Function) {
        self.modes.push(function);
    }

    pub(crate) fn with_modes(self, modes: Vec<Function>) -> Self {
        Self { modes, ..self }
    }

    /// `u`, or the first eigenfunction.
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
    pub fn relative_error(&self, exact: &Field) -> Result<f64> {
        if self.report.is_up_to_constant {
            return self.function().error_against(&(exact - self.function().offset_of(exact)?), false);
        }
        self.function().error_against(exact, !self.report.eigenvalues.is_empty())
    }
}
