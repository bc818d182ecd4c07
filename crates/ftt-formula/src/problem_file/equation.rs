//! The keys `equation` and `eigenvalues`.

use ftt_core::{Axes, Derivative, Field, Operator, Problem, Time};

use crate::advice;
use crate::diagnostic::{Fix, Result};
use crate::document::Item;
use crate::scope::{Scope, placed};
use crate::syntax::{self, Expression};
use crate::value::{Affine, Value};
use ftt_core::has_unknown;

/// The two sides. A string that cannot be parsed may hold a system, or the conditions too.
pub fn read(item: Item) -> Result<[Expression; 2]> {
    if item.as_list().is_some() {
        return Err(item.expected("one equation in quotes").help(advice::ONE_UNKNOWN));
    }
    let source = item.source("an equation in quotes")?;
    syntax::equation(&source, item.names).map_err(|cause| {
        let says_where =
            [" in ", " on ", " for ", "\\sum", "\\prod"].iter().any(|word| source.text.contains(word));
        if count_equations(source.text) > 1 && !says_where && cause.message.starts_with("expected") {
            item.error("this has several equations").help(format!(
                "{}; {}; and no name such as `eq =` goes before the equation",
                advice::ONE_UNKNOWN,
                advice::FACES
            ))
        } else if ["*dx", "* dx"].iter().any(|measure| source.text.contains(measure))
            && !item.names.contains("dx")
        {
            cause.help(advice::WEAK_FORM)
        } else if let Some((equation, "Ω" | "\\Omega")) = source.text.trim_end().rsplit_once(" in ") {
            let edits = vec![source.edit(equation.trim_end_matches([' ', ',']).into())];
            cause.fix(Fix { edits, caveat: String::new(), is_guess: false })
        } else {
            cause
        }
    })
}

pub fn count_equations(text: &str) -> usize {
    text.replace("<=", "").replace(">=", "").replace("!=", "").replace("==", "=").matches('=').count()
}

pub fn values<'a>(scope: &mut Scope<'a>, [left, right]: &'a [Expression; 2]) -> Result<[Value; 2]> {
    Ok([scope.value(left)?, scope.value(right)?])
}

/// The left side of an equation less the right.
pub fn difference([left, right]: [Value; 2], sides: &[Expression; 2]) -> Result<Affine> {
    let terms = vec![left, placed(&sides[1].span, right.negated())?];
    placed(&(sides[0].span.start..sides[1].span.end), Value::sum(terms).and_then(|sum| sum.affine()))
}

/// The coefficient of `u`, if the operator has no derivative.
fn multiplier(operator: Option<&Operator>) -> Option<Field> {
    let terms = operator.into_iter().flat_map(Operator::leading_terms);
    terms
        .map(|(coefficient, derivative)| (derivative == Derivative::Value).then(|| coefficient.clone()))
        .collect::<Option<Vec<_>>>()
        .map(Field::sum)
}

pub fn pose(
    (axes, time): (Axes, Option<Time>),
    equation: Affine,
    item: Item,
    count: Option<(Item, usize)>,
) -> Result<Problem> {
    let Affine { known, u, normal, lambda_known, lambda_u } = equation;
    let source = known.map_or(0.0.into(), |known| -known);
    if normal.is_some() {
        return Err(item.error("dn(u) has a meaning only in a boundary condition"));
    }
    if lambda_known.is_some_and(|own| !own.is_zero()) {
        return Err(item
            .error("lambda must multiply u, as in lambda*u")
            .help("if lambda is a number that you know, give it under [define]"));
    }
    if u.is_none() && has_unknown(&source) {
        return Err(item.error(
            "a nonlinear equation needs a second derivative or one in t that enters linearly, as in laplace(u) or diff(u, t)",
        ));
    }
    let operator = u.ok_or_else(|| {
        item.error("the equation has no term in u alone").help("the unknown is always called u")
    })?;
    let problem = match (lambda_u, count) {
        (None, Some((count, _))) => {
            return Err(count
                .error("`eigenvalues` needs an eigenproblem")
                .help("put lambda*u in the equation"));
        }
        (None, None) => match time {
            Some(time) => axes.in_time(operator, source, time),
            None => axes.steady(operator, source),
        },
        (Some(_), _) if time.is_some() => {
            return Err(item
                .error("an equation in time cannot be an eigenproblem")
                .help("if lambda is a number that you know, give it under [define]"));
        }
        (Some(_), _) if !source.is_zero() && !has_unknown(&source) => {
            return Err(item
                .error("an eigenproblem cannot have a source: every term must have u in it")
                .help("if lambda is a number that you know, give it under [define]"));
        }
        (Some(weighted), _) => {
            let weight = multiplier(Some(&weighted))
                .ok_or_else(|| item.error("lambda must multiply u, not one of its derivatives"))?;
            axes.eigenpairs_with(operator, source, -weight, count.map_or(1, |count| count.1))
        }
    };
    problem.map_err(|cause| item.error(cause))
}
