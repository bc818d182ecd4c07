//! `ftt eval` on a table: the rows are copied to standard output, each with its value.

use std::fmt::Write as _;
use std::path::Path;

use ftt_core::{Function, Solution};
use ftt_files::{Row, Table, as_text};

use super::files;
use super::output::{print, tell, telling};
use crate::doubts::Doubts;
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::{axis_columns, model};

/// Rows are evaluated together until they hold this many bytes.
const BATCH_BYTES: usize = 1 << 21;

/// Says why `function` has no value at `point`, and whether `--extrapolate` would give one.
pub fn check_point(function: &Function, point: &[f64]) -> Result<()> {
    function.check_point(point).map_err(|cause| {
        let would_help =
            function.extrapolating().is_some_and(|unbounded| unbounded.check_point(point).is_ok());
        Failure::new(format!("{cause}{}", if would_help { "; --extrapolate answers there" } else { "" }))
    })
}

/// A row that cannot be answered gets no value, and the run fails once all are written.
pub fn run(
    solution: &Solution,
    function: &Function,
    path: &Path,
    with_gradients: bool,
    doubts: &mut Doubts,
) -> Result<()> {
    let axes = model::axis_names(solution);
    let names_axes = |header: &[String]| matches!(axis_columns::by_name(header, &axes), Ok(Some(_)));
    let mut table = Table::open_expecting(files::open(path)?, &names_axes).map_err(Failure::in_file(path))?;
    tell(table.notes.iter().cloned().map(Message::Note));
    let target = solution.report.target.as_deref();
    let columns = telling(|messages| axis_columns::find(&table, &axes, target, messages))
        .map_err(Failure::in_file(path))?;
    // With no header, any column besides the variables is one of labels, and stands first.
    let made_up = || [vec![String::new(); table.width - axes.len()], axes.clone()].concat();
    print(&header_line(table.header.clone().unwrap_or_else(made_up), &axes, with_gradients))?;

    let mut answers = Answers {
        function,
        axes: &axes,
        columns,
        with_gradients,
        batch: Batch::default(),
        rows: 0,
        unanswered: 0,
        first_cause: None,
    };
    let ending = loop {
        match table.next_row() {
            Ok(Some(row)) => answers.add(row),
            ending => break ending.map(drop),
        }
        if answers.batch.is_full() {
            answers.flush(doubts)?;
        }
    };
    // The rows before a fault in the file are still written.
    answers.flush(doubts)?;
    tell(table.closing_notes().into_iter().map(Message::Note));
    ending.map_err(Failure::in_file(path))?;
    answers.shortfall().map_or(Ok(()), |shortfall| Err(Failure::in_file(path)(shortfall)))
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
    line + "\n"
}

/// Rows that wait for their values.
#[derive(Default)]
struct Batch {
    /// Of the rows that have one.
    points: Vec<f64>,
    /// The rows' cells as CSV, one row after another.
    text: String,
    rows: Vec<WaitingRow>,
}

struct WaitingRow {
    number: u64,
    text_end: usize,
    has_point: bool,
}

impl Batch {
    fn is_full(&self) -> bool {
        self.text.len() + size_of_val(self.points.as_slice()) > BATCH_BYTES
    }
}

struct Answers<'a> {
    function: &'a Function,
    axes: &'a [String],
    /// Each axis's column.
    columns: Vec<usize>,
    with_gradients: bool,
    batch: Batch,
    rows: u64,
    unanswered: u64,
    first_cause: Option<String>,
}

impl Answers<'_> {
    fn add(&mut self, row: &Row) {
        let points = &mut self.batch.points;
        let start = points.len();
        points.extend(self.columns.iter().map_while(|&column| row.value(column)));
        let has_point = self.function.check_point(&points[start..]).is_ok();
        self.rows += 1;
        if !has_point {
            points.truncate(start);
            self.unanswered += 1;
            self.first_cause = self.first_cause.take().or_else(|| self.cause(row));
        }

        let Batch { text, rows, .. } = &mut self.batch;
        for (column, cell) in row.cells.iter().enumerate() {
            // Numbers in another style are written in ours; all else is copied.
            let is_restyled = cell.contains([',', '−', '–'])
                || (cell.contains(['d', 'D']) && self.columns.contains(&column));
            match is_restyled.then(|| row.value(column)).flatten() {
                Some(number) => push_cell(text, &format!("{number:?}")),
                None => push_cell(text, cell),
            }
        }
        rows.push(WaitingRow { number: row.number, text_end: text.len(), has_point });
    }

    /// Why `row` cannot be answered.
    fn cause(&self, row: &Row) -> Option<String> {
        let numbers = self.columns.iter().zip(self.axes).map(|(&column, axis)| row.number(column, axis));
        match numbers.collect::<std::io::Result<Vec<f64>>>() {
            Ok(point) => {
                check_point(self.function, &point).err().map(|cause| format!("{}: {cause}", row.place()))
            }
            Err(cause) => Some(cause.to_string()),
        }
    }

    fn flush(&mut self, doubts: &mut Doubts) -> Result<()> {
        let Batch { points, text, rows } = std::mem::take(&mut self.batch);
        let evaluation = self.function.evaluate(&points, self.with_gradients)?;
        let mut values = evaluation.values.iter();
        let mut gradients = evaluation.gradients.chunks(self.axes.len());
        let mut output = String::new();
        let mut start = 0;
        for row in rows {
            output += &text[start..row.text_end];
            start = row.text_end;
            if row.has_point
                && let Some(value) = values.next()
            {
                doubts.note(value, || format!("in row {}", row.number));
                let _ = write!(output, "{:?}", value.value);
                gradients.next().into_iter().flatten().for_each(|slope| output += &format!(",{slope:?}"));
            } else if self.with_gradients {
                output += &",".repeat(self.axes.len());
            }
            output.push('\n');
        }
        print(&output)
    }

    fn shortfall(&self) -> Option<String> {
        let Self { rows, unanswered, .. } = self;
        if *rows == 0 {
            return Some("it has no row of numbers to evaluate".into());
        }
        let cause = self.first_cause.as_ref()?;
        Some(format!("u is left empty in {unanswered} of {rows} rows; the first is {cause}"))
    }
}
