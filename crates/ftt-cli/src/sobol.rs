//! Sobol's indices of a model or of one of its outputs: ranked, in words, and as bars.

use std::num::NonZeroUsize;

use ftt_core::{Output, Sensitivity, Solution};
use ftt_plot::{Panel, Shares};

use crate::failure::{Failure, Result};
use crate::{model, near};

/// A variable matters if it has a part in this share of the variance: the least that shows as 0.1%.
const MATTERS: f64 = 5e-4;

/// One line of a report has room for so many variables,
const NAMED_IN_LINE: usize = 6;
/// and a figure for so many pairs of bars.
const MOST_BARS: usize = 12;

pub struct Indices {
    /// What varies: `u`, a fit's target or an output.
    pub subject: String,
    /// The parameters, or if the model has none, its axes.
    pub variables: Vec<String>,
    pub sensitivity: Sensitivity,
}

impl Indices {
    /// Those of an output, or else of the function itself. In time they are the end's.
    pub fn new(solution: &Solution, mode: NonZeroUsize, output: Option<&str>) -> Result<Self> {
        near::check_has(solution, "Sobol indices")?;
        let function = model::mode(solution, mode)?;
        if let Some(name) = output {
            let output =
                model::output(solution, name).map_err(|cause| Failure::new(format!("--sobol: {cause}")))?;
            return Self::of_output(solution, output).ok_or_else(|| {
                Failure::new(format!(
                    "--sobol: `{name}` is one number, since the model has no [parameters]; with no output named, the \
                     indices are those of u over its axes"
                ))
            });
        }
        let variables = match model::is_uncertain(solution) {
            true => solution.report.random_parameters.clone(),
            false => model::axis_names(solution),
        };
        let subject = solution.report.target.clone().unwrap_or("u".into());
        Ok(Self { subject, variables, sensitivity: function.sensitivity()? })
    }

    /// `None` unless the model has parameters.
    pub fn of_output(solution: &Solution, output: &Output) -> Option<Self> {
        let variables = solution.report.random_parameters.clone();
        Some(Self { subject: output.name.clone(), variables, sensitivity: output.sensitivity.clone()? })
    }

    /// Each variable with its first-order and its total index, the largest total first.
    pub fn ranked(&self) -> Vec<(String, [f64; 2])> {
        let Sensitivity { sobol_first, sobol_total, .. } = &self.sensitivity;
        let indices = sobol_first.iter().zip(sobol_total).map(|(&first, &total)| [first, total]);
        let mut ranked: Vec<_> = self.variables.iter().cloned().zip(indices).collect();
        ranked.sort_by(|(_, [_, one]), (_, [_, other])| other.total_cmp(one));
        ranked
    }

    /// The variables that matter, in one line.
    pub fn summary(&self) -> String {
        let mut ranked = self.ranked();
        ranked.retain(|(_, [_, total])| *total >= MATTERS);
        if ranked.is_empty() {
            return "no parameter".into();
        }
        let named = ranked.iter().take(NAMED_IN_LINE);
        let mut parts: Vec<_> =
            named.map(|(name, [_, total])| format!("{name} {:.1}%", 100.0 * total)).collect();
        parts.extend(
            (ranked.len() > NAMED_IN_LINE).then(|| format!("and {} more", ranked.len() - NAMED_IN_LINE)),
        );
        parts.join(", ") + " (total Sobol indices)"
    }

    pub fn panel(&self) -> Panel {
        let mut rows = self.ranked();
        let cut = (rows.len() > MOST_BARS).then(|| format!(": the largest {MOST_BARS} of {}", rows.len()));
        rows.truncate(MOST_BARS);
        Panel::Shares(Shares {
            title: format!("Sobol indices of {}{}", self.subject, cut.unwrap_or_default()),
            label: "share of the variance".into(),
            kinds: ["first order".into(), "total".into()],
            rows,
        })
    }
}
