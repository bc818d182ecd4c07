//! One adaptive solve of a problem as it stands, from its setup to its solution.

use ftt_field::Result;

use super::conclusion::Conclusion;
use super::{networks, sampled, uniqueness};
use crate::adapt::{self, Run};
use crate::discrete::Setup;
use crate::equation;
use crate::problem::Problem;
use crate::solution::{Observer, Solution};

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub method: &'a str,
    pub tolerance: f64,
    pub max_rank: usize,
    pub seed: u64,
    /// In bytes.
    pub memory_limit: u64,
    pub on_networks: bool,
    pub has_witness: bool,
    /// The result is for the user, so what is left of the tolerance may go to making it small.
    pub may_compact: bool,
    pub observer: &'a dyn Observer,
}

impl Job<'_> {
    pub fn solve(&self, problem: &Problem) -> Result<Solution> {
        let Self { method, tolerance, may_compact, observer, .. } = *self;
        // Compaction would move the solution from under its outputs or its constraint, and it knows no law.
        let is_plain =
            problem.outputs().is_none() && problem.constraint().is_none() && !problem.axes().has_parameters();
        let may_compact = may_compact && is_plain;
        if !self.on_networks
            && is_plain
            && let Some(solution) =
                sampled::solve(method, problem, tolerance, self.max_rank, may_compact, observer)?
        {
            return Ok(solution);
        }

        let setup = Setup::new(problem, tolerance, &observer)?;
        let equation = equation::for_problem(&setup, method, tolerance, &observer);
        let mut run = Run::new(self.seed, self.max_rank, self.memory_limit, observer);
        run.has_witness = self.has_witness;
        let (outcome, networks) = if self.on_networks {
            // The polynomials and the networks share the tolerance.
            let reference = adapt::solve(&*equation, &setup, tolerance / 2.0, &mut run)?;
            let (outcome, networks) = networks::solve(&*equation, &setup, reference, tolerance, &mut run)?;
            (outcome, Some(networks))
        } else {
            (adapt::solve(&*equation, &setup, tolerance, &mut run)?, None)
        };
        let (steps, evaluations) = (run.sweeper.sweeps, run.sweeper.local_solves);
        let has_null_space = self.has_witness && uniqueness::has_null_space(&setup, &outcome, &mut run)?;
        let mut solution =
            Conclusion { setup: &setup, outcome, networks, has_null_space, tolerance, may_compact }
                .into_solution(method, &observer)?;
        solution.report.steps = steps;
        solution.report.evaluations = evaluations;
        Ok(solution)
    }
}
