use super::elsewhere::AllModes;
use super::source::BoxSource;
use super::union::UnionSource;
use crate::adapt::Equation;
use crate::discrete::Setup;
use crate::problem::Goal;

/// The one place that chooses among the kinds. `method` is the name for messages.
pub fn for_problem<'a>(setup: &'a Setup<'a>, method: &'a str) -> Box<dyn Equation + 'a> {
    match (setup.problem.goal(), setup.problem.domain().is_box()) {
        (&Goal::Eigenpairs { count, .. }, _) => Box::new(AllModes::new(setup, count, method)),
        (_, true) => Box::new(BoxSource { setup }),
        (_, false) => Box::new(UnionSource { setup }),
    }
}
