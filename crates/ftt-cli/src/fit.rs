//! From a table or arrays to a fitted function.

use std::io::Read;
use std::time::Instant;

use ftt_core::{Interval, Method, Observer, Problem, Regression, Solution, limits};
use ftt_files::Table;

use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::names;

const MAX_CELLS: usize = limits::NUMBERS / 10;
const MAX_COLUMNS: usize = 1000;

/// The rows to fit.
pub struct Data {
    /// `[row][variable]`
    pub points: Vec<f64>,
    pub values: Vec<f64>,
    /// Empty for `x1`, `x2`, ….
    pub variables: Vec<String>,
}

/// Fits, and completes the report: the variables' names, and the seconds since `start`.
pub fn fit(data: Data, seed: u64, observer: &dyn Observer, start: Instant) -> Result<Solution> {
    let mut method = Regression::default();
    method.seed = seed;
    let mut solution = method.solve_observed(&Problem::fit(data.points, data.values)?, observer)?;
    solution.report.seconds = Some(start.elapsed().as_secs_f64());
    solution.report.variables = data.variables;
    Ok(solution)
}

/// `target` is a column's name or its number from 1; by default the last.
pub fn read(source: impl Read, target: Option<&str>, messages: &mut Vec<Message>) -> Result<Data> {
    let mut table = Table::open(source).map_err(Failure::new)?;
    messages.extend(table.notes.iter().cloned().map(Message::Note));
    limits::check("the number of columns", table.width as f64, MAX_COLUMNS)?;
    let names = table
        .header
        .clone()
        .unwrap_or_else(|| (1..=table.width).map(|number| format!("x{number}")).collect());
    let target = target
        .map_or(Ok(table.width - 1), |wanted| names::find_or_count(&names, wanted))
        .map_err(Failure::new)?;
    let mut inputs: Vec<usize> = (0..table.width).filter(|&column| column != target).collect();
    if names[0].is_empty() && target != 0 {
        messages.push(Message::Note(
            "the first column has no name, so it is taken for row labels and left out".into(),
        ));
        inputs.remove(0);
    }
    if inputs.is_empty() {
        return Err(Failure::new(
            "a fit needs two columns at least: a variable and the target. Are the cells parted by commas, semicolons or tabs?",
        ));
    }
    let (points, values) =
        read_rows(&mut table, &names, &mut inputs, target, messages).map_err(Failure::new)?;
    messages.extend(table.encoding_note().map(Message::Note));
    let variables: Vec<String> = inputs.iter().map(|&column| names[column].clone()).collect();
    variables.iter().try_for_each(|name| names::find(&names, name).map(drop)).map_err(Failure::new)?;
    for (axis, name) in variables.iter().enumerate() {
        check_range(points[axis..].iter().step_by(inputs.len()).copied())
            .map_err(|cause| Failure::new(format!("column {name}: {cause}")))?;
    }
    Ok(Data { points, values, variables: if table.header.is_some() { variables } else { Vec::new() } })
}

fn check_range(column: impl Iterator<Item = f64> + Clone) -> Result<()> {
    let least = column.clone().fold(f64::INFINITY, f64::min);
    let most = column.fold(f64::NEG_INFINITY, f64::max);
    if least == most {
        return Err(Failure::new(format!(
            "it is {least} in every row, so nothing can be learnt from it: remove it"
        )));
    }
    Interval::new(least, most).map(drop).map_err(Failure::new)
}

/// The points and the target's values. A column with no number at all holds labels, and leaves `inputs`.
fn read_rows(
    table: &mut Table,
    names: &[String],
    inputs: &mut Vec<usize>,
    target: usize,
    messages: &mut Vec<Message>,
) -> std::result::Result<(Vec<f64>, Vec<f64>), String> {
    let (mut columns, mut values) = (vec![Vec::new(); inputs.len()], Vec::new());
    let mut faults: Vec<Option<String>> = vec![None; inputs.len()];
    let mut labels = vec![true; inputs.len()];
    while let Some(row) = table.next_row().map_err(|cause| cause.to_string())? {
        for (k, &column) in inputs.iter().enumerate() {
            labels[k] &= !row.may_be_number(column);
            match row.number(column, &names[column]) {
                Ok(number) => columns[k].push(number),
                Err(cause) => drop(faults[k].get_or_insert_with(|| cause.to_string())),
            }
            if let Some(fault) = faults[k].take_if(|_| !labels[k]) {
                return Err(fault);
            }
        }
        values.push(
            row.number(target, &names[target])
                .map_err(|cause| format!("{cause} (this column is the target; --target chooses another)"))?,
        );
        if values.len() * (1 + inputs.len()) > MAX_CELLS {
            return Err(format!("it has more numbers than the limit of {MAX_CELLS}"));
        }
    }
    if values.len() < 2 || !labels.contains(&false) {
        return Err(format!("it has {} rows, and too few numbers in them to fit", values.len()));
    }
    for k in (0..inputs.len()).rev().filter(|&k| labels[k]) {
        let name = &names[inputs.remove(k)];
        messages.push(Message::Note(format!("column {name} has no numbers, so it is left out")));
        columns.remove(k);
    }
    Ok(((0..values.len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect(), values))
}
