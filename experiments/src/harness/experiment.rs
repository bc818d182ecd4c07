//! What an experiment consists of.

use ftt_core::training::Schedule;
use ftt_core::{CoreEvaluation, Engine, Field, Fttnn, Method, Problem};

use super::gaussian::Gaussian;

/// What every job of one run shares.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub quick: bool,
    pub engine: Engine,
    pub evaluation: CoreEvaluation,
}

impl Budget {
    pub fn schedule(self, adam_epochs: usize, lbfgs_epochs: usize, learning_rate: f64) -> Schedule {
        if self.quick {
            Schedule::new(100, 50, learning_rate)
        } else {
            Schedule::new(adam_epochs, lbfgs_epochs, learning_rate)
        }
    }

    pub fn samples(self, full: usize) -> usize {
        if self.quick { full / 25 } else { full }
    }
}

/// Values at `[point][axis]`.
pub type Reference = Box<dyn Fn(&[f64]) -> Vec<f64> + Sync>;

/// What a solution is scored against. Methods never see it.
pub enum Truth {
    /// The relative L² error: exact for trains, and at 100,000 random points for other functions.
    Formula(Field),
    /// The median error over 15 sets of 100,000 points, which lie on the grid for a method that has one.
    Singular {
        formula: Field,
        grid_nodes: usize,
    },
    /// The error at 10,000 random points.
    Values(Reference),
    /// The relative L² error at the end of a run in time, at points that follow the density.
    Gaussian(Gaussian),
    Eigenvalue(f64),
    /// The worst relative error of the problem's outputs. This computes their true values, in their order.
    Outputs(Box<dyn Fn() -> Vec<f64> + Sync>),
}

/// A method, as one case runs it.
pub struct Entry {
    /// From the seed.
    pub build: Box<dyn Fn(u64) -> Box<dyn Method>>,
    /// How many seeds a full run has.
    pub seeds: u64,
    /// Roughly its seconds, so that cheap jobs can go first.
    pub cost: f64,
    pub paper_error: Option<f64>,
    /// What the paper reports besides: its settings, parameter count or eigenvalue.
    pub remark: String,
    pub pictured: bool,
    /// Its settings if it trains an FTTNN, so that `--evaluation` concerns it.
    pub fttnn: Option<Fttnn>,
}

impl Entry {
    pub fn new<M: Method + 'static>(seeds: u64, cost: f64, build: impl Fn(u64) -> M + 'static) -> Self {
        let build = Box::new(move |seed| Box::new(build(seed)) as Box<dyn Method>);
        Self { build, seeds, cost, paper_error: None, remark: String::new(), pictured: true, fttnn: None }
    }

    pub fn paper(self, error: f64) -> Self {
        Self { paper_error: Some(error), ..self }
    }

    pub fn remark(self, remark: impl Into<String>) -> Self {
        Self { remark: [self.remark, remark.into()].join("; ").trim_start_matches("; ").into(), ..self }
    }

    pub fn method(&self) -> String {
        (self.build)(0).name().into()
    }
}

pub struct Case {
    pub name: String,
    /// For figure titles, such as `d = 3`.
    pub label: String,
    pub problem: Problem,
    pub truth: Truth,
    pub entries: Vec<Entry>,
    /// Where every axis but the first two is held, for the pictures of the solution.
    pub slice_at: Option<f64>,
    /// What the error's history is drawn against.
    pub history: Option<Against>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Against {
    Epoch,
    Time,
}

pub struct Experiment {
    pub name: &'static str,
    pub title: &'static str,
    /// Markdown: the problem, and which of the paper's tables this is.
    pub description: &'static str,
    pub cases: Vec<Case>,
    /// The paper's figure numbers, by our files' names.
    pub paper_figures: &'static [(&'static str, usize)],
    /// Whether to draw time, memory and error against the dimension. The cases named `FAMILY-dN` are then drawn, and
    /// each job has a process of its own.
    pub against_dimension: bool,
}

impl Experiment {
    pub fn is_in_time(&self) -> bool {
        self.cases.iter().all(|case| case.problem.time().is_some())
    }

    /// Adds each registered baseline to the cases that it accepts.
    pub fn with_registered_baselines(mut self) -> Self {
        for case in &mut self.cases {
            for (index, _) in baselines::registered(0)
                .iter()
                .enumerate()
                .filter(|(_, method)| method.accepts(&case.problem).is_ok())
            {
                let build = Box::new(move |seed| baselines::registered(seed).swap_remove(index));
                case.entries.push(Entry {
                    build,
                    seeds: 1,
                    cost: 2.0,
                    paper_error: None,
                    remark: String::new(),
                    pictured: true,
                    fttnn: None,
                });
            }
        }
        self
    }
}

/// One method on one case, with one seed.
pub struct Job<'a> {
    pub experiment: &'a Experiment,
    pub case: &'a Case,
    pub entry: &'a Entry,
    pub method: String,
    pub seed: u64,
}
