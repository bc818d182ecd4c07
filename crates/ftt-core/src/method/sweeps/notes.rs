//! What a user should know of a solution: why it is not unique, or why it fell short.

use ftt_field::Stop;

use super::sampled::shortfall;
use crate::adapt::Outcome;
use crate::discrete::Setup;
use crate::problem::Condition;

/// Unresolved data above this share of the tolerance are named as the cause of a shortfall.
const BLAMED_SHARE: f64 = 0.1;

/// Like axes have like faces, and a few notes make the point.
const MOST_FACE_NOTES: usize = 4;

const INCONSISTENT: &str = "A constraint picks one of a line of solutions, and this equation has no such line: it has one \
    solution, or none. A density needs faces with no flux through them, or a drift that holds it together.";

/// A parameter that the solution is smooth in seldom needs more polynomials than this.
const MANY_POLYNOMIALS: usize = 50;

const MOVING_BREAK: &str = "A formula of the parameters has too high a rank. If a parameter moves a jump or a kink, change \
    to a coordinate in which its place is fixed.";

const ROUGH_OUTPUT: &str = "An output has a threshold, a narrow peak or a heavy tail in the parameters, and cannot be had to \
    this tolerance in the mean square. For a probability, evaluate the model at random values of the parameters.";

pub fn notes(setup: &Setup, outcome: &Outcome, has_null_space: bool, tolerance: f64) -> Vec<String> {
    let mut notes = Vec::new();
    if setup.problem.is_floating() {
        notes.push("The solution is fixed only up to a constant; this one has mean zero.".into());
    }
    notes.extend(has_null_space.then(|| null_space(setup, outcome).to_owned()));
    match (setup.problem.time(), outcome.state.course.checkpoints.first()) {
        (Some(time), Some(last)) if last.time != time.end() => notes.push(format!(
            "The run stopped at t = {}, before its end at t = {}. The model and the report hold the solution up to there.",
            last.time,
            time.end()
        )),
        (Some(_), _) => {}
        _ => notes.extend(impossible_conditions(setup).take(MOST_FACE_NOTES)),
    }
    notes.extend(super::obstacles::note(setup, outcome, tolerance));
    notes.extend((outcome.stop == Stop::Inconsistent).then(|| INCONSISTENT.to_owned()));
    if let Some(note) = hard_parameter(setup, outcome, tolerance) {
        notes.push(note);
        return notes;
    }
    notes.extend(last_obstacle(setup, outcome, tolerance));
    notes.extend((outcome.stop == Stop::RoughData).then(|| rough_data(setup, tolerance)));
    notes
}

/// Why a problem with parameters fell short, if they are the likely cause.
fn hard_parameter(setup: &Setup, outcome: &Outcome, tolerance: f64) -> Option<String> {
    let (problem, state) = (setup.problem, &outcome.state);
    let name = |axis: usize| &problem.axes().parameters()[axis - problem.axes().dimension()];
    let size = |axis: usize| state.meshes[setup.families.of_axis[axis]].size();
    let hardest = problem
        .parameter_axes()
        .max_by_key(|&axis| size(axis))
        .filter(|_| outcome.stop != Stop::ToleranceMet)?;
    if let Some((axis, _)) = state.beyond_cuts(setup).filter(|&(_, share)| share > BLAMED_SHARE * tolerance) {
        return Some(format!(
            "u grows so fast with `{}` that the far tail of its law, which is cut off, matters. The variance may be infinite.",
            name(axis)
        ));
    }
    if setup.forms.cross_error() > tolerance {
        return Some(MOVING_BREAK.into());
    }
    let has_own_error =
        outcome.estimate.is_some_and(|estimate| state.readings.solution_error(estimate) > tolerance);
    if state.readings.largest_floor() > tolerance && !has_own_error {
        return Some(ROUGH_OUTPUT.into());
    }
    (has_own_error && size(hardest) > MANY_POLYNOMIALS).then(|| {
        format!(
            "u varies sharply with `{}`. Its law may reach a resonance, or a value at which a coefficient vanishes, and \
             then the variance is infinite.",
            name(hardest)
        )
    })
}

/// Why a solution whose own estimate meets the tolerance has not converged.
fn last_obstacle(setup: &Setup, outcome: &Outcome, tolerance: f64) -> Option<String> {
    let (readings, estimate) = (&outcome.state.readings, outcome.estimate?);
    if outcome.stop == Stop::ToleranceMet || readings.solution_error(estimate) > tolerance {
        return None;
    }
    if estimate <= tolerance {
        let was_cut = [Stop::TimeLimit, Stop::MemoryLimit, Stop::Interrupted].contains(&outcome.stop);
        return was_cut.then(|| "The estimate meets the tolerance, but the run stopped before a second check had confirmed it.".into());
    }
    let named = setup.problem.outputs()?.named().iter().enumerate();
    let lagging = named.filter(|(index, _)| readings.output_error(estimate, *index) > tolerance);
    let names: Vec<String> = lagging.map(|(_, (name, _))| format!("`{name}`")).collect();
    Some(format!(
        "u itself seems to meet the tolerance, but these outputs do not: {}. Loosen the tolerance, or leave them out.",
        names.join(", ")
    ))
}

fn null_space(setup: &Setup, outcome: &Outcome) -> &'static str {
    if setup.forms.load.is_none() && setup.forms.lift.is_none() {
        "The operator has a null space, so the solution is not unique: u = 0 is one of many. For another, such as a \
         stationary density, add constraint = \"integral(u) = 1\"."
    } else if outcome.stop != Stop::ToleranceMet {
        "The operator has a null space, so either there is no solution or it is not unique."
    } else if outcome.state.quality.null_load.is_some() {
        "The operator has a null space, so the solution is not unique; this one has the least norm."
    } else {
        "The operator has a null space, so the solution is not unique; this is one of many."
    }
}

/// The faces whose conditions the equation cannot feel, because its diffusion vanishes there.
fn impossible_conditions(setup: &Setup) -> impl Iterator<Item = String> {
    setup.problem.faces().into_iter().filter_map(|(axis, side)| {
        let family = &setup.families.all[setup.families.of_axis[axis]];
        let position = family.axis.interval.end(side);
        let point = family.sharp_points.iter().find(|point| point.position == position)?;
        let is_impossible = match setup.problem.condition(axis, side) {
            Condition::Dirichlet(_) => point.is_unreachable,
            Condition::Robin { reaction, flux } => point.diffusion_vanishes && !(reaction.is_zero() && flux.is_zero()),
            _ => false,
        };
        is_impossible.then(|| {
            format!(
                "The condition on the face x{} = {position} cannot be imposed, because the coefficient of the second \
                 derivative vanishes there, as it does on the axis of polar coordinates. The equation alone decides u there, and \
                 the condition holds only if it agrees. For the bounded solution, give that face dn(u) = 0.",
                axis + 1
            )
        })
    })
}

fn rough_data(setup: &Setup, tolerance: f64) -> String {
    let unresolved = &setup.families.unresolved;
    match setup.forms.worst_cross() {
        Some((error, formula)) if *error > unresolved.share => {
            let time = format!("x{}", setup.problem.dimension() + 1);
            shortfall(&formula.replace(&time, "t"), *error)
        }
        _ if setup.problem.outputs().is_some() && unresolved.share <= BLAMED_SHARE * tolerance => {
            "An output's formula could not be integrated well enough.".into()
        }
        _ if unresolved.share > BLAMED_SHARE * tolerance => {
            format!("A formula is singular or noisy near {}.", unresolved.place)
        }
        _ => "The formulas lose too many digits to rounding for this tolerance.".into(),
    }
}
