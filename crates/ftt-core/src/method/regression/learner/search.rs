//! The shape of a train: each rank and degree grows or shrinks only while that lowers the error to expect on
//! new rows.

use std::ops::Range;

use ftt_train::{Truncation, Wide};
use rand::rngs::ChaCha8Rng;

use super::model::Model;
use super::ridge::Family;
use crate::method::regression::rows::{ROUNDING, Rows};
use crate::solution::Observer;

/// The most unknowns in one core, whose least squares then take a second or so.
const LARGEST_CORE: usize = 1200;

/// One row in this many is held out of the sweeps, to judge them.
const ROWS_PER_HELD_OUT: usize = 8;

/// The search ends after this many rounds, or after several running that each leave more than a share of the score.
const MOST_ROUNDS: usize = 40;
const IDLE_ROUNDS: usize = 2;
const STALLED: f64 = 0.995;

/// Each parameter is charged for this many rows' noise, and the charge is infinite at this many rows a parameter.
/// Fixed terms would cost 2 and 1, but a train chooses its own.
const CHARGE: f64 = 3.0;
const LEAST_ROWS_A_PARAMETER: f64 = 1.5;

/// Among trains that are exact, this price of a parameter picks the smallest.
const TIE_BREAK: f64 = 1e-29;

/// A change to several cores gets this many sweeps to show its worth.
const TRIAL_SWEEPS: usize = 3;

#[derive(Clone, Copy)]
enum Change {
    /// An axis, and how many polynomials it gains or loses.
    Degree(usize, isize),
    /// The bond after an axis gains a rank, or loses one.
    Rank(usize, bool),
    /// Every bond gains one: a term in two distant variables needs all those between them at once.
    Term,
    /// Every bond loses what is below this multiple of the present error.
    Round(f64),
}

struct Search<'a> {
    training: Rows,
    held_out: Rows,
    highest_degrees: Vec<usize>,
    rng: &'a mut ChaCha8Rng,
    observer: &'a dyn Observer,
}

impl Search<'_> {
    /// The mean squared error to expect on new rows: that of the held-out rows, pooled with the training
    /// rows' once each parameter is charged for the noise that it can absorb. The held-out rows alone are
    /// too few to tell a small gain from luck.
    fn score(&self, model: &Model) -> f64 {
        self.score_given(model, model.squared_error(&self.training))
    }

    fn score_given(&self, model: &Model, training_error: f64) -> f64 {
        let rows = self.training.count() as f64;
        let freedom = model.freedom() as f64;
        let spare_rows = rows - LEAST_ROWS_A_PARAMETER * freedom;
        if spare_rows <= 0.0 {
            return f64::INFINITY;
        }
        let charged = training_error * (CHARGE * freedom / spare_rows).exp();
        (charged + model.squared_error(&self.held_out)) / (rows + self.held_out.count() as f64)
            + TIE_BREAK * freedom
    }

    /// The changed model, and the axes that must be fitted again.
    fn changed(&mut self, model: &Model, change: Change) -> Option<(Model, Range<usize>)> {
        let mut next = model.clone();
        let every_axis = 0..model.train.cores.len();
        let axes = match change {
            Change::Degree(axis, step) => {
                let size = model.train.cores[axis].size.checked_add_signed(step)?;
                (1..=self.highest_degrees[axis] + 1).contains(&size).then(|| next.resize(axis, size))?;
                axis..axis + 1
            }
            Change::Rank(axis, grow) => next.change_rank(axis, grow, self.rng).then_some(axis..axis + 2)?,
            Change::Round(multiple) => {
                let error = (model.squared_error(&self.training) / self.training.count() as f64).sqrt();
                let share = Wide::from(multiple * error).share_of(model.train.norm());
                next = Model::from(model.train.rounded(Truncation::to(share)));
                (next.freedom() < model.freedom()).then_some(every_axis)?
            }
            Change::Term => {
                next.add_term(&self.training, self.rng);
                every_axis
            }
        };
        next.train.cores.iter().all(|core| core.data.len() <= LARGEST_CORE).then_some((next, axes))
    }

    /// Tries each change in turn, keeping those that help.
    fn round(&mut self, model: &mut Model, changes: &[Change]) {
        let mut score = self.score(model);
        for &change in changes {
            if self.observer.stop().is_some() {
                break;
            }
            let Some((mut next, axes)) = self.changed(model, change) else { continue };
            let sweeps = if axes.len() == 1 { 1 } else { TRIAL_SWEEPS };
            let error = next.relax(&self.training, axes.clone(), sweeps);
            let next_score = self.score_given(&next, error);
            if next_score >= score {
                continue;
            }
            // The gain may be only that of more sweeps.
            let error = model.relax(&self.training, axes, sweeps);
            score = self.score_given(model, error);
            if next_score < score {
                *model = next;
                score = next_score;
            }
        }
    }

    /// The best of the mean, the plane and the sum of parabolas.
    fn start(&self) -> Model {
        let dimension = self.training.dimension();
        let [constant, others @ ..] = [0, 1, 2]
            .map(|degree| Model::from(Family::Additive(degree).learn(&self.training).train(dimension)));
        others
            .into_iter()
            .fold(constant, |best, next| if self.score(&next) < self.score(&best) { next } else { best })
    }

    fn run(&mut self, progress: &dyn Fn(&Model, f64)) -> Model {
        let dimension = self.training.dimension();
        let degrees = |step: isize| (0..dimension).map(move |axis| Change::Degree(axis, step));
        let ranks = |grow: bool| (0..dimension - 1).map(move |axis| Change::Rank(axis, grow));
        let usual: Vec<_> =
            degrees(2).chain(degrees(1)).chain(ranks(true)).chain(ranks(false)).chain(degrees(-1)).collect();
        let bolder: Vec<_> =
            [Change::Term].into_iter().chain(degrees(4)).chain(degrees(8)).chain(degrees(16)).collect();
        let mut model = self.start();
        let mut best = model.clone();
        let mut best_score = self.score(&model);
        let mut idle = 0;
        for _ in 0..MOST_ROUNDS {
            if idle == IDLE_ROUNDS || best_score.sqrt() < ROUNDING || self.observer.stop().is_some() {
                break;
            }
            self.round(&mut model, &usual);
            self.round(&mut model, if idle > 0 { &bolder } else { &bolder[..1] });
            model.polish(&self.training, self.observer);
            self.round(&mut model, &[1.0, 10.0, 100.0].map(Change::Round));
            let score = self.score(&model);
            idle = if score < STALLED * best_score { 0 } else { idle + 1 };
            if score < best_score {
                best = model.clone();
                best_score = score;
            }
            progress(&model, score);
        }
        best
    }
}

/// `progress` hears of the model and its score after each round.
pub fn learn(
    rows: &Rows,
    rng: &mut ChaCha8Rng,
    observer: &dyn Observer,
    progress: &dyn Fn(&Model, f64),
) -> Model {
    let split = rows.count() - rows.count().div_ceil(ROWS_PER_HELD_OUT);
    let training = rows.part(0..split);
    let held_out = rows.part(split..rows.count());
    let highest_degrees = training.highest_degrees();
    let mut model = Search { training, held_out, highest_degrees, rng, observer }.run(progress);
    model.polish(rows, observer);
    model
}
