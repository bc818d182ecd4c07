//! A train from scattered data.
//!
//! Several learners (`learner`) each fit a polynomial in the inputs, or in maps of the skewed ones (`choose_maps`).
//! Cross-validation blends the best and measures the error (`contest`), and the blend becomes one train (`store`).

mod calibrate;
mod choose_maps;
mod contest;
mod learner;
mod map;
mod report;
mod rows;
mod store;
mod table;

use std::cell::Cell;

use calibrate::expected_error;
use choose_maps::Offers;
use contest::{Contest, Member};
use ftt_dense::add_scaled;
use ftt_field::{Error, Result, Stop, require};
use learner::Model;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rows::mean_square;
use store::MARGIN;
use table::Table;

use crate::method::Method;
use crate::problem::{Goal, Problem};
use crate::solution::{Function, Observer, Progress, Solution};

/// Three rows can show that they lie on a line. With fewer than two more, no error can be told.
const LEAST_ROWS: usize = 5;

/// The train may differ from the blend by this share of the fit's error, which adds a thousandth to it.
const COMPRESSION_SHARE: f64 = 0.05;

/// That difference is measured on this many rows.
const CHECKED_ROWS: usize = 500;

/// Fits [`Problem::fit`]'s data, with every row. The reported error is measured by cross-validation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Regression {
    pub seed: u64,
}

impl Regression {
    /// The blend as a function, and its root-mean-square distance from the blend. Errors are in scaled values.
    fn function(&self, problem: &Problem, table: &Table, members: &[Member], error: f64) -> (Function, f64) {
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let mut checked = table.all();
        checked.truncate(CHECKED_ROWS);
        let mut differences = vec![0.0; checked.len()];
        let mut parts = Vec::new();
        for Member { share, maps, learnt } in members {
            let model = Model::from(learnt.train(maps.len(), COMPRESSION_SHARE * error, &mut rng));
            let rows = table.rows(maps, &checked);
            add_scaled(&mut differences, *share, &model.predict(&rows));
            add_scaled(&mut differences, -share, &learnt.predict(&rows));
            parts.push((&maps[..], model.train.scaled(*share)));
        }
        let function = Function::of_train(problem.domain(), store::expansion(table, &parts, error));
        (Function { margin: MARGIN, ..function }, mean_square(&differences).sqrt())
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
        let count = samples.values.len();
        require!(count >= LEAST_ROWS, "a fit needs at least {LEAST_ROWS} rows, but there are {count}");
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let table = Table::new(samples, problem.domain().sides(), &mut rng)?;

        let steps = Cell::new(0);
        let progress = |member: &Member, loss: f64| {
            steps.set(steps.get() + 1);
            let snapshot = || self.function(problem, &table, std::slice::from_ref(member), loss.sqrt()).0;
            let rank = member.learnt.rank();
            observer.progress(&Progress { loss: Some(loss), rank, ..Progress::new(steps.get(), &snapshot) });
        };
        let verdict = Contest {
            table: &table,
            offers: Offers::new(&table),
            rng: &mut rng,
            observer,
            progress: &progress,
        }
        .run();
        let error = expected_error(&table, &verdict, &mut rng);
        let (function, compression_error) = self.function(problem, &table, &verdict.members, error);

        let mut solution =
            Solution::new(self.name(), function, observer.stop().unwrap_or(Stop::HeldOutError));
        solution.report.steps = steps.get();
        solution.report.rows = Some(count);
        report::fill(&mut solution.report, &table, &verdict, error.hypot(compression_error));
        Ok(solution)
    }
}
