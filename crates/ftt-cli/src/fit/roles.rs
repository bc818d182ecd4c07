//! What each column is for, where the user has not said.

use ftt_files::split_unit;

use super::column::Column;
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::names::{folded, is_index_name, is_unnamed, may_name_index, words};

/// Names of quantities that often run 1, 2, 3, …, with or without a number after them.
const COORDINATES: [&str; 10] = ["x", "y", "z", "t", "time", "hour", "day", "month", "year", "age"];

/// Words in the names of columns that describe a row. Any other last column of text may be a target that is
/// not written as numbers, and the column before it must not be fitted in its place.
const DESCRIPTIONS: &str = "remark comment note description name id tag date timestamp datetime file \
    filename source operator unit";

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Variable,
    /// It counts the rows, and its name does not say whether that is all it does.
    Counter,
    /// Its name says that it identifies the rows.
    Index,
    /// It has no name, and stands first.
    RowLabels,
    NoNumbers,
    Constant(f64),
}

impl Role {
    /// Why such a column is no variable, to follow "column A".
    pub fn reason(self) -> String {
        match self {
            Role::Variable | Role::Counter => "counts the rows".into(),
            Role::Index => "numbers the rows".into(),
            Role::RowLabels => "has no name, and is taken for row labels".into(),
            Role::NoNumbers => "has no numbers".into(),
            Role::Constant(value) => format!("is {value} in every row"),
        }
    }
}

/// `columns` are all the table's, or all that are left to choose from.
pub fn roles(columns: &[Column]) -> Vec<Role> {
    let is_nameless = |column: &Column| column.name.as_deref().is_some_and(is_unnamed);
    let leading_nameless = columns.iter().take_while(|column| is_nameless(column)).count();
    let role = |(at, column): (usize, &Column)| {
        let name = column.name.as_deref().unwrap_or_default();
        let has_labels = column.fault.is_some();
        if !column.has_numbers {
            Role::NoNumbers
        } else if at < leading_nameless && (name.is_empty() || has_labels || column.is_whole()) {
            Role::RowLabels
        } else if (has_labels && may_name_index(name))
            || (is_index_name(name) && column.identifies_rows())
            || (is_nameless(column) && column.was_counter())
        {
            Role::Index
        } else if has_labels {
            Role::Variable
        } else if let Some(value) = column.constant() {
            Role::Constant(value)
        } else if (column.is_counter() && !is_coordinate(name, columns))
            || (may_name_index(name) && column.identifies_rows())
            || (column.name.is_none() && at == 0 && column.was_counter())
        {
            Role::Counter
        } else {
            Role::Variable
        }
    };
    columns.iter().enumerate().map(role).collect()
}

fn is_coordinate(name: &str, columns: &[Column]) -> bool {
    let (bare, unit) = split_unit(name);
    // R calls an unnamed column `X`.
    let is_from_r = name == "X" && columns.iter().all(|column| column.label != "Y");
    let stem = folded(bare.trim_end_matches(|sign: char| sign.is_ascii_digit()));
    !is_from_r && (unit.is_some() || COORDINATES.contains(&stem.as_str()))
}

fn names_description(name: &str) -> bool {
    let is_known = |word: &String| DESCRIPTIONS.split(' ').any(|known| known == word.trim_end_matches('s'));
    is_unnamed(name) || words(name).last().is_some_and(is_known)
}

pub fn left_out(column: &Column, role: Role) -> Message {
    Message::Note(format!("column {} {}, so it is left out", column.label, role.reason()))
}

/// Takes the last column that does not number or describe the rows. If that cannot be a target, the user must choose:
/// such a table does not follow the custom of putting the result last.
pub fn default_target(columns: &mut Vec<(Role, Column)>, messages: &mut Vec<Message>) -> Result<Column> {
    let mut has_passed_over = false;
    while let Some((role, column)) = columns.pop() {
        let is_description = role == Role::NoNumbers && column.name.as_deref().is_some_and(names_description);
        if matches!(role, Role::Index | Role::Counter) || column.is_counter() || is_description {
            messages.push(left_out(&column, role));
            has_passed_over = true;
        } else if let Role::Constant(value) = role {
            return Err(Failure::new(format!(
                "column {} is {value} in every row, so it is not taken for the target; name the target with --target",
                column.label
            )));
        } else {
            let note = format!("column {} is the target; --target chooses another", column.label);
            messages.extend(has_passed_over.then_some(Message::Note(note)));
            return Ok(column);
        }
    }
    Err(Failure::new("no column is left for the target; name it with --target"))
}

/// The variables, and the places in the table of those that may only be counting the rows.
pub fn default_variables(
    mut columns: Vec<(Role, Column)>,
    messages: &mut Vec<Message>,
) -> (Vec<Column>, Vec<usize>) {
    // A column that counts is the variable if there is no other.
    if columns.iter().all(|(role, _)| *role != Role::Variable) {
        let counts = |(role, column): &&mut (Role, Column)| {
            matches!(role, Role::Counter | Role::Index) && column.fault.is_none()
        };
        columns.iter_mut().rfind(counts).into_iter().for_each(|(role, _)| *role = Role::Variable);
    }
    let mut variables = Vec::new();
    let mut counters = Vec::new();
    for (role, column) in columns {
        counters.extend((role == Role::Counter).then_some(column.place));
        match role {
            Role::Variable | Role::Counter => variables.push(column),
            _ => messages.push(left_out(&column, role)),
        }
    }
    (variables, counters)
}
