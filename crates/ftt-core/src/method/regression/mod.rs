//! A train from scattered data: alternating least squares on Legendre polynomials, with each rank and
//! degree grown or shrunk only while that lowers the predicted error on unseen rows.

mod model;

use ftt_dense::{Matrix, norm};
use ftt_field::axis::Mesh;
use ftt_field::expansion::{Expansion, local};
use ftt_field::{Error, Result, Stop, require};
use ftt_train::{Train, Truncation, Wide};
use model::{Model, Rows};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use crate::method::Method;
use crate::problem::{Goal, Problem, Samples};
use crate::solution::{Body, Function, Observer, Progress, Solution};

const LEAST_ROWS: usize = 10;
const HIGHEST_DEGREE: usize = 40;
const MOST_ROUNDS: usize = 40;

/// The shape is chosen on this many rows at most. The last fit uses them all.
const SEARCH_ROWS: usize = 8000;

/// The most unknowns in one core.
const LARGEST_CORE: usize = 1200;

/// A fitted function answers this share of each side beyond the data.
const MARGIN: f64 = 0.05;

/// Fits [`Problem::fit`]'s data. A tenth of the rows is set aside, and used only for the reported error.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Regression {
    pub seed: u64,
}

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
    /// An axis with few distinct values cannot use more polynomials than that.
    most_features: Vec<usize>,
    rng: ChaCha8Rng,
    observer: &'a dyn Observer,
}

impl Search<'_> {
    /// The mean squared error to expect on new rows: that of the held-out rows, pooled with the training
    /// rows' once each parameter is charged for the noise that it can absorb. The held-out rows alone are
    /// too few to tell a small gain from luck.
    fn score(&self, model: &Model) -> f64 {
        let (rows, freedom) = (self.training.count() as f64, model.freedom() as f64);
        let charged =
            model.squared_error(&self.training) * (3.0 * freedom / (rows - 1.5 * freedom).max(1e-9)).exp();
        (charged + model.squared_error(&self.held_out)) / (rows + self.held_out.count() as f64)
            + 1e-29 * freedom
    }

    fn changed(&mut self, model: &Model, change: Change) -> Option<(Model, std::ops::Range<usize>)> {
        let (mut next, last) = (model.clone(), model.train.cores.len() - 1);
        let axes = match change {
            Change::Degree(axis, step) => {
                let size = model.train.cores[axis]
                    .size
                    .checked_add_signed(step)
                    .filter(|size| (1..=self.most_features[axis]).contains(size))?;
                next.resize(axis, size);
                axis..axis + 1
            }
            Change::Rank(axis, grow) => {
                next.change_rank(axis, grow, &mut self.rng).then_some(axis..axis + 2)?
            }
            Change::Round(multiple) => {
                let (train, error) =
                    (next.train, (model.squared_error(&self.training) / self.training.count() as f64).sqrt());
                let rounded =
                    train.rounded(Truncation::to(Wide::from(multiple * error).share_of(train.norm())));
                next = Model::from(rounded);
                (next.freedom() < model.freedom()).then_some(0..last + 1)?
            }
            Change::Term => {
                next.add_term(&self.training, &mut self.rng);
                0..last + 1
            }
        };
        next.train.cores.iter().all(|core| core.data.len() <= LARGEST_CORE).then_some((next, axes))
    }

    /// Tries each change in turn, keeping those that help. Returns whether any did.
    fn round(&mut self, model: &mut Model, changes: &[Change]) -> bool {
        let (mut score, mut improved) = (self.score(model), false);
        for &change in changes {
            if self.observer.stop().is_some() {
                break;
            }
            let Some((mut next, axes)) = self.changed(model, change) else { continue };
            let sweeps = if axes.len() == 1 { 1 } else { 3 };
            next.relax(&self.training, axes.clone(), sweeps);
            let next_score = self.score(&next);
            if next_score >= score {
                continue;
            }
            // The gain may be only that of more sweeps.
            model.relax(&self.training, axes, sweeps);
            score = self.score(model);
            if next_score < score {
                (*model, score, improved) = (next, next_score, true);
            }
        }
        improved
    }

    fn run(&mut self, function: &dyn Fn(&Model) -> Function) -> (Model, usize) {
        let dimension = self.most_features.len();
        let degrees = |step: isize| (0..dimension).map(move |axis| Change::Degree(axis, step));
        let ranks = |grow: bool| (0..dimension - 1).map(move |axis| Change::Rank(axis, grow));
        let usual: Vec<_> =
            degrees(2).chain(degrees(1)).chain(ranks(true)).chain(ranks(false)).chain(degrees(-1)).collect();
        let bolder: Vec<_> =
            [Change::Term].into_iter().chain(degrees(4)).chain(degrees(8)).chain(degrees(16)).collect();
        let starts = [1, 2, 3].map(|size| {
            Model::additive(
                &self.training,
                &self.most_features.iter().map(|&most| size.min(most)).collect::<Vec<_>>(),
            )
        });
        let [constant, linear, quadratic] = starts;
        let better =
            |a: Model, b: Model| if self.score(&b).total_cmp(&self.score(&a)).is_lt() { b } else { a };
        let mut model = better(better(constant, linear), quadratic);
        let mut best = (self.score(&model), model.clone());
        let (mut rounds, mut idle) = (0, 0);
        while rounds < MOST_ROUNDS && idle < 3 && best.0 > 1e-25 && self.observer.stop().is_none() {
            self.round(&mut model, &usual);
            self.round(&mut model, if idle > 0 { &bolder } else { &bolder[..1] });
            model.polish(&self.training, self.observer);
            self.round(&mut model, &[1.0, 10.0, 100.0].map(Change::Round));
            let score = self.score(&model);
            idle = if score < 0.995 * best.0 { 0 } else { idle + 1 };
            if score < best.0 {
                best = (score, model.clone());
            }
            rounds += 1;
            let (snapshot, rank) =
                (|| function(&model), model.train.cores.iter().map(|core| core.right).max());
            self.observer.progress(&Progress { loss: Some(score), rank, ..Progress::new(rounds, &snapshot) });
        }
        (best.1, rounds)
    }
}

impl Method for Regression {
    fn name(&self) -> &str {
        "fit"
    }

    fn accepts(&self, problem: &Problem) -> Result<()> {
        if matches!(problem.goal(), Goal::Fit(_)) {
            Ok(())
        } else {
            Err(Error::unsupported("fit", "it needs data, not an equation"))
        }
    }

    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution> {
        let Goal::Fit(samples) = problem.goal() else {
            return Err(Error::unsupported("fit", "it needs data, not an equation"));
        };
        let (Samples { points, values }, sides) = (&**samples, problem.domain().sides());
        let (count, dimension, mut rng) = (values.len(), sides.len(), ChaCha8Rng::seed_from_u64(self.seed));
        require!(count >= LEAST_ROWS, "a fit needs at least {LEAST_ROWS} rows, but there are {count}");
        // Repeated points stay together, or the rows set aside would not be unseen.
        let point = |row: &usize| &points[row * dimension..][..dimension];
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|a, b| point(a).partial_cmp(point(b)).unwrap_or(std::cmp::Ordering::Equal));
        let mut groups: Vec<&[usize]> = order.chunk_by(|a, b| point(a) == point(b)).collect();
        if groups.len() < LEAST_ROWS {
            groups = order.chunks(1).collect();
        }
        groups.shuffle(&mut rng);
        let (unseen, used) = groups.split_at(groups.len().div_ceil(10));
        let searched = &used[..used.len().min(SEARCH_ROWS)];
        let (held_out, training) = searched.split_at(searched.len().div_ceil(8));

        // The mean is taken out, so that a large offset does not hide the variation.
        let rows_used = used.concat();
        let mean = rows_used.iter().map(|&row| values[row] / rows_used.len() as f64).sum::<f64>();
        let size = rows_used
            .iter()
            .map(|&row| (values[row] - mean).abs())
            .fold(1e-15 * mean.abs(), f64::max)
            .max(f64::MIN_POSITIVE);
        require!(size.is_finite(), "the values are too large to compute with");
        let rows = |groups: &[&[usize]]| {
            let chosen = groups.concat();
            let coordinates = Matrix::from_fn(dimension, chosen.len(), |axis, k| {
                local(sides[axis], point(&chosen[k])[axis])
            });
            Rows { coordinates, values: chosen.iter().map(|&row| (values[row] - mean) / size).collect() }
        };
        let function = |model: &Model| {
            let meshes = model
                .train
                .cores
                .iter()
                .zip(sides)
                .map(|(core, side)| Mesh::uniform(&[side.lower(), side.upper()], core.size - 1));
            let constant = Train::product(
                model.train.cores.iter().map(|core| (0..core.size).map(|k| f64::from(k == 0)).collect()),
            );
            let parts = [model.train.clone().scaled(size), constant.scaled(mean)].map(Train::orthogonalised);
            let train =
                Train::combination(&[(1.0, &parts[0]), (1.0, &parts[1])]).rounded(Truncation::to(0.0));
            Function {
                margin: MARGIN,
                ..Function::new(problem.domain(), Body::Train(Expansion::polynomial(meshes, train)))
            }
        };
        let training = rows(training);
        let distinct = |axis: usize| {
            training
                .coordinates
                .row(axis)
                .iter()
                .map(|t| t.to_bits())
                .collect::<rustc_hash::FxHashSet<_>>()
                .len()
        };
        let most_features = (0..dimension).map(|axis| distinct(axis).min(HIGHEST_DEGREE + 1)).collect();
        let (mut model, rounds) =
            Search { training, held_out: rows(held_out), most_features, rng, observer }.run(&function);
        model.polish(&rows(used), observer);

        let mut solution =
            Solution::new(self.name(), function(&model), observer.stop().unwrap_or(Stop::HeldOutError));
        let truth: Vec<f64> = unseen.concat().iter().map(|&row| values[row]).collect();
        let error = size * model.squared_error(&rows(unseen)).sqrt();
        solution.report.validation_error =
            Some(if error == 0.0 { 0.0 } else { error / norm(&truth) }).filter(|error| error.is_finite());
        let deviations: Vec<f64> = truth.iter().map(|value| value - mean).collect();
        solution.report.r_squared =
            Some(1.0 - (error / norm(&deviations)).powi(2)).filter(|share| share.is_finite());
        solution.report.rows = Some(count);
        solution.report.steps = rounds;
        let typical = error / (truth.len() as f64).sqrt();
        solution.report.notes.push(format!(
            "On the {} rows set aside, the root-mean-square error is {typical:.2e}.",
            truth.len()
        ));
        Ok(solution)
    }
}
