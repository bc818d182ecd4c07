//! A nonlinear eigenproblem, times the weight that suits its linear terms. Its unknown cannot be changed.

use ftt_field::{Field, Result};

use super::for_source;
use crate::problem::{Goal, Problem};

pub fn for_ground_state(problem: &Problem, weight: &Field) -> Result<Problem> {
    let as_source = problem.restated(problem.operator().clone(), Goal::Source(weight.clone()));
    Ok(match for_source(&as_source, weight)? {
        Some(ref recast) if let Goal::Source(weight) = recast.goal() => {
            recast.restated(recast.operator().clone(), Goal::Eigenpairs { count: 1, weight: weight.clone() })
        }
        _ => problem.clone(),
    })
}
