//! The table `[outputs]`.

use ftt_core::{Problem, limits};

use crate::diagnostic::{Diagnostic, Result};
use crate::document::Item;
use crate::scope::Scope;
use crate::syntax::Expression;

/// Each output's entry and formula. `keys` belong at the top of the file.
pub fn read<'a>(table: Item<'a>, keys: &[&str]) -> Result<Vec<(Item<'a>, Expression)>> {
    let output = |(item, span): (Item<'a>, _)| {
        // A key typed below [outputs] lands in it, and would be ignored in silence.
        if keys.contains(&item.key) || ["tolerance", "method", "max_rank"].contains(&item.key) {
            let place = if keys.contains(&item.key) {
                "at the top of the file, above [outputs]"
            } else {
                "under [solver]"
            };
            return Err(Diagnostic::at(
                &span,
                format!("`{}` is a key of the problem, but it is under [outputs]", item.key),
            )
            .help(format!("put it {place}, or rename it")));
        }
        item.check_name()?;
        Ok((item, item.formula()?))
    };
    table.check_length("the number of outputs", limits::OUTPUTS)?;
    table.entries()?.into_iter().map(output).collect()
}

/// `scope` must be a fresh one, since `u` and the definitions that have it mean something else in an output.
pub fn apply<'a>(
    problem: Problem,
    entries: &'a [(Item<'a>, Expression)],
    scope: &mut Scope<'a>,
) -> Result<Problem> {
    scope.begin_outputs(&problem);
    for (item, formula) in entries {
        scope.add_output(item.key, formula)?;
    }
    match scope.take_outputs() {
        Some(outputs) => problem.with_outputs(outputs).map_err(Diagnostic::new),
        None => Ok(problem),
    }
}
