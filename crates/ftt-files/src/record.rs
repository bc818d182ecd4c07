//! Lines into cells, by RFC 4180.
//!
//! The csv crate is not used: it takes an unclosed quote for a cell that runs to the end of the file, and it lets
//! a quote in a comment open a cell.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use crate::error::invalid;
use crate::number::Content;
use crate::text::decode;

pub const MAX_ROW_BYTES: usize = 2 << 20;

/// As a delimiter, this stands for any run of spaces and tabs.
pub const SPACES: u8 = b' ';

/// The last is the fence round a table that was copied from Markdown.
const COMMENT_MARKS: [&str; 4] = ["#", "%", "//", "```"];

/// One line, or several if a quoted cell runs on.
#[derive(Clone, Default)]
pub struct Record {
    /// Where it starts, from 1.
    pub line: u64,
    /// Trimmed, and without the empty ones at the end.
    pub cells: Vec<String>,
    /// The number of cells, with the empty ones at the end.
    pub written: usize,
    /// It starts as a comment does. A label such as `#7` does too.
    pub is_marked: bool,
    bytes: Vec<u8>,
}

impl Record {
    /// `text` as one line on its own. An unclosed quote leaves no cells.
    pub fn of_line(text: &str, delimiter: u8) -> Self {
        let mut record = Self::default();
        Records::new(text.as_bytes(), delimiter).read(&mut record).map_or(Self::default(), |_| record)
    }

    pub fn text(&self) -> Cow<'_, str> {
        decode(self.bytes.trim_ascii())
    }

    pub fn uncommented(&self) -> String {
        self.text().trim_start_matches(['#', '%', '/']).trim().to_owned()
    }

    pub fn is_utf8(&self) -> bool {
        self.bytes.is_ascii() || str::from_utf8(&self.bytes).is_ok()
    }

    pub fn is_indented(&self) -> bool {
        self.bytes.starts_with(b" ")
    }

    pub fn starts_with_quote(&self) -> bool {
        self.bytes.trim_ascii_start().starts_with(b"\"")
    }

    pub fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| Content::of(cell) == Content::Number)
    }

    /// The cells that single spaces part, which is how pandas writes an empty one between spaces.
    pub fn single_spaced(&self) -> Vec<String> {
        let line = decode(&self.bytes);
        line.trim_end_matches('\n').split(' ').map(|cell| cell.trim_matches('"').to_owned()).collect()
    }

    /// Its lines, if a quoted cell made it several.
    pub fn joined_lines(&self) -> Option<impl Iterator<Item = Cow<'_, str>>> {
        let bytes = self.bytes.trim_ascii_end();
        bytes.contains(&b'\n').then(|| bytes.split(|&byte| byte == b'\n').map(decode))
    }

    fn push(&mut self, cell: &[u8]) {
        let is_padding =
            |sign: char| sign.is_whitespace() || matches!(sign, '\u{feff}' | '\u{200b}' | '\u{1a}');
        // The strings of the record before are used again.
        if self.written == self.cells.len() {
            self.cells.push(String::new());
        }
        decode(cell).trim_matches(is_padding).clone_into(&mut self.cells[self.written]);
        self.written += 1;
    }
}

pub struct Records<R> {
    source: R,
    delimiter: u8,
    lines_read: u64,
    cell: Vec<u8>,
}

impl<R: BufRead> Records<R> {
    pub fn new(source: R, delimiter: u8) -> Self {
        Self { source, delimiter, lines_read: 0, cell: Vec::new() }
    }

    /// Refills `record` with the next one that is not empty. False at the end.
    pub fn read(&mut self, record: &mut Record) -> io::Result<bool> {
        loop {
            record.bytes.clear();
            record.line = self.lines_read + 1;
            if !self.append_line(record)? {
                return Ok(false);
            }
            self.split(record)?;
            // A lone pair of quotes is how a table of one column marks a missing value.
            if !record.cells.is_empty() || record.bytes == b"\"\"\n" {
                return Ok(true);
            }
        }
    }

    /// Afterwards the record's bytes end with a line end. False at the end of the file.
    fn append_line(&mut self, record: &mut Record) -> io::Result<bool> {
        let room = (MAX_ROW_BYTES + 1).saturating_sub(record.bytes.len()) as u64;
        let read = self.source.by_ref().take(room).read_until(b'\n', &mut record.bytes);
        if read.map_err(|cause| invalid(format!("after line {}: {cause}", self.lines_read)))? == 0 {
            return Ok(false);
        }
        if record.bytes.len() > MAX_ROW_BYTES {
            return Err(invalid(format!(
                "line {}: the row is longer than the limit of {MAX_ROW_BYTES} bytes; is a quote left open?",
                record.line
            )));
        }
        if !record.bytes.ends_with(b"\n") {
            record.bytes.push(b'\n');
        }
        self.lines_read += 1;
        Ok(true)
    }

    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || (self.delimiter == SPACES && byte == b'\t')
    }

    fn skip_padding(&self, bytes: &[u8], from: usize) -> usize {
        let is_padding = |byte: &&u8| **byte == b' ' || (**byte == b'\t' && self.delimiter != b'\t');
        from + bytes[from..].iter().take_while(is_padding).count()
    }

    fn split(&mut self, record: &mut Record) -> io::Result<()> {
        // Files that were joined have a byte-order mark where each began.
        if record.bytes.starts_with("\u{feff}".as_bytes()) {
            record.bytes.drain(..'\u{feff}'.len_utf8());
        }
        let start = record.bytes.trim_ascii_start();
        record.is_marked = COMMENT_MARKS.iter().any(|mark| start.starts_with(mark.as_bytes()));
        record.written = 0;
        let mut at = 0;
        loop {
            at = self.skip_padding(&record.bytes, at);
            if self.delimiter == SPACES && record.bytes[at] == b'\n' {
                break;
            }
            self.cell.clear();
            if record.bytes[at] == b'"' {
                at = self.read_quoted(record, at + 1)?;
            }
            let length = record.bytes[at..].iter().take_while(|&&byte| !self.ends_cell(byte)).count();
            self.cell.extend(&record.bytes[at..at + length]);
            record.push(&self.cell);
            at += length;
            if record.bytes[at] == b'\n' {
                break;
            }
            at += 1;
        }
        let last_filled = record.cells[..record.written].iter().rposition(|cell| !cell.is_empty());
        record.cells.truncate(last_filled.map_or(0, |last| last + 1));
        // `#N/A` is a spreadsheet's missing value.
        record.is_marked = record.is_marked
            && record.cells.first().is_some_and(|first| Content::of(first) != Content::Missing);
        Ok(())
    }

    /// Reads from just after an opening quote, and returns the place just after the closing one.
    fn read_quoted(&mut self, record: &mut Record, mut at: usize) -> io::Result<usize> {
        let opening_line = self.lines_read;
        let unclosed = || {
            invalid(format!(
                "line {opening_line}: a quote is opened and not closed, so the rows after it cannot be read; close or remove it"
            ))
        };
        loop {
            if record.bytes[at] == b'\n' && record.is_marked {
                return Ok(at);
            }
            if record.bytes[at] == b'\n' && !self.append_line(record)? {
                return Err(unclosed());
            }
            match record.bytes[at..] {
                [b'"', b'"', ..] => at += 1,
                // R's `write.table` puts a backslash before a quote.
                [b'\\', b'"', ..] if self.delimiter == SPACES => at += 1,
                [b'"', ..] => break,

                _ => {}
            }
            self.cell.push(record.bytes[at]);
            at += 1;
        }
        // A quote on a later line with text after it opens another cell, and does not close this one.
        let after = at + 1;
        let is_at_end = [after, self.skip_padding(&record.bytes, after)]
            .iter()
            .any(|&place| self.ends_cell(record.bytes[place]));
        if self.lines_read > opening_line && !is_at_end {
            return Err(unclosed());
        }
        Ok(after)
    }
}
