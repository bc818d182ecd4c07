//! What a user should know of a nonlinear problem: how far it got, and which of its solutions this is.

use ftt_field::Stop;

use crate::adapt::{Outcome, Shortfall};
use crate::discrete::Setup;
use crate::problem::Goal;

const TRIVIAL: &str = "u = 0 solves this problem. A nonlinear one may have other solutions too: give a `guess` near the one that \
    you want.";
const UNBOUNDED: &str =
    "There may be none, or the attraction may be so strong that the state collapses to a point.";

/// The run's last slab went from `before` to `time`.
fn in_time(shortfall: Shortfall, [before, time]: [f64; 2]) -> String {
    match (shortfall.cause, shortfall.function) {
        (_, Some(function)) => format!("At about t = {time:.4e}, u leaves the domain of {function}."),
        (Stop::BlowUp, _) => format!("At about t = {time:.4e}, u or its rate grows without bound. End the run before then."),
        (Stop::Shock, _) => format!(
            "Between t = {before:.4e} and {time:.4e}, u forms a shock, a spike or a front that is too thin for the meshes. End \
             the run before then, or add diffusion."
        ),
        _ => "No first step in time could be taken. The equation may not be finite, or not stable, at the starting data.".into(),
    }
}

fn steady(setup: &Setup, shortfall: Shortfall) -> String {
    let share = format!("{:.4}", 100.0 * shortfall.reached).parse::<f64>().unwrap_or(0.0);
    let digits = if share < 1.0 { 4 } else { 1 };
    let way = format!(
        "As the sources and the boundary data grow from zero, the solution could be followed to {share:.digits$}% of their size, \
         and the model holds it there."
    );
    match (shortfall.cause, shortfall.function) {
        (_, Some(function)) if shortfall.reached > 0.0 => {
            format!("{way} Beyond, u leaves the domain of {function}.")
        }
        (_, Some(function)) => format!(
            "u leaves the domain of {function}. If a solution stays inside it, give a `guess` near that."
        ),
        (Stop::Fold, _) => format!(
            "{way} It turns back at a fold, so there may be no solution. For one on another branch, give a `guess`."
        ),
        _ if matches!(setup.problem.goal(), Goal::Eigenpairs { .. }) => {
            format!("No ground state was found. {UNBOUNDED}")
        }
        _ if setup.problem.guess().is_some() => {
            "No solution was found from the guess. There may be none; or try a guess that is nearer.".into()
        }
        _ => "No solution was found. There may be none; or give a `guess` near one.".into(),
    }
}

pub fn note(setup: &Setup, outcome: &Outcome, tolerance: f64) -> Option<String> {
    let state = &outcome.state;
    let was_cut = [Stop::TimeLimit, Stop::MemoryLimit, Stop::Interrupted].contains(&outcome.stop);
    match (state.shortfall, state.course.slabs.last()) {
        (Some(shortfall), Some(last)) => return Some(in_time(shortfall, last.span)),
        (Some(shortfall), None) if was_cut && shortfall.reached > 0.0 => {
            return Some(format!(
                "The model holds the solution for {:.1}% of the data.",
                100.0 * shortfall.reached
            ));
        }
        (Some(_), None) if was_cut => return Some("No solution had been found yet.".into()),
        (Some(shortfall), None) => return Some(steady(setup, shortfall)),
        (None, _) => {}
    }
    if let Some((function, share)) =
        state.trespass.filter(|&(_, share)| outcome.stop != Stop::ToleranceMet && share > tolerance)
    {
        return Some(format!(
            "u leaves the domain of {function}, by {share:.1e} of its argument, and that counts as an error."
        ));
    }
    let is_trivial = setup.problem.is_nonlinear()
        && setup.problem.time().is_none()
        && state.modes[0].train.rounded_norm().is_zero();
    is_trivial.then(|| TRIVIAL.into())
}
