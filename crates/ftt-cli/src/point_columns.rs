//! Whether a table of points has columns for the parameters and for time.

use ftt_core::Solution;
use ftt_files::Table;

use crate::names::{Names, listed};
use crate::query::{ALL_OR_NONE, Form};
use crate::{axis_columns, model, near, time_column};

/// The form of a table's points, and the names under which to look for their coordinates.
pub fn find(table: &Table, solution: &Solution) -> Result<(Form, Vec<String>), String> {
    let parameters = &solution.report.random_parameters;
    let mut axes = model::axis_names(solution);
    let is_in_time = solution.history().is_some();
    let time = match parameters.is_empty() {
        true => time_column::find(table, &axes),
        false => time_column::named(table, &axes, parameters),
    };
    if let Some((name, cause)) =
        time_column::named(table, &axes, parameters).zip(near::lack_of_history(solution))
    {
        return Err(format!("it has a column `{name}`, but {cause}"));
    }
    let time = time.filter(|_| is_in_time);
    if (time.is_some() || !parameters.is_empty()) && solution.report.variables.is_empty() {
        let letters = time_column::lettered_axes(table, axes.len());
        axes = letters
            .filter(|letters| !letters.iter().any(|letter| parameters.contains(letter)))
            .unwrap_or(axes);
    }
    let header = table.header.as_deref().unwrap_or_default();
    let has_parameters = names_parameters(header, &axes, time.as_ref(), parameters)?;
    let names_any = has_parameters || time.is_some() || axis_columns::by_name(header, &axes) != Ok(None);
    if !names_any && !parameters.is_empty() {
        let form = by_count(table, solution)?;
        return Ok((form, form.names(solution)));
    }
    let form = Form { has_parameters, has_time: time.is_some() };
    axes.extend(parameters.iter().filter(|_| has_parameters).cloned().chain(time));
    Ok((form, axes))
}

/// Whether a header names every parameter. To name only some is an error.
fn names_parameters(
    header: &[String],
    axes: &[String],
    time: Option<&String>,
    parameters: &[String],
) -> Result<bool, String> {
    let names = Names::new(header);
    let mut missing = Vec::new();
    for parameter in parameters {
        let column = names.find(parameter)?.or(names.find_apart_from_unit(parameter).unwrap_or(None));
        // Case is ignored, yet the column `t` is not the parameter `T`.
        let is_another =
            |name: &String| axes.contains(name) || time == Some(name) || parameters.contains(name);
        let is_own = |name: &String| name == parameter || !is_another(name);
        if !column.is_some_and(|column| is_own(&header[column])) {
            missing.push(parameter.clone());
        }
    }
    match missing.len() {
        count if count == parameters.len() => Ok(false),
        0 => Ok(true),
        _ => Err(format!("it has no column for {}; {ALL_OR_NONE}", listed(&missing))),
    }
}

fn by_count(table: &Table, solution: &Solution) -> Result<Form, String> {
    let fits = |form: &Form| axis_columns::find(table, &form.names(solution), None, &mut Vec::new()).is_ok();
    match Form::all(solution).find(fits) {
        Some(form) => Ok(form),
        None => Form::of_width(solution, table.width).map_err(|cause| format!("each row {cause}")),
    }
}
