use ftt_train::Train;
use ftt_train::sweep::Sweeper;

use super::State;
use crate::discrete::Level;
use crate::solution::{Function, Observer, Progress};

/// The last state, its copy on the new meshes, and their difference, which has twice the rank.
const STATE_COPIES: f64 = 6.0;

/// What lasts through a whole solve.
pub struct Run<'a> {
    pub sweeper: Sweeper<'a>,
    pub reporter: Reporter<'a>,
    /// The user's limit.
    pub max_rank: usize,
    /// False only in the benchmark of what the witness costs.
    pub has_witness: bool,
    /// How many numbers the whole solve may hold.
    room: f64,
}

impl<'a> Run<'a> {
    pub fn new(seed: u64, max_rank: usize, bytes: u64, observer: &'a dyn Observer) -> Self {
        let sweeper = Sweeper::new(seed, || observer.stop().is_some());
        Self {
            sweeper,
            reporter: Reporter { observer, estimate: None, time: None, iteration: None, is_silent: false },
            max_rank,
            has_witness: true,
            room: bytes as f64 / size_of::<f64>() as f64,
        }
    }

    /// For a solve of another problem on the way. The observer can stop it, but does not hear of it.
    pub fn aside<T>(&mut self, solve: impl FnOnce(&mut Self) -> T) -> T {
        let Reporter { estimate, is_silent, .. } = self.reporter;
        let careful = std::mem::take(&mut self.sweeper.careful);
        self.reporter.is_silent = true;
        let result = solve(self);
        self.reporter = Reporter { estimate, is_silent, ..self.reporter };
        self.sweeper.careful = careful;
        result
    }

    /// Leaves the sweeps what a level and its states do not take. False if that is nothing.
    pub fn make_room_for(&mut self, level: &Level, last: Option<&State>) -> bool {
        let states = last.map_or(0.0, |state| STATE_COPIES * state.footprint(level.setup, level.meshes));
        self.sweeper.room = self.room - level.footprint() - states;
        self.sweeper.room > 0.0
    }
}

/// Tells the observer of each sweep.
pub struct Reporter<'a> {
    pub observer: &'a dyn Observer,
    /// The last level's.
    pub estimate: Option<f64>,
    /// In a run in time: the time reached, and the share of the run that is done.
    pub time: Option<(f64, f64)>,
    /// In a nonlinear problem: the step of Newton's method.
    pub iteration: Option<usize>,
    is_silent: bool,
}

impl Reporter<'_> {
    /// `train` builds the current Legendre coefficients, if the observer asks for them.
    pub fn report(
        &self,
        level: &Level,
        sweep: usize,
        rank: usize,
        eigenvalue: Option<f64>,
        train: &dyn Fn() -> Train,
    ) {
        if self.is_silent {
            return;
        }
        let setup = level.setup;
        let inner = || Function::of_train(setup.problem.domain(), setup.expansion(level.meshes, train()));
        let function = || inner().charted(setup.problem.axes().charts(), false).unwrap_or_else(|_| inner());
        self.observer.progress(&Progress {
            error_estimate: self.estimate,
            eigenvalue,
            rank: Some(rank),
            iteration: self.iteration,
            time: self.time.map(|(time, _)| time),
            share_done: self.time.map(|(_, share)| share),
            ..Progress::new(sweep, &function)
        });
    }
}
