//! How far the solutions on two windows are apart.

use ftt_field::Result;
use ftt_train::sweep::Modes;

use crate::discrete::Sizes;
use crate::problem::Problem;
use crate::solution::{Output, Solution};

/// Each is relative, in the measure that the tolerance is for.
pub struct Change {
    pub solution: f64,
    pub outputs: Vec<f64>,
}

impl Change {
    /// Both are in the user's coordinates, with the same charts. The new one solves `problem`.
    pub fn between(old: &Solution, new: &Solution, problem: &Problem) -> Result<Self> {
        let outputs = old
            .report
            .outputs
            .iter()
            .zip(&new.report.outputs)
            .map(|(old, new)| of_output(old, new))
            .collect();
        let eigenvalues = &new.report.eigenvalues;
        let solution = match &new.report.time {
            _ if !eigenvalues.is_empty() => {
                let gap = Sizes::sample(problem).scales(problem).slowest;
                Modes::change([&old.report.eigenvalues, eigenvalues], eigenvalues.len(), gap)
            }
            Some(span) => {
                let at_time =
                    |(&time, peak)| Ok(new.at_time(time)?.distance(&old.at_time(time)?)?.share_of(peak));
                span.times
                    .iter()
                    .zip(span.peaks())
                    .map(at_time)
                    .collect::<Result<Vec<f64>>>()?
                    .into_iter()
                    .fold(0.0, f64::max)
            }
            None => {
                let size = new.function().as_charted().and_then(|charted| charted.inner_norm());
                new.function().distance(old.function())?.share_of(size.unwrap_or(0.0.into()))
            }
        };
        Ok(Self { solution, outputs })
    }
}

fn of_output(old: &Output, new: &Output) -> f64 {
    let deviation = |output: &Output| output.sensitivity.as_ref().map_or(0.0, |found| found.variance.sqrt());
    let at_end = (new.value - old.value).hypot(deviation(new) - deviation(old));
    let earlier = old.history.iter().zip(&new.history).map(|(old, new)| (new[1] - old[1]).abs());
    let changes = earlier.zip(&new.scales).chain(new.scales.last().map(|scale| (at_end, scale)));
    // `max` passes over the 0/0 of an output that is zero on both windows.
    changes.map(|(change, scale)| change / scale).fold(0.0, f64::max)
}
