//! `ftt eval`

use ftt_core::{Function, Solution};

use super::arguments::{Eval, point};
use super::eval_table::{self, check_point};
use super::files;
use super::output::{print, tell};
use crate::doubts::Doubts;
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::model;
use crate::query::{Form, Query};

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
            single(&solution, function, &point, arguments.gradient, &mut doubts)
        }
    };
    tell(doubts.warnings(&solution));
    outcome
}

fn single(
    solution: &Solution,
    function: &Function,
    point: &[f64],
    with_gradient: bool,
    doubts: &mut Doubts,
) -> Result<()> {
    let form =
        Form::of_width(solution, point.len()).map_err(|cause| Failure::new(format!("the point {cause}")))?;
    let query = Query::new(solution, function, form).with_gradients(with_gradient)?;
    check_point(&query, point)?;
    let answers = query.answer(point)?;
    doubts.note(&answers.values[0], || "this one".into());
    if query.is_averaged() {
        tell([Message::Note("the point has no parameters, so these are the mean and the deviation".into())]);
    }
    let numbers: Vec<_> = [answers.values[0].value]
        .iter()
        .chain(&answers.further)
        .map(|number| format!("{number:?}"))
        .collect();
    print(&(numbers.join(",") + "\n"))
}
