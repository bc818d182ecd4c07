//! From the folds' errors to the error of the final model.
//!
//! On a small, clean table the two can be orders of magnitude apart. A few more rows gain digits, and most of the
//! error lies in some corner that may hold no row. A model's own predictive variance knows both, but is flattered
//! by the choices that led to the model. So the folds measure by how much, as in normalised conformal prediction,
//! and that factor is applied to the final model's variance.

use ftt_dense::Matrix;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::contest::{Member, Verdict};
use super::rows::{Rows, mean, mean_square};
use super::table::Table;

/// New points are imagined this many times, which finds the corners that hold a thousandth of them.
const IMAGINED_POINTS: usize = 2000;

/// A fold needs only their median.
const POINTS_FOR_MEDIAN: usize = 50;

/// Imagined points take each input independently. If their typical variance is this many times that of real
/// held-out points, the inputs depend on each other, and the points are not like new rows.
const UNLIKE: f64 = 2.0;

/// The calibrated error is noisy too, so it is drawn halfway to the folds' own in the logarithm, but by this
/// factor of the squared error at most. On the benchmark that beats either error alone.
const LARGEST_PULL: f64 = std::f64::consts::E;

/// An imagined coordinate is uniform within each run of this many gaps between the rows. So a wide gap, where the
/// error is, gets its due.
const RUN: usize = 8;

/// `[axis] × [point]`. Each coordinate follows its input's distribution.
fn imagine(table: &Table, rows: &[usize], rng: &mut ChaCha8Rng) -> Matrix {
    let mut points = Matrix::zeros(table.sides.len(), IMAGINED_POINTS);
    for (axis, spread) in table.spreads.iter().enumerate() {
        let mut sorted: Vec<f64> = table.column(axis, rows).collect();
        sorted.sort_by(f64::total_cmp);
        let last = sorted.len() - 1;
        for x in points.row_mut(axis) {
            *x = if spread.is_skewed() {
                // The gaps of a tail hold next to no rows, and its ends were never held out.
                sorted[rng.random_range(1..last)]
            } else {
                let start = rng.random_range(0..last) / RUN * RUN;
                sorted[start] + rng.random::<f64>() * (sorted[last.min(start + RUN)] - sorted[start])
            };
        }
    }
    points
}

/// The points as a member sees them.
fn seen_by(member: &Member, points: &Matrix) -> Rows {
    let mapped =
        member.maps.iter().enumerate().flat_map(|(axis, map)| map.apply(points.row(axis).iter().copied()));
    Rows::of_points(Matrix::new(points.rows(), points.columns(), mapped.collect()))
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The final blend's root-mean-square error on new rows.
pub fn expected_error(table: &Table, verdict: &Verdict, rng: &mut ChaCha8Rng) -> f64 {
    let in_folds = mean_square(&verdict.residuals);
    let drawn =
        |calibrated: f64| calibrated * (in_folds / calibrated).sqrt().clamp(1.0 / LARGEST_PULL, LARGEST_PULL);
    calibrated_error(table, verdict, rng).map_or(in_folds, drawn).sqrt()
}

/// The mean squared error, by the variance of the blend's leader. `None` where that cannot be told.
fn calibrated_error(table: &Table, verdict: &Verdict, rng: &mut ChaCha8Rng) -> Option<f64> {
    let fold_leaders = verdict.fold_leaders.as_ref()?;
    let all = table.all();
    let imagined = imagine(table, &all, rng);
    let mut variances = Vec::new();
    let mut likeness = Vec::new();
    for (fold, member) in verdict.folds.iter().zip(fold_leaders) {
        let training = table.rows(&member.maps, &fold.training);
        let variance_at = member.learnt.variance(&training)?;
        let typical = median(variance_at(&seen_by(member, &imagined).at_most(POINTS_FOR_MEDIAN)));
        let held_out = variance_at(&table.rows(&member.maps, &fold.held_out));
        likeness.extend(held_out.iter().map(|variance| typical / variance));
        variances.extend(held_out);
    }
    let flattery: Vec<f64> = verdict
        .residuals
        .iter()
        .zip(variances)
        .map(|(residual, variance)| residual * residual / variance)
        .collect();
    let leader = &verdict.members[0];
    let training = table.rows(&leader.maps, &all);
    let variances = leader.learnt.variance(&training)?(&seen_by(leader, &imagined));
    let error = mean(&flattery) * mean(&variances);
    (median(likeness) < UNLIKE && error.is_normal()).then_some(error)
}
