//! Reads a table, and chooses the target, the variables and the rows.

use std::io::Read;

use ftt_core::{Interval, limits};
use ftt_files::Table;

use super::choice::{Choice, Places};
use super::column::Column;
use super::data::Data;
use super::roles::{Role, default_target, default_variables, left_out, roles};
use super::summary::Summary;
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::names::{Names, listed};

const MAX_CELLS: usize = limits::NUMBERS / 10;
const MAX_COLUMNS: usize = 1000;

/// What is left out, be it a line, a column or a row, gets a note.
pub fn read(source: impl Read, choice: Choice, messages: &mut Vec<Message>) -> Result<Data> {
    let mut table =
        Table::open_expecting(source, &|header| choice.find(header).is_ok()).map_err(Failure::new)?;
    messages.extend(table.notes.iter().cloned().map(Message::Note));
    let numbered = || (1..=table.width).map(|number| format!("x{number}")).collect();
    let header = table.header.clone().unwrap_or_else(numbered);
    let places = choice.find(&header)?;
    let mut columns = read_columns(&mut table, &places, messages)?;
    messages.extend(table.closing_notes().into_iter().map(Message::Note));

    let mut variables: Vec<Column> = Vec::new();
    for &place in places.variables.iter().flatten() {
        variables.extend(columns.extract_if(.., |column| column.place == place));
    }
    let mut others: Vec<(Role, Column)> = roles(&columns).into_iter().zip(columns).collect();
    let target = match others.iter().position(|(_, column)| Some(column.place) == places.target) {
        Some(at) => others.remove(at).1,
        None => default_target(&mut others, messages)?,
    };
    let advice = " (this column is the target; --target chooses another)";
    check_numbers(&target).map_err(|cause| Failure::new(cause + advice))?;
    let mut counters = Vec::new();
    if places.variables.is_none() {
        (variables, counters) = default_variables(others, messages);
    }
    let advice = " (this column is a variable; --variables chooses others)";
    variables.iter().try_for_each(check_numbers).map_err(|cause| Failure::new(cause + advice))?;
    assemble(variables, target, &counters, places.variables.is_some(), &header, messages)
}

fn read_columns(table: &mut Table, places: &Places, messages: &mut Vec<Message>) -> Result<Vec<Column>> {
    let is_needed = |place: &usize| match places {
        Places { target: Some(target), variables: Some(variables) } => {
            place == target || variables.contains(place)
        }
        _ => true,
    };
    let column = |place: usize| Column::new(place, table.header.as_ref().map(|header| header[place].clone()));
    let mut columns: Vec<Column> = (0..table.width).filter(is_needed).map(column).collect();
    limits::check("the number of columns", columns.len() as f64, MAX_COLUMNS)?;
    let mut summary = Summary::default();
    while let Some(row) = table.next_row().map_err(Failure::new)? {
        row.check().map_err(Failure::new)?;
        summary.see(row);
        columns.iter_mut().for_each(|column| column.push(row));
        if row.number as usize * columns.len() > MAX_CELLS {
            return Err(Failure::new(format!("it has more numbers than the limit of {MAX_CELLS}")));
        }
    }
    if let Some((rows, note)) = summary.found() {
        columns.iter_mut().for_each(|column| column.values.truncate(rows));
        messages.push(Message::Note(note));
    }
    match columns[0].values.len() {
        _ if table.width < 2 => Err(Failure::new(
            "a fit needs two columns at least: a variable and the target. Are the cells parted by commas, semicolons or tabs?",
        )),
        rows @ ..2 => Err(Failure::new(format!("it has too few rows of numbers to fit: {rows}"))),
        _ => Ok(columns),
    }
}

fn check_numbers(column: &Column) -> std::result::Result<(), String> {
    let is_empty = (!column.has_numbers).then(|| format!("column {} has no numbers", column.label));
    column.fault.clone().or(is_empty).map_or(Ok(()), Err)
}

fn drop_incomplete_rows(
    variables: &mut [Column],
    target: &mut Column,
    messages: &mut Vec<Message>,
) -> Result<()> {
    let rows = target.values.len();
    let mut is_complete = vec![true; rows];
    let mut gaps = Vec::new();
    for column in variables.iter().chain([&*target]) {
        is_complete
            .iter_mut()
            .zip(&column.values)
            .for_each(|(is_complete, value)| *is_complete &= !value.is_nan());
        let missing = rows - column.numbers().count();
        gaps.extend((missing > 0).then(|| format!("{missing} in column {}", column.label)));
    }
    let Some(first) = is_complete.iter().position(|is_complete| !is_complete) else { return Ok(()) };
    for column in variables.iter_mut().chain([&mut *target]) {
        let mut kept = is_complete.iter();
        column.values.retain(|_| kept.next() == Some(&true));
    }
    let account = format!(
        "missing cells ({}) leave out {} of {rows} rows; the first is row {}",
        listed(&gaps),
        rows - target.values.len(),
        first + 1
    );
    if target.values.len() < 2 {
        return Err(Failure::new(account + "; --variables chooses fewer columns"));
    }
    messages.push(Message::Note(account));
    Ok(())
}

fn assemble(
    mut variables: Vec<Column>,
    mut target: Column,
    counters: &[usize],
    are_named_by_user: bool,
    header: &[String],
    messages: &mut Vec<Message>,
) -> Result<Data> {
    drop_incomplete_rows(&mut variables, &mut target, messages)?;
    // A column may have varied only in the rows that were left out.
    for column in variables.extract_if(.., |column| column.constant().is_some()) {
        let role = Role::Constant(column.values[0]);
        if are_named_by_user {
            return Err(Failure::new(format!(
                "column {} {}, so nothing can be learnt from it: remove it from --variables",
                column.label,
                role.reason()
            )));
        }
        messages.push(left_out(&column, role));
    }
    if variables.is_empty() {
        return Err(Failure::new(
            "no column is left for a variable; name the columns with --variables and --target",
        ));
    }
    let names = Names::new(header);
    for column in &variables {
        column.name.iter().try_for_each(|name| names.find(name).map(drop)).map_err(Failure::new)?;
        let least = column.numbers().fold(f64::INFINITY, f64::min);
        let most = column.numbers().fold(f64::NEG_INFINITY, f64::max);
        Interval::new(least, most)
            .map_err(|cause| Failure::new(format!("column {}: {cause}", column.label)))?;
    }

    let has_other = variables.iter().any(|column| !counters.contains(&column.place));
    let doubtful =
        variables.iter().enumerate().filter(|(_, column)| has_other && counters.contains(&column.place));
    let row = |row: usize| variables.iter().map(move |column| column.values[row]);
    Ok(Data {
        points: (0..target.values.len()).flat_map(row).collect(),
        variables: variables.iter().filter_map(|column| column.name.clone()).collect(),
        counters: doubtful.map(|(axis, column)| (axis, column.label.clone())).collect(),
        target: Some(
            target.name.filter(|name| !name.is_empty()).unwrap_or(format!("column {}", target.label)),
        ),
        values: target.values,
    })
}
