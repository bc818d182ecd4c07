//! `ftt fit`

use std::time::Instant;

use ftt_core::{Interval, Problem, Regression, limits};
use ftt_files::Table;

use crate::arguments::Fit;
use crate::failure::{Failure, Result, say, say_notes};
use crate::{columns, model, watch};

const MAX_CELLS: usize = limits::NUMBERS / 10;
const MAX_COLUMNS: usize = 1000;

/// The points and the target's values. A column with no number at all holds labels, and leaves `inputs`.
fn read_rows(
    table: &mut Table,
    names: &[String],
    inputs: &mut Vec<usize>,
    target: usize,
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
        say(&format!("note: column {} has no numbers, so it is left out", names[inputs.remove(k)]));
        columns.remove(k);
    }
    Ok(((0..values.len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect(), values))
}

pub fn run(arguments: &Fit) -> Result<u8> {
    let (path, running, start) = (&arguments.data, &arguments.running, Instant::now());
    let refused = |message: String| Failure::in_file(path)(message);
    running.output.iter().try_for_each(|output| model::check_output(output, path))?;
    let mut table = Table::open(model::open(path)?).map_err(Failure::in_file(path))?;
    say_notes(&table.notes);
    limits::check("the number of columns", table.width as f64, MAX_COLUMNS)
        .map_err(Failure::in_file(path))?;
    let names = table
        .header
        .clone()
        .unwrap_or_else(|| (1..=table.width).map(|number| format!("x{number}")).collect());
    let target = arguments
        .target
        .as_ref()
        .map_or(Ok(table.width - 1), |wanted| columns::find_or_count(&names, wanted))
        .map_err(refused)?;
    let mut inputs: Vec<usize> = (0..table.width).filter(|&column| column != target).collect();
    if names[0].is_empty() && target != 0 {
        say("note: the first column has no name, so it is taken for row labels and left out");
        inputs.remove(0);
    }
    if inputs.is_empty() {
        return Err(refused("a fit needs two columns at least: a variable and the target. Are the cells parted by commas, semicolons or tabs?".into()));
    }
    let (points, values) = read_rows(&mut table, &names, &mut inputs, target).map_err(refused)?;
    say_notes(table.encoding_note().as_slice());
    let variables: Vec<String> = inputs.iter().map(|&column| names[column].clone()).collect();
    variables.iter().try_for_each(|name| columns::find(&names, name).map(drop)).map_err(refused)?;
    for (axis, name) in variables.iter().enumerate() {
        let column = || points[axis..].iter().step_by(inputs.len()).copied();
        let (least, most) =
            (column().fold(f64::INFINITY, f64::min), column().fold(f64::NEG_INFINITY, f64::max));
        let cause = |cause| {
            if least == most {
                format!("it is {least} in every row, so nothing can be learnt from it: remove it")
            } else {
                format!("{cause}")
            }
        };
        Interval::new(least, most).map_err(|own| refused(format!("column {name}: {}", cause(own))))?;
    }

    let mut method = Regression::default();
    method.seed = running.seed.unwrap_or(0);
    let mut solution = watch::solve(&method, &Problem::fit(points, values)?, running, start)?;
    solution.report.variables = if table.header.is_some() { variables } else { Vec::new() };
    watch::conclude(&solution, running)
}
