//! The key `constraint`.

use ftt_core::Problem;

use crate::diagnostic::Result;
use crate::document::Item;
use crate::scope::Scope;
use crate::syntax::{self, Expression, Names};

const FORM: &str = "write it as \"integral(u) = 1\", or with a weight as \"integral(r^2*u) = 1\"";

pub fn read(item: Item, names: &Names) -> Result<[Expression; 2]> {
    // It may have an integral, whether or not the file has outputs.
    let names = Names { has_outputs: true, ..names.clone() };
    item.source("an equation in quotes")
        .and_then(|source| syntax::equation(&source, &names))
        .map_err(|cause| cause.help(FORM))
}

/// `scope` must be a fresh one, as for outputs.
pub fn apply<'a>(
    problem: Problem,
    (item, sides): (Item, &'a [Expression; 2]),
    scope: &mut Scope<'a>,
) -> Result<Problem> {
    scope.begin_outputs(&problem);
    let difference =
        scope.field(&sides[0], "in a constraint")? - scope.field(&sides[1], "in a constraint")?;
    let (weight, value) = scope
        .take_outputs()
        .and_then(|outputs| outputs.as_linear_integral(&difference))
        .ok_or_else(|| item.error("a constraint gives one integral of u a number as its value").help(FORM))?;
    problem.with_constraint(weight, value).map_err(|cause| item.error(cause))
}
