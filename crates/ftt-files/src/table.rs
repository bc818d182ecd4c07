//! A table of numbers, read a row at a time.

use std::io::{self, BufRead, BufReader, Read};

use crate::error::invalid;
use crate::layout::Layout;
use crate::record::{MAX_ROW_BYTES, Record, Records, SPACES};
use crate::row::Row;
use crate::sample::is_comment;
use crate::text::normalised;

pub struct Table<'a> {
    /// The column names, if there is a header. A column may have none.
    pub header: Option<Vec<String>>,
    pub width: usize,
    /// How the lines above the data were understood, for the user to be told.
    pub notes: Vec<String>,
    layout: Layout,
    records: Records<Box<dyn BufRead + 'a>>,
    record: Record,
    row: Row,
    not_utf8: Lines,
    comments: Lines,
    repeated_headers: Lines,
    short_rows: Lines,
}

/// The lines of one kind that have been met.
#[derive(Default)]
struct Lines {
    count: u64,
    first: u64,
}

impl Lines {
    fn add(&mut self, line: u64) {
        if self.count == 0 {
            self.first = line;
        }
        self.count += 1;
    }

    fn note(&self, what: &str) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("line {} {what}", self.first)),
            count => Some(format!("line {} {what}; likewise {} more", self.first, count - 1)),
        }
    }
}

impl<'a> Table<'a> {
    pub fn open(source: impl Read + 'a) -> io::Result<Self> {
        Self::open_expecting(source, &|_| false)
    }

    /// Where several lines could be the header, one whose names are expected is taken.
    pub fn open_expecting(
        source: impl Read + 'a,
        is_expected: &dyn Fn(&[String]) -> bool,
    ) -> io::Result<Self> {
        let mut source = normalised(source)?;
        let mut start = Vec::new();
        source.by_ref().take(MAX_ROW_BYTES as u64).read_to_end(&mut start)?;
        let whole_lines = start.iter().rposition(|&byte| byte == b'\n').map_or(start.len(), |last| last + 1);
        let mut layout = Layout::of(&start[..whole_lines], is_expected)?;
        let source = BufReader::with_capacity(1 << 16, io::Cursor::new(start).chain(source));
        let mut table = Self {
            header: layout.header.take(),
            width: layout.width,
            notes: std::mem::take(&mut layout.notes),
            records: Records::new(Box::new(source), layout.delimiter),
            record: Record::default(),
            row: Row { line: 0, number: 0, cells: Vec::new(), misfit: None, decimal: layout.decimal },
            layout,
            not_utf8: Lines::default(),
            comments: Lines::default(),
            repeated_headers: Lines::default(),
            short_rows: Lines::default(),
        };
        for _ in 0..table.layout.preamble {
            table.advance()?;
        }
        Ok(table)
    }

    /// Whether the first column has text in every row that the layout was judged from.
    pub fn starts_with_text(&self) -> bool {
        self.layout.starts_with_text
    }

    /// The titles and comments above the data.
    pub fn skipped_lines(&self) -> &[String] {
        &self.layout.skipped
    }

    /// What the user should know of the rows read so far.
    pub fn closing_notes(&self) -> Vec<String> {
        let notes = [
            // A file does not say which code page it is in, and a wrong guess garbles labels.
            self.not_utf8.note(
                "is not UTF-8, so such text was read as Windows-1252 (if it looks wrong, save the file as UTF-8)",
            ),
            self.comments.note("is a comment, and was skipped"),
            self.repeated_headers.note("repeats the header, and was skipped"),
            self.short_rows.note("has too few cells, which were taken for the first columns"),
        ];
        notes.into_iter().flatten().collect()
    }

    fn advance(&mut self) -> io::Result<bool> {
        let has_more = self.records.read(&mut self.record)?;
        if has_more && !self.record.is_utf8() {
            self.not_utf8.add(self.record.line);
        }
        if has_more && self.has_swallowed_rows() {
            return Err(invalid(format!(
                "line {}: a quote is not closed on its line, and takes the rows after it into one cell; close or remove it",
                self.record.line
            )));
        }
        Ok(has_more)
    }

    /// Two stray quotes, such as ditto marks, make a sound cell of all the rows between them.
    fn has_swallowed_rows(&self) -> bool {
        let is_row = |line: &str| {
            let record = Record::of_line(&line.replace('"', "'"), self.layout.delimiter);
            record.written == self.width && record.has_number()
        };
        self.record.joined_lines().is_some_and(|mut lines| lines.all(|line| line.is_empty() || is_row(&line)))
    }

    pub fn next_row(&mut self) -> io::Result<Option<&Row>> {
        while self.advance()? {
            if is_comment(&self.record, self.layout.has_labels_first, self.width) {
                self.comments.add(self.record.line);
            } else if self.layout.written_header.as_ref() == Some(&self.record.cells) {
                self.repeated_headers.add(self.record.line);
            } else {
                self.fill_row();
                return Ok(Some(&self.row));
            }
        }
        Ok(None)
    }

    fn fill_row(&mut self) {
        let Self { row, record, width, .. } = self;
        let delimiter = self.layout.delimiter;
        row.number += 1;
        row.line = record.line;
        row.misfit = None;
        std::mem::swap(&mut row.cells, &mut record.cells);
        if row.cells.get(*width).is_some_and(|surplus| surplus.starts_with('#')) {
            row.cells.truncate(*width);
        }

        let found = row.cells.len();
        if found > *width {
            let hint =
                if delimiter == b',' { "; decimal commas need semicolons between the cells" } else { "" };
            row.misfit = Some(format!("has {found} cells, but the table has {width} columns{hint}"));
            let rest = row.cells.split_off(*width - 1).join(&char::from(delimiter).to_string());
            row.cells.push(rest);
        } else if found < *width && delimiter == SPACES {
            match record.single_spaced() {
                cells if cells.len() == *width => row.cells = cells,
                _ => self.short_rows.add(record.line),
            }
        }
        row.cells.resize(*width, String::new());
    }
}
