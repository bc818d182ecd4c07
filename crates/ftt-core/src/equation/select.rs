use ftt_field::Interrupt;

use super::constrained::Constrained;
use super::elsewhere::AllModes;
use super::evolution::Evolution;
use super::nonlinear::{GroundState, NonlinearSource, Workshop};
use super::outputs::{Reader, WithOutputs};
use super::source::BoxSource;
use super::union::UnionSource;
use crate::adapt::Equation;
use crate::discrete::Setup;
use crate::problem::Goal;

/// The one place that chooses among the kinds. `method` is the name for messages.
pub fn for_problem<'a>(
    setup: &'a Setup<'a>,
    method: &'a str,
    tolerance: f64,
    interrupt: &'a dyn Interrupt,
) -> Box<dyn Equation + 'a> {
    let problem = setup.problem;
    let kind: Box<dyn Equation> =
        match (problem.goal(), setup.clock.as_ref().zip(setup.forms.in_time.as_ref())) {
            (_, Some((clock, forms))) => Box::new(Evolution {
                setup,
                clock,
                forms,
                workshop: problem.is_nonlinear().then(|| Workshop::new(setup, interrupt)),
            }),
            (Goal::Eigenpairs { .. }, _) if problem.is_nonlinear() => {
                Box::new(GroundState::new(setup, method, interrupt))
            }
            _ if problem.is_nonlinear() => Box::new(NonlinearSource::new(setup, interrupt)),
            (&Goal::Eigenpairs { count, .. }, _) => Box::new(AllModes::new(setup, count, method)),
            _ if let Some((weight, constraint)) =
                setup.forms.constraint.as_ref().zip(problem.constraint()) =>
            {
                Box::new(Constrained { source: BoxSource { setup }, weight, value: constraint.value })
            }
            _ if problem.domain().is_box() || !problem.has_boundary() => Box::new(BoxSource { setup }),
            _ => Box::new(UnionSource { setup }),
        };
    let Some(outputs) = problem.outputs() else { return kind };
    let is_squared = matches!(problem.goal(), Goal::Eigenpairs { .. }) && !problem.is_nonlinear();
    Box::new(WithOutputs::new(kind, Reader::new(setup, outputs, tolerance, interrupt), tolerance, is_squared))
}
