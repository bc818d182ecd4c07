//! An equation in time, with each face's condition in the form that the face can take.

use ftt_field::{Field, Result, require};

use super::for_source;
use crate::problem::{Condition, Goal, Inflow, Need, Operator, Problem, Time};

/// Like axes have like faces, and a few notes make the point.
const MOST_NOTES: usize = 4;

/// Also returns notes on the conditions that cannot be imposed.
pub fn for_evolution(problem: &Problem, source: &Field, time: &Time) -> Result<(Problem, Vec<String>)> {
    let mut problem = weighted(problem, source, time)?.unwrap_or_else(|| problem.clone());
    let (mut freed, mut inflows, mut notes) = (Vec::new(), Vec::new(), Vec::new());
    let (needs, drifts) = (problem.needs(), problem.nonlinear_drifts());
    for (axis, side) in problem.ends() {
        let face = || format!("x{} = {}", axis + 1, problem.domain().sides()[axis].end(side));
        let condition = problem.condition(axis, side);
        match (condition, needs.of_face(axis, side)) {
            (Condition::Periodic, _) | (_, Need::Condition) => {}
            _ if drifts[axis] => {}
            (Condition::Dirichlet(_), Need::Value | Need::Optional) => {}
            (Condition::Dirichlet(value), Need::ValueAtInflow(speed)) => {
                inflows.push(Inflow { axis, side, speed, value: value.clone() });
                freed.push((axis, side));
            }
            (_, Need::Value | Need::ValueAtInflow(_)) => require!(
                false,
                "the face {} needs an inflow condition: the drift carries data in there and nothing diffuses, so a \
                 condition on dn(u) cannot be imposed. Give u = …",
                face()
            ),
            (_, Need::Optional | Need::Nothing) if *condition == Condition::neumann(0.0) => {
                notes.extend(needs.lets_mass_through(axis, side).then(|| {
                    format!(
                        "The solution is the one that is smooth up to the face {}, and mass crosses that face. If it should \
                         not, give u = 0 there where the density vanishes; one that is infinite there cannot be had.",
                        face()
                    )
                }));
            }
            (_, Need::Optional | Need::Nothing) => {
                notes.push(format!(
                    "The condition on the face {} is not imposed, because nothing flows in or diffuses there. The \
                     equation alone decides u on it; condition = \"none\" says so.",
                    face()
                ));
                freed.push((axis, side));
            }
        }
    }
    for (axis, side) in freed {
        problem = problem.with_condition(axis, side, Condition::neumann(0.0))?;
    }
    notes.truncate(MOST_NOTES);
    Ok((problem.with_inflows(inflows), notes))
}

/// Times the weight that suits its steady part, if that does not change with time.
fn weighted(problem: &Problem, source: &Field, time: &Time) -> Result<Option<Problem>> {
    let dimension = problem.dimension();
    let parts = problem.operator().parts.iter().cloned();
    let (steady, rates): (Vec<_>, Vec<_>) = parts.partition(|part| part.order_along(dimension) == 0);
    let (varying, steady): (Vec<_>, Vec<_>) =
        steady.into_iter().partition(|part| part.coefficient.axes().contains(&dimension));
    if varying.iter().any(|part| !part.leading().axes().is_empty()) {
        return Ok(None);
    }
    let one = Field::from(1.0);
    let steady = problem.restated(Operator::of_parts(dimension, steady), Goal::Source(one.clone()));
    let Some(recast) = for_source(&steady, &one)? else { return Ok(None) };
    let Goal::Source(weight) = recast.goal() else { return Ok(None) };
    let operator = recast.operator() + weight * Operator::of_parts(dimension, [rates, varying].concat());
    let goal = Goal::Evolution { source: weight * source, time: time.clone() };
    Ok(operator.merged().ok().map(|operator| recast.restated(operator, goal)))
}
