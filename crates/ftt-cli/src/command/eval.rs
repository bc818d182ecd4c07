//! `ftt eval`

use ftt_core::Function;

use super::arguments::{Eval, point};
use super::eval_table::{self, check_point};
use super::files;
use super::output::{print, tell};
use crate::doubts::Doubts;
use crate::failure::{Failure, Result};
use crate::model;

pub fn run(arguments: &Eval) -> Result<()> {
    let solution = files::load(&arguments.model)?;
    let function = model::mode(&solution, arguments.mode)?;
    let not_a_fit = "--extrapolate is for fitted models; a solution has no value outside its domain";
    let unbounded =
        arguments.extrapolate.then(|| function.extrapolating().ok_or(Failure::new(not_a_fit))).transpose()?;
    let function = unbounded.as_ref().unwrap_or(function);

    let mut doubts = Doubts::default();
    let outcome = match &arguments.points {
        Some(path) => eval_table::run(&solution, function, path, arguments.gradient, &mut doubts),
        None => {
            let point = point(arguments.at.as_deref().unwrap_or_default())?;
            let has_time = |history: &&Function| history.domain().dimension() == point.len();
            single(
                solution.history().filter(has_time).unwrap_or(function),
                &point,
                arguments.gradient,
                &mut doubts,
            )
        }
    };
    tell(doubts.warnings(&solution));
    outcome
}

fn single(function: &Function, point: &[f64], with_gradient: bool, doubts: &mut Doubts) -> Result<()> {
    check_point(function, point)?;
    let evaluation = function.evaluate(point, with_gradient)?;
    doubts.note(&evaluation.values[0], || "this one".into());
    let numbers: Vec<_> = [evaluation.values[0].value]
        .iter()
        .chain(&evaluation.gradients)
        .map(|number| format!("{number:?}"))
        .collect();
    print(&(numbers.join(",") + "\n"))
}
