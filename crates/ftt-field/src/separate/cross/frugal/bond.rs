//! Gaussian elimination on one unfolding of a function, which samples only the pivots' rows and columns.

use ftt_dense::{Matrix, add_scaled, scale};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::samples::{Point, Samples, joined, largest, root_mean_square};

/// The random entries that measure what is left, and those added after each pivot, which has used up the worst. Chosen by trial.
const FIRST_PROBES: usize = 30;
const FURTHER_PROBES: usize = 10;

/// A row is a point whose axes before `bond` count, and a column one whose others do.
pub struct Unfolding {
    bond: usize,
    /// The first are those of the pivots that it started with.
    rows: Vec<Point>,
    /// For each pivot, its column less what earlier pivots explain, scaled to be 1 in its row.
    lower: Vec<Vec<f64>>,
}

impl Unfolding {
    pub fn new(bond: usize, pivots: &[Point], rows: Vec<Point>, samples: &mut Samples) -> Option<Self> {
        let rows = [pivots.to_vec(), rows].concat();
        let values =
            samples.at(pivots.iter().flat_map(|pivot| rows.iter().map(|row| joined(row, pivot, bond))))?;
        let mut lower: Vec<Vec<f64>> = Vec::new();
        for mut column in values.chunks(rows.len()).map(<[f64]>::to_vec) {
            for (row, earlier) in lower.iter().enumerate() {
                let share = column[row];
                add_scaled(&mut column, -share, earlier);
            }
            let height = Some(column[lower.len()]).filter(|height| height.is_normal())?;
            scale(&mut column, 1.0 / height);
            lower.push(column);
        }
        Some(Self { bond, rows, lower })
    }

    /// `[row] × [pivot]`: each given row as a combination of the pivots' rows.
    pub fn into_interpolant(mut self) -> Matrix {
        let rank = self.lower.len();
        for pivot in (0..rank).rev() {
            let (earlier, rest) = self.lower.split_at_mut(pivot);
            for column in earlier {
                let share = column[pivot];
                add_scaled(column, -share, &rest[0]);
            }
        }
        Matrix::from_fn(self.rows.len() - rank, rank, |row, pivot| self.lower[pivot][rank + row])
    }

    /// Adds to the `pivots` that it was made with, until random entries and the `hints` err by `allowed`. The hints
    /// are its last rows. `None` if that takes more than `max_rank`.
    pub fn grow(
        mut self,
        pivots: &mut Vec<Point>,
        (mut columns, hints): (Vec<Point>, &[Point]),
        (allowed, max_rank): (f64, usize),
        samples: &mut Samples,
        rng: &mut ChaCha8Rng,
    ) -> Option<()> {
        let (row_choices, column_choices) = (pivots.len()..self.rows.len() - hints.len(), 0..columns.len());
        let mut entries =
            Vec::from_iter((0..hints.len()).map(|k| (row_choices.end + k, column_choices.end + k)));
        columns.extend_from_slice(hints);
        // For each pivot, its row less what earlier pivots explain.
        let mut upper = Vec::new();
        for row in 0..pivots.len() {
            upper.push(self.rest_of_row(row, &columns, &upper, samples)?);
        }
        let mut probes = FIRST_PROBES;
        while pivots.len() <= max_rank {
            let draw = |_| (rng.random_range(row_choices.clone()), rng.random_range(column_choices.clone()));
            entries.extend((0..probes).map(draw));
            probes = FURTHER_PROBES;
            let point =
                |&(row, column): &(usize, usize)| joined(&self.rows[row], &columns[column], self.bond);
            let mut errors = samples.at(entries.iter().map(point))?;
            for (error, &(row, column)) in errors.iter_mut().zip(&entries) {
                *error -= self
                    .lower
                    .iter()
                    .zip(&upper)
                    .map(|(lower, upper)| lower[row] * upper[column])
                    .sum::<f64>();
            }
            if root_mean_square(&errors) <= allowed {
                return Some(());
            }
            // One move of a rook. Its first row is wasted, so that is taken only where rows are the shorter.
            let (row, mut column) = entries[largest(&errors)];
            if columns.len() < self.rows.len() {
                column = largest(&self.rest_of_row(row, &columns, &upper, samples)?);
            }
            let mut rest =
                samples.at(self.rows.iter().map(|row| joined(row, &columns[column], self.bond)))?;
            self.lower
                .iter()
                .zip(&upper)
                .for_each(|(lower, upper)| add_scaled(&mut rest, -upper[column], lower));
            let row = largest(&rest);
            let height = Some(rest[row]).filter(|height| height.is_normal())?;
            scale(&mut rest, 1.0 / height);
            upper.push(self.rest_of_row(row, &columns, &upper, samples)?);
            self.lower.push(rest);
            pivots.push(joined(&self.rows[row], &columns[column], self.bond));
        }
        None
    }

    /// A row, less what the pivots of `upper` explain.
    fn rest_of_row(
        &self,
        row: usize,
        columns: &[Point],
        upper: &[Vec<f64>],
        samples: &mut Samples,
    ) -> Option<Vec<f64>> {
        let mut rest = samples.at(columns.iter().map(|column| joined(&self.rows[row], column, self.bond)))?;
        self.lower.iter().zip(upper).for_each(|(lower, upper)| add_scaled(&mut rest, -lower[row], upper));
        Some(rest)
    }
}
