use ftt_train::Train;
use ftt_train::sweep::Sweeper;

use crate::discrete::Level;
use crate::solution::{Function, Observer, Progress};

/// What lasts through a whole solve.
pub struct Run<'a> {
    pub sweeper: Sweeper<'a>,
    pub reporter: Reporter<'a>,
    /// The user's limit.
    pub max_rank: usize,
}

impl<'a> Run<'a> {
    pub fn new(seed: u64, max_rank: usize, observer: &'a dyn Observer) -> Self {
        let sweeper = Sweeper::new(seed, || observer.stop().is_some());
        Self { sweeper, reporter: Reporter { observer, estimate: None }, max_rank }
    }
}

/// Tells the observer of each sweep.
pub struct Reporter<'a> {
    pub observer: &'a dyn Observer,
    /// The last level's.
    pub estimate: Option<f64>,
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
        let setup = level.setup;
        let function = || Function::of_train(setup.problem.domain(), setup.expansion(level.meshes, train()));
        self.observer.progress(&Progress {
            error_estimate: self.estimate,
            eigenvalue,
            rank: Some(rank),
            ..Progress::new(sweep, &function)
        });
    }
}
