//! An output against time, for a figure.

use ftt_core::Solution;
use ftt_plot::{Lines, Panel, Series};

use crate::failure::{Failure, Result};
use crate::{model, near};

/// Its curve through the run, with the values that the tolerance covers marked.
pub fn panel(solution: &Solution, name: &str) -> Result<Panel> {
    near::check_has(solution, "history")?;
    let report = &solution.report;
    let span = report.time.as_ref().ok_or(Failure::new("--history needs a model in time"))?;
    let output =
        model::output(solution, name).map_err(|cause| Failure::new(format!("--history: {cause}")))?;
    let end = [[span.reached, output.value]];
    let reported = if output.history.is_empty() { &end[..] } else { &output.history };
    // A point that cannot be drawn breaks the line, and so leaves only the dots.
    let dots = reported.iter().flat_map(|&[time, value]| [(time, value), (f64::NAN, f64::NAN)]).collect();
    let curve = output.curve.iter().map(|&[time, value]| (time, value)).collect();
    Ok(Panel::Lines(Lines {
        title: format!("{}{name} against time", if model::is_uncertain(solution) { "mean of " } else { "" }),
        labels: ["t".into(), name.into()],
        logarithmic: [false; 2],
        series: vec![
            Series { label: "from the model".into(), points: curve, style: 0 },
            Series { label: "dots: held to the tolerance".into(), points: dots, style: 1 },
        ],
    }))
}
