//! `ftt eval` on a table: the rows are copied to standard output, each with its value.

use std::fmt::Write as _;
use std::ops::Range;
use std::path::Path;

use ftt_core::{Function, Solution};
use ftt_files::{Row, Table, as_text};
use rayon::prelude::*;

use super::files;
use super::output::{print, tell, telling};
use crate::doubts::Doubts;
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::names::listed;
use crate::query::{Answers, Query};
use crate::{axis_columns, model, point_columns};

/// Rows are evaluated together until they hold this many bytes: in ten dimensions, enough for several threads.
const BATCH_BYTES: usize = 6 << 20;

/// A thread writes out this many rows at a time.
const WRITTEN_TOGETHER: usize = 1024;

/// Says why `point` has no answer, and whether `--extrapolate` would give one.
pub fn check_point(query: &Query, point: &[f64]) -> Result<()> {
    query.check(point).map_err(|cause| {
        let would_help =
            query.function().extrapolating().is_some_and(|unbounded| unbounded.check_point(point).is_ok());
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
    let (form, axes) = point_columns::find(&table, solution).map_err(Failure::in_file(path))?;
    let query = Query::new(solution, function, form).with_gradients(with_gradients)?;
    if query.is_averaged() {
        tell([Message::Note(format!(
            "no column is a parameter ({}), so the values are the mean and the deviation",
            listed(&solution.report.random_parameters)
        ))]);
    }
    if let Some(span) =
        solution.report.time.as_ref().filter(|_| solution.history().is_some() && !form.has_time)
    {
        tell([Message::Note(format!(
            "no column is t, so the values are those at the end, t = {}",
            span.reached
        ))]);
    }
    let target = solution.report.target.as_deref();
    let columns = telling(|messages| axis_columns::find(&table, &axes, target, messages))
        .map_err(Failure::in_file(path))?;
    // With no header, any column besides the variables is one of labels, and stands first.
    let made_up = || [vec![String::new(); table.width - axes.len()], axes.clone()].concat();
    let headings = query.headings(&axes);
    print(&header_line(table.header.clone().unwrap_or_else(made_up), &headings))?;

    let mut reader = Reader {
        query: &query,
        axes: &axes,
        columns,
        rows: 0,
        unanswered: 0,
        first_cause: None,
        ending: None,
    };
    let mut batch = reader.next_batch(&mut table);
    // The rows before a fault in the file are still written.
    while !batch.rows.is_empty() {
        let mut answered = Ok(());
        let next = rayon::in_place_scope(|scope| {
            scope.spawn(|_| answered = batch.answer(&query, headings.len() - 1, doubts));
            reader.next_batch(&mut table)
        });
        answered?;
        batch = next;
    }
    tell(table.closing_notes().into_iter().map(Message::Note));
    reader.ending.take().transpose().map_err(Failure::in_file(path))?;
    reader.shortfall(&headings[0]).map_or(Ok(()), |shortfall| Err(Failure::in_file(path)(shortfall)))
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

/// Most cells are such, and need no closer look: they have nothing to quote, restyle or keep from a spreadsheet.
fn is_plain_number(cell: &str) -> bool {
    let digits = cell.strip_prefix('-').unwrap_or(cell);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    !whole.is_empty() && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
}

fn header_line(mut names: Vec<String>, added: &[String]) -> String {
    // With two columns of one name, most readers would take the input's for ours.
    for name in names.iter_mut().filter(|name| added.contains(name)) {
        tell([Message::Note(format!("the input's column {name} is written as {name}_input"))]);
        *name += "_input";
    }
    let mut line = String::new();
    names.iter().chain(added).for_each(|name| push_cell(&mut line, name));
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
    text: Range<usize>,
    /// Its place among the points, if it has one.
    point: Option<usize>,
}

impl Batch {
    fn is_full(&self) -> bool {
        self.text.len() + size_of_val(self.points.as_slice()) + size_of_val(self.rows.as_slice())
            > BATCH_BYTES
    }

    /// Each value has this many `further` numbers.
    fn answer(&self, query: &Query, further: usize, doubts: &mut Doubts) -> Result<()> {
        let answers = query.answer(&self.points)?;
        for (row, value) in self.rows.iter().filter(|row| row.point.is_some()).zip(&answers.values) {
            doubts.note(value, || format!("in row {}", row.number));
        }
        let parts = self.rows.par_chunks(WRITTEN_TOGETHER).map(|rows| self.lines(rows, &answers, further));
        parts.collect::<Vec<_>>().iter().try_for_each(|part| print(part))
    }

    /// The `rows`, each followed by its value and this many `further` numbers.
    fn lines(&self, rows: &[WaitingRow], answers: &Answers, further: usize) -> String {
        let mut lines = String::new();
        for row in rows {
            lines += &self.text[row.text.clone()];
            match row.point {
                Some(point) => {
                    let _ = write!(lines, "{:?}", answers.values[point].value);
                    for number in &answers.further[point * further..][..further] {
                        let _ = write!(lines, ",{number:?}");
                    }
                }
                None => lines += &",".repeat(further),
            }
            lines.push('\n');
        }
        lines
    }
}

/// Gathers the next rows while the last ones are answered.
struct Reader<'a> {
    query: &'a Query<'a>,
    axes: &'a [String],
    /// Each axis's column.
    columns: Vec<usize>,
    rows: u64,
    unanswered: u64,
    first_cause: Option<String>,
    /// How the table ended, once it has.
    ending: Option<std::io::Result<()>>,
}

impl Reader<'_> {
    /// It is empty once the table has ended.
    fn next_batch(&mut self, table: &mut Table) -> Batch {
        let mut batch = Batch::default();
        while self.ending.is_none() && !batch.is_full() {
            match table.next_row() {
                Ok(Some(row)) => self.add(row, &mut batch),
                ending => self.ending = Some(ending.map(drop)),
            }
        }
        batch
    }

    fn add(&mut self, row: &Row, Batch { points, text, rows }: &mut Batch) {
        let start = points.len();
        points.extend(self.columns.iter().map_while(|&column| row.value(column)));
        let has_point = points.len() == start + self.axes.len() && self.query.check(&points[start..]).is_ok();
        self.rows += 1;
        if !has_point {
            points.truncate(start);
            self.unanswered += 1;
            self.first_cause = self.first_cause.take().or_else(|| self.cause(row));
        }

        let text_start = text.len();
        for (column, cell) in row.cells.iter().enumerate() {
            if is_plain_number(cell) {
                *text += cell;
                text.push(',');
                continue;
            }
            // Numbers in another style are written in ours; all else is copied.
            let is_restyled = cell.contains([',', '−', '–'])
                || (cell.contains(['d', 'D']) && self.columns.contains(&column));
            match is_restyled.then(|| row.value(column)).flatten() {
                Some(number) => push_cell(text, &format!("{number:?}")),
                None => push_cell(text, cell),
            }
        }
        let point = has_point.then(|| start / self.axes.len());
        rows.push(WaitingRow { number: row.number, text: text_start..text.len(), point });
    }

    /// Why `row` cannot be answered.
    fn cause(&self, row: &Row) -> Option<String> {
        let numbers = self.columns.iter().zip(self.axes).map(|(&column, axis)| row.number(column, axis));
        match numbers.collect::<std::io::Result<Vec<f64>>>() {
            Ok(point) => {
                check_point(self.query, &point).err().map(|cause| format!("{}: {cause}", row.place()))
            }
            Err(cause) => Some(cause.to_string()),
        }
    }

    fn shortfall(&self, heading: &str) -> Option<String> {
        let Self { rows, unanswered, .. } = self;
        if *rows == 0 {
            return Some("it has no row of numbers to evaluate".into());
        }
        let cause = self.first_cause.as_ref()?;
        Some(format!("{heading} is left empty in {unanswered} of {rows} rows; the first is {cause}"))
    }
}
