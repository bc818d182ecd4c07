//! The keys `guess` and `near`, which say which solution is wanted, and where.

use ftt_core::{Problem, limits};

use crate::diagnostic::Result;
use crate::document::Item;
use crate::scope::Scope;
use crate::syntax::Expression;

pub struct Aims<'a> {
    guess: Option<(Item<'a>, Expression)>,
    near: Option<(Item<'a>, Vec<Expression>)>,
}

impl<'a> Aims<'a> {
    pub fn read(guess: Option<Item<'a>>, near: Option<Item<'a>>) -> Result<Self> {
        let formula = |item: Item<'a>| {
            let help = "write the formula alone, as guess = \"sin(pi*x1)\"";
            let formula = item
                .formula()
                .map_err(|cause| if item.written().contains('=') { cause.help(help) } else { cause });
            Ok((item, formula?))
        };
        let point = |item: Item<'a>| {
            item.check_length("the number of coordinates in `near`", limits::DIMENSION)?;
            Ok((
                item,
                item.as_list().unwrap_or(vec![item]).into_iter().map(Item::formula).collect::<Result<_>>()?,
            ))
        };
        Ok(Self { guess: guess.map(formula).transpose()?, near: near.map(point).transpose()? })
    }

    pub fn apply<'b>(&'b self, mut problem: Problem, scope: &mut Scope<'b>) -> Result<Problem> {
        if let Some((item, guess)) = &self.guess {
            problem =
                problem.with_guess(scope.field(guess, "in the guess")?).map_err(|cause| item.error(cause))?;
        }
        if let Some((item, coordinates)) = &self.near {
            let mut point =
                coordinates.iter().map(|coordinate| scope.number(coordinate)).collect::<Result<Vec<_>>>()?;
            if item.as_list().is_none() {
                point = point.repeat(scope.dimension);
            }
            problem = problem.near(&point).map_err(|cause| item.error(cause))?;
        }
        Ok(problem)
    }
}

/// A file may define a name `guess`. If its nonlinear problem never uses that, it is the key, typed below the table.
pub fn check_stray_guess(problem: &Problem, define: Option<Item>, scope: &Scope) -> Result<()> {
    match define.and_then(|table| table.get("guess")) {
        Some(item) if problem.is_nonlinear() && !scope.has_used("guess") => Err(item
            .error("`guess` is a key of the problem, but it is under [define]")
            .help("put it at the top of the file, above [define], or rename it")),
        _ => Ok(()),
    }
}
