//! A table of numbers, read a row at a time.

use std::borrow::Cow;
use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use crate::error::invalid;
use crate::layout::{Layout, reader, split};
use crate::number::{Decimal, looks_numeric};
use crate::text::normalised;

/// The layout is judged from this much of the start. It is also the longest row.
const MAX_ROW_BYTES: usize = 2 << 20;

/// Fails once too much has been read since the last row ended, which an unclosed quote would cause.
struct Bounded<'a> {
    source: Box<dyn Read + 'a>,
    since_row: Rc<Cell<usize>>,
}

impl Read for Bounded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.since_row.get() > MAX_ROW_BYTES {
            return Err(invalid(format!(
                "a row is longer than the limit of {MAX_ROW_BYTES} bytes; is a quote left open?"
            )));
        }
        self.source.read(buffer).inspect(|read| self.since_row.set(self.since_row.get() + read))
    }
}

pub struct Table<'a> {
    /// The column names, if there is a header.
    pub header: Option<Vec<String>>,
    pub width: usize,
    /// What was passed over above the data, for the user to be told.
    pub notes: Vec<String>,
    reader: csv::Reader<Bounded<'a>>,
    since_row: Rc<Cell<usize>>,
    record: csv::ByteRecord,
    delimiter: u8,
    row: Row,
    /// The first line that is not UTF-8.
    guessed_line: Option<u64>,
}

pub struct Row {
    /// The line of the file, and the row of the data, both from 1.
    pub line: u64,
    pub number: u64,
    /// As many as the table is wide.
    pub cells: Vec<String>,
    decimal: Decimal,
}

impl Row {
    pub fn place(&self) -> String {
        format!("row {} (line {})", self.number, self.line)
    }

    /// False for plain text; true also for a number in a style that cannot be read.
    pub fn may_be_number(&self, column: usize) -> bool {
        looks_numeric(&self.cells[column])
    }

    pub fn value(&self, column: usize) -> Option<f64> {
        self.decimal.read(&self.cells[column]).ok()
    }

    /// The error names the place, the cell and the cause.
    pub fn number(&self, column: usize, name: &str) -> io::Result<f64> {
        let shown = || self.cells[column].chars().take(40).flat_map(char::escape_debug).collect::<String>();
        self.decimal
            .read(&self.cells[column])
            .map_err(|cause| invalid(format!("{}, column {name}: `{}` {cause}", self.place(), shown())))
    }
}

impl<'a> Table<'a> {
    pub fn open(source: impl Read + 'a) -> io::Result<Self> {
        let (mut source, mut start) = (normalised(source)?, Vec::new());
        source.by_ref().take(MAX_ROW_BYTES as u64).read_to_end(&mut start)?;
        let whole_lines = start.iter().rposition(|&byte| byte == b'\n').map_or(start.len(), |last| last + 1);
        let Layout { delimiter, decimal, preamble, header, width } = Layout::of(&start[..whole_lines]);
        if width == 0 {
            return Err(invalid("it is empty"));
        }
        let since_row = Rc::new(Cell::new(0));
        let source =
            Bounded { source: Box::new(io::Cursor::new(start).chain(source)), since_row: since_row.clone() };
        let (reader, record, row) = (
            reader(source, delimiter),
            csv::ByteRecord::new(),
            Row { line: 0, number: 0, cells: Vec::new(), decimal },
        );
        let mut table = Self {
            header: None,
            width,
            notes: Vec::new(),
            reader,
            since_row,
            record,
            delimiter,
            row,
            guessed_line: None,
        };
        for index in 0..preamble {
            table.advance()?;
            let mut cells = table.row.cells.clone();
            if Some(index) == header {
                // NumPy writes its header as a comment.
                if let Some(name) = cells
                    .first()
                    .and_then(|first| first.strip_prefix('#'))
                    .filter(|name| !name.is_empty() || cells.len() > width)
                {
                    cells[0] = name.trim().into();
                    cells.drain(..usize::from(cells[0].is_empty()));
                }
                (table.width, table.header) = (cells.len(), Some(cells));
            } else if table.notes.len() < 20 {
                let text: String = cells.join(" ").chars().take(60).flat_map(char::escape_debug).collect();
                table.notes.push(format!(
                    "line {} is neither the header nor data, and was skipped: {text}",
                    table.row.line
                ));
            }
        }
        Ok(table)
    }

    /// Reads the next record that is not empty.
    fn advance(&mut self) -> io::Result<bool> {
        loop {
            self.since_row.set(0);
            if !self
                .reader
                .read_byte_record(&mut self.record)
                .map_err(|cause| invalid(format!("after line {}: {cause}", self.row.line)))?
            {
                return Ok(false);
            }
            split(&self.record, self.delimiter, &mut self.row.cells);
            self.row.line = self.reader.position().line().saturating_sub(1);
            if !self.record.as_slice().is_ascii()
                && self.record.iter().any(|cell| str::from_utf8(cell).is_err())
            {
                self.guessed_line.get_or_insert(self.row.line);
            }
            if !self.row.cells.is_empty() {
                return Ok(true);
            }
        }
    }

    /// For the rows read so far. A file does not say which code page it is in, and a wrong guess garbles labels.
    pub fn encoding_note(&self) -> Option<String> {
        self.guessed_line.map(|line| {
            format!("line {line} is not UTF-8, so such text was read as Windows-1252; if it looks wrong, save the file as UTF-8")
        })
    }

    pub fn next_row(&mut self) -> io::Result<Option<&Row>> {
        if !self.advance()? {
            return Ok(None);
        }
        self.row.number += 1;
        let (found, width) = (self.row.cells.len(), self.width);
        if found > width {
            let hint = if self.delimiter == b',' {
                "; decimal commas need semicolons between the cells"
            } else {
                ""
            };
            return Err(invalid(format!(
                "{} has {found} cells, but the table has {width} columns{hint}",
                self.row.place()
            )));
        }
        self.row.cells.resize(width, String::new());
        Ok(Some(&self.row))
    }
}

/// A cell that a spreadsheet will show as it is, and not run as a formula.
pub fn as_text(cell: &str) -> Cow<'_, str> {
    if cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && !looks_numeric(cell) {
        format!("'{cell}").into()
    } else {
        cell.into()
    }
}
