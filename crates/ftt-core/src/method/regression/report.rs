//! What a fit says of its error.

use ftt_dense::norm;

use super::contest::Verdict;
use super::rows::{mean, mean_square};
use super::table::Table;
use crate::solution::Report;

/// An R² says nothing below the first, or below the second over the held-out rows, which chance reaches. The third
/// is more than luck on any table.
const LEAST_R_SQUARED: f64 = 0.02;
const LUCKY_ROWS: f64 = 4.0;
const SURE_R_SQUARED: f64 = 0.5;

/// An input with this many levels, each at several points, is on a grid with room between its lines.
const GRID_LEVELS: std::ops::RangeInclusive<usize> = 3..=40;
const POINTS_A_LEVEL: usize = 3;

/// From this R², the error between a grid's lines may well be more than the error on them.
const CLOSE_R_SQUARED: f64 = 0.999;

fn has_grid(table: &Table) -> bool {
    let mut levels = table.spreads.iter().map(|spread| spread.levels.len());
    levels.any(|levels| GRID_LEVELS.contains(&levels) && POINTS_A_LEVEL * levels <= table.point_count())
}

/// `error` is the root mean square on new rows, in scaled values.
pub fn fill(report: &mut Report, table: &Table, verdict: &Verdict, error: f64) {
    let held_out = verdict.folds.iter().flat_map(|fold| &fold.held_out);
    let scaled: Vec<f64> = held_out.map(|&row| table.values[row]).collect();
    let count = scaled.len();
    let values: Vec<f64> = scaled.iter().map(|value| table.offset + table.size * value).collect();
    let typical_value = norm(&values) / (count as f64).sqrt();
    let typical_error = table.size * error;
    let relative = if typical_error == 0.0 { 0.0 } else { typical_error / typical_value };
    report.validation_error = Some(relative).filter(|relative| relative.is_finite());

    let how = match verdict.folds.len() {
        1 => format!("On the {count} rows set aside"),
        folds => format!("By cross-validation on {count} rows in {folds} folds"),
    };
    report
        .notes
        .push(format!("{how}, the root-mean-square error is {typical_error:.2e}, in the target's units."));

    if scaled.iter().all(|&value| value == scaled[0]) {
        return;
    }
    let centre = mean(&scaled);
    let deviations: Vec<f64> = scaled.iter().map(|value| value - centre).collect();
    let variance = mean_square(&deviations);
    let r_squared = 1.0 - error * error / variance;
    report.r_squared = Some(r_squared).filter(|share| share.is_finite());

    // The held-out rows themselves must show a gain, whatever the final model expects.
    let shown = r_squared.min(1.0 - mean_square(&verdict.residuals) / variance);
    if shown < (LUCKY_ROWS / count as f64).clamp(LEAST_R_SQUARED, SURE_R_SQUARED) {
        let note = "The fit is no better than the mean of the target, as far as these rows can tell. The target \
                    may not depend on these variables, or the rows may be too few to show how.";
        report.notes.push(note.into());
    } else if r_squared > CLOSE_R_SQUARED && has_grid(table) {
        let note = "Some variable takes only a few values. The error is measured at those, and may be larger \
                    between them.";
        report.notes.push(note.into());
    }
}
