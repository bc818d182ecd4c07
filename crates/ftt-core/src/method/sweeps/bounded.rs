//! A problem on a finite domain, by way of the form that suits its kind.

use ftt_field::Result;

use super::eigenpairs;
use super::job::Job;
use crate::problem::{Goal, Problem};
use crate::recast;
use crate::solution::Solution;

/// The solution is in the problem's inner coordinates.
pub fn solve(job: Job, problem: &Problem) -> Result<Solution> {
    match problem.goal() {
        // A weight would spoil its conservation.
        _ if problem.constraint().is_some_and(|constraint| constraint.is_for_density) => {
            job.solve(&problem.sealed()?)
        }
        Goal::Source(source) => {
            job.solve(&recast::for_source(problem, source)?.as_ref().unwrap_or(problem).anchored()?)
        }
        Goal::Evolution { source, time } => {
            let (problem, notes) = recast::for_evolution(problem, source, time)?;
            let mut solution = job.solve(&problem)?;
            solution.report.notes.extend(notes);
            Ok(solution)
        }
        Goal::Eigenpairs { .. } => eigenpairs::solve(job, problem),
        Goal::HighestEigenpairs { count, weight } => {
            let lowest = Goal::Eigenpairs { count: *count, weight: weight.clone() };
            let mut solution = eigenpairs::solve(job, &problem.restated(problem.operator().clone(), lowest))?;
            solution.report.eigenvalues.iter_mut().for_each(|eigenvalue| *eigenvalue = -*eigenvalue);
            Ok(solution)
        }
        _ => job.solve(problem),
    }
}
