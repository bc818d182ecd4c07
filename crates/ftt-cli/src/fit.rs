//! `ftt fit`

use std::time::Instant;

use ftt_core::{Interval, Problem, Regression, limits};
use ftt_files::Table;

use crate::arguments::Fit;
use crate::failure::{Failure, Result, say};
use crate::{columns, model, watch};

const MAX_CELLS: usize = limits::NUMBERS / 10;
const MAX_COLUMNS: usize = 1000;

pub fn run(arguments: &Fit) -> Result<u8> {
    let (path, running, start) = (&arguments.data, &arguments.running, Instant::now());
    let refused = |message: String| Failure::in_file(path)(message);
    running.output.iter().try_for_each(|output| model::check_output(output, path))?;
    let mut table = Table::open(model::open(path)?).map_err(Failure::in_file(path))?;
    table.notes.iter().for_each(|note| say(&format!("note: {note}")));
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
    let variables: Vec<String> = inputs.iter().map(|&column| names[column].clone()).collect();
    variables.iter().try_for_each(|name| columns::find(&names, name).map(drop)).map_err(refused)?;

    let (mut points, mut values) = (Vec::new(), Vec::new());
    while let Some(row) = table.next_row().map_err(Failure::in_file(path))? {
        for &column in &inputs {
            points.push(row.number(column, &names[column]).map_err(Failure::in_file(path))?);
        }
        values.push(row.number(target, &names[target]).map_err(Failure::in_file(path))?);
        if points.len() + values.len() > MAX_CELLS {
            return Err(refused(format!("it has more numbers than the limit of {MAX_CELLS}")));
        }
    }
    if values.len() < 2 {
        return Err(refused(format!("it has {} rows of numbers, too few to fit", values.len())));
    }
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
