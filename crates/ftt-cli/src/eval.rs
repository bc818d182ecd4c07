//! `ftt eval`

use std::fmt::Write as _;
use std::io::Write;
use std::path::Path;

use ftt_core::{Function, PointValue, Solution, Status};
use ftt_files::{Table, as_text};

use crate::arguments::Eval;
use crate::failure::{Failure, Result, say, say_notes};
use crate::{columns, model};

/// Rows are evaluated together until they hold this many bytes.
const BATCH_BYTES: usize = 1 << 21;

/// Counts the values that need a warning, and remembers where the first of each kind was.
#[derive(Default)]
pub struct Doubts([(u64, String); 2]);

impl Doubts {
    pub fn note(&mut self, value: &PointValue, place: impl Fn() -> String) {
        for ((count, first), applies) in self.0.iter_mut().zip([!value.trusted, value.extrapolated]) {
            if applies && *count == 0 {
                *first = place()
                    + &value
                        .uncertainty
                        .map_or(String::new(), |size| format!(", which may be off by {size:.1e}"));
            }
            *count += u64::from(applies);
        }
    }

    pub fn warn(&self, solution: &Solution) {
        if !matches!(solution.status(), Status::Converged | Status::Finished) {
            say(&format!("warning: this model is {}: {}", solution.status(), solution.report.stop));
        }
        let causes = [
            "cannot be trusted, since an L² tolerance does not bound every point, nor does f64 hold every size",
            "extrapolated beyond the data",
        ];
        for ((count, first), cause) in self.0.iter().zip(causes).filter(|((count, _), _)| *count > 0) {
            say(&format!(
                "warning: {count} value{} {cause}; the first is {first}",
                if *count == 1 { "" } else { "s" }
            ));
        }
    }
}

pub fn run(arguments: &Eval) -> Result<()> {
    let solution = model::load(&arguments.model)?;
    let (function, mut doubts) = (model::mode(&solution, arguments.mode)?, Doubts::default());
    let outcome = match (&arguments.points, &arguments.at) {
        (Some(path), _) => {
            stream(function, &model::axis_names(&solution), path, arguments.gradient, &mut doubts)
        }
        (None, at) => single(
            function,
            &model::point(at.as_deref().unwrap_or_default())?,
            arguments.gradient,
            &mut doubts,
        ),
    };
    doubts.warn(&solution);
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
    writeln!(std::io::stdout(), "{}", numbers.join(",")).map_err(Failure::of_output)
}

/// Each axis's column.
fn axis_columns(table: &Table, axes: &[String]) -> std::result::Result<Vec<usize>, String> {
    if let Some(columns) =
        table.header.as_ref().map(|header| columns::match_axes(header, axes)).transpose()?.flatten()
    {
        return Ok(columns);
    }
    if table.width != axes.len() {
        let (width, dimension, names) = (table.width, axes.len(), columns::listed(axes));
        return Err(format!(
            "it has {width} columns for the model's {dimension} variables; to choose among them, name them in a header: {names}"
        ));
    }
    if table.header.is_some() {
        say(&format!(
            "warning: the header names none of the model's variables, so the columns are taken in order as {}",
            columns::listed(axes)
        ));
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
        std::io::stdout().write_all(output.as_bytes()).map_err(Failure::of_output)
    }
}

fn header_line(mut names: Vec<String>, axes: &[String], with_gradients: bool) -> String {
    let added: Vec<String> = ["u".to_owned()]
        .into_iter()
        .chain(axes.iter().filter(|_| with_gradients).map(|axis| format!("du/d{axis}")))
        .collect();
    // With two columns of one name, most readers would take the input's for ours.
    for name in names.iter_mut().filter(|name| added.contains(name)) {
        say(&format!("note: the input's column {name} is written as {name}_input"));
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
    let mut table = Table::open(model::open(path)?).map_err(Failure::in_file(path))?;
    say_notes(&table.notes);
    let columns = axis_columns(&table, axes).map_err(Failure::in_file(path))?;
    let header = header_line(table.header.clone().unwrap_or_else(|| axes.to_vec()), axes, with_gradients);
    writeln!(std::io::stdout(), "{header}").map_err(Failure::of_output)?;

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
            say_notes(table.encoding_note().as_slice());
            return Ok(());
        }
    }
}
