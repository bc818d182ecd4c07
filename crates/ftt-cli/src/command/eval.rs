//! `ftt eval`

use std::fmt::Write as _;
use std::path::Path;

use ftt_core::Function;
use ftt_files::{Table, as_text};

use super::arguments::{Eval, point};
use super::files;
use super::output::{print, tell};
use crate::doubts::Doubts;
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::{model, names};

/// Rows are evaluated together until they hold this many bytes.
const BATCH_BYTES: usize = 1 << 21;

pub fn run(arguments: &Eval) -> Result<()> {
    let solution = files::load(&arguments.model)?;
    let function = model::mode(&solution, arguments.mode)?;
    let mut doubts = Doubts::default();
    let outcome = match (&arguments.points, &arguments.at) {
        (Some(path), _) => {
            stream(function, &model::axis_names(&solution), path, arguments.gradient, &mut doubts)
        }
        (None, at) => {
            single(function, &point(at.as_deref().unwrap_or_default())?, arguments.gradient, &mut doubts)
        }
    };
    tell(doubts.warnings(&solution));
    outcome
}

fn single(function: &Function, point: &[f64], with_gradient: bool, doubts: &mut Doubts) -> Result<()> {
    function.check_point(point)?;
    let evaluation = function.evaluate(point, with_gradient)?;
    doubts.note(&evaluation.values[0], || "this one".into());
    let numbers: Vec<_> = [evaluation.values[0].value]
        .iter()
        .chain(&evaluation.gradients)
        .map(|number| format!("{number:?}"))
        .collect();
    print(&(numbers.join(",") + "\n"))
}

/// Each axis's column.
fn axis_columns(table: &Table, axes: &[String]) -> std::result::Result<Vec<usize>, String> {
    if let Some(columns) =
        table.header.as_ref().map(|header| names::match_axes(header, axes)).transpose()?.flatten()
    {
        return Ok(columns);
    }
    if table.width != axes.len() {
        let (width, dimension, names) = (table.width, axes.len(), names::listed(axes));
        return Err(format!(
            "it has {width} columns for the model's {dimension} variables; to choose among them, name them in a header: {names}"
        ));
    }
    if table.header.is_some() {
        tell([Message::Warning(format!(
            "the header names none of the model's variables, so the columns are taken in order as {}",
            names::listed(axes)
        ))]);
    }
    Ok((0..axes.len()).collect())
}

/// Rows that wait for their values.
#[derive(Default)]
struct Batch {
    points: Vec<f64>,
    /// The rows' cells as CSV, one row after another, with where each ends and its number.
    text: String,
    rows: Vec<(usize, u64)>,
}

fn push_cell(line: &mut String, cell: &str) {
    let cell = as_text(cell);
    if cell.contains([',', '"', '\n']) {
        *line += &format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        *line += &cell
    }
    line.push(',');
}

impl Batch {
    fn flush(&mut self, function: &Function, with_gradients: bool, doubts: &mut Doubts) -> Result<()> {
        let evaluation = function.evaluate(&self.points, with_gradients)?;
        let (mut output, mut start, mut gradients) =
            (String::new(), 0, evaluation.gradients.chunks(function.domain().dimension()));
        for (value, &(end, number)) in evaluation.values.iter().zip(&self.rows) {
            doubts.note(value, || format!("in row {number}"));
            let _ = write!(output, "{}{:?}", &self.text[start..end], value.value);
            gradients.next().into_iter().flatten().for_each(|slope| output += &format!(",{slope:?}"));
            output.push('\n');
            start = end;
        }
        *self = Self::default();
        print(&output)
    }
}

fn header_line(mut names: Vec<String>, axes: &[String], with_gradients: bool) -> String {
    let added: Vec<String> = ["u".to_owned()]
        .into_iter()
        .chain(axes.iter().filter(|_| with_gradients).map(|axis| format!("du/d{axis}")))
        .collect();
    // With two columns of one name, most readers would take the input's for ours.
    for name in names.iter_mut().filter(|name| added.contains(name)) {
        tell([Message::Note(format!("the input's column {name} is written as {name}_input"))]);
        *name += "_input";
    }
    let mut line = String::new();
    names.iter().chain(&added).for_each(|name| push_cell(&mut line, name));
    line.pop();
    line
}

fn stream(
    function: &Function,
    axes: &[String],
    path: &Path,
    with_gradients: bool,
    doubts: &mut Doubts,
) -> Result<()> {
    let mut table = Table::open(files::open(path)?).map_err(Failure::in_file(path))?;
    tell(table.notes.iter().cloned().map(Message::Note));
    let columns = axis_columns(&table, axes).map_err(Failure::in_file(path))?;
    let header = header_line(table.header.clone().unwrap_or_else(|| axes.to_vec()), axes, with_gradients);
    print(&(header + "\n"))?;

    let (mut batch, mut point) = (Batch::default(), vec![0.0; axes.len()]);
    let mut read_row = |batch: &mut Batch| -> Result<bool> {
        let Some(row) = table.next_row().map_err(Failure::in_file(path))? else { return Ok(false) };
        for (axis, &column) in columns.iter().enumerate() {
            point[axis] = row.number(column, &axes[axis]).map_err(Failure::in_file(path))?;
        }
        function
            .check_point(&point)
            .map_err(|cause| Failure::in_file(path)(format!("{}: {cause}", row.place())))?;
        batch.points.extend(&point);
        for (column, cell) in row.cells.iter().enumerate() {
            // Numbers in another style are written in ours; all else is copied.
            let restyled = (cell.contains([',', '−', '–'])
                || cell.contains(['d', 'D']) && columns.contains(&column))
            .then(|| row.value(column));
            match restyled.flatten() {
                Some(number) => push_cell(&mut batch.text, &format!("{number:?}")),
                None => push_cell(&mut batch.text, cell),
            }
        }
        batch.rows.push((batch.text.len(), row.number));
        Ok(true)
    };
    loop {
        let more = read_row(&mut batch);
        // The rows before a bad one are still written.
        if !matches!(more, Ok(true)) || batch.text.len() + 8 * batch.points.len() > BATCH_BYTES {
            batch.flush(function, with_gradients, doubts)?;
        }
        if !more? {
            tell(table.encoding_note().map(Message::Note));
            return Ok(());
        }
    }
}
