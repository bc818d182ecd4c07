//! Works out where a table's data start, and its header and decimal mark.

use std::io;

use crate::delimiter;
use crate::error::invalid;
use crate::header::{self, Header};
use crate::number::{Content, Decimal};
use crate::numbered::{self, numbered_columns};
use crate::record::Record;
use crate::sample::Sample;

/// Enough for any title, and few enough to read.
const MAX_NOTES: usize = 20;

pub struct Layout {
    pub delimiter: u8,
    pub decimal: Decimal,
    pub width: usize,
    /// As in [`Sample`].
    pub has_labels_first: bool,
    /// Every row of the sample starts with text.
    pub starts_with_text: bool,
    pub header: Option<Vec<String>>,
    /// The header's cells as the file has them, by which it is known if it comes again.
    pub written_header: Option<Vec<String>>,
    /// The number of records before the data.
    pub preamble: usize,
    /// The text of those that are not the header.
    pub skipped: Vec<String>,
    pub notes: Vec<String>,
}

impl Layout {
    pub fn of(start: &[u8], is_expected: &dyn Fn(&[String]) -> bool) -> io::Result<Self> {
        let sample = Sample::new(start, delimiter::detect(start));
        if sample.width == 0 {
            let cause = if sample.records.is_empty() { "it is empty" } else { "it has nothing but comments" };
            return Err(sample.fault.unwrap_or(invalid(cause)));
        }
        let mut notes = Vec::new();
        let sure_row = first_sure_row(&sample);
        let mut header = header::choose(&sample, sure_row, is_expected);
        if header.as_ref().is_none_or(Header::is_partial) {
            header = numbered_header(&sample, sure_row, &mut notes).or(header);
        }
        let header_index = header.as_ref().map(|header| header.index);
        let written_header = header_index.map(|index| sample.records[index].cells.clone());
        let below_header = header_index.map_or(0, |index| index + 1);
        let preamble = (below_header..sure_row)
            .find(|&index| is_faulty_row(&sample, &sample.records[index], header.is_some()))
            .unwrap_or(sure_row.max(below_header));

        let skipped: Vec<&Record> = (0..preamble)
            .filter(|&index| Some(index) != header_index)
            .map(|at| &sample.records[at])
            .collect();
        notes.extend(skipped.iter().filter(|record| !record.is_marked).take(MAX_NOTES).map(|record| {
            let text: String = record.cells.join(" ").chars().take(60).flat_map(char::escape_debug).collect();
            format!("line {} is neither the header nor data, and was skipped: {text}", record.line)
        }));
        let rows = sample.rows_from(preamble);
        let cells = rows.iter().flat_map(|row| &row.cells).map(String::as_str);
        Ok(Self {
            delimiter: sample.delimiter,
            decimal: Decimal::of(cells, if sample.width > 1 { sample.delimiter } else { b',' }),
            width: header.as_ref().map_or(sample.width, |header| header.names.len()),
            has_labels_first: sample.has_labels_first,
            starts_with_text: rows.iter().all(|row| Content::of(&row.cells[0]) == Content::Text),
            header: header.map(|header| header.names),
            written_header,
            preamble,
            skipped: skipped.iter().map(|record| record.text().into_owned()).collect(),
            notes,
        })
    }
}

fn has_no_text(record: &Record) -> bool {
    record.cells.iter().all(|cell| Content::of(cell) != Content::Text)
}

/// The first record that is beyond doubt a row of data, or else the end. The header is above it.
fn first_sure_row(sample: &Sample) -> usize {
    let is_names = |record: &Record| {
        !record.has_number() && record.cells.len() >= sample.width && sample.has_stray_text(&record.cells)
    };
    let is_sure = |&index: &usize| {
        let record = &sample.records[index];
        // A line such as `Rate,100` may stand above the header.
        let is_above_names =
            || sample.records.get(index + 1).is_some_and(|next| !next.is_marked && is_names(next));
        let is_full = record.cells.len() >= sample.width;
        !sample.is_comment(record)
            && record.has_number()
            && !sample.has_stray_text(&record.cells)
            && if has_no_text(record) { is_full || !is_above_names() } else { is_full && !is_above_names() }
    };
    (0..sample.records.len()).find(is_sure).unwrap_or(sample.records.len())
}

/// Whether a record above the first sure row is a row too, with a cell missing or mistyped.
fn is_faulty_row(sample: &Sample, record: &Record, is_below_header: bool) -> bool {
    if sample.is_comment(record) {
        return false;
    }
    // A ruled line, or the units of numbers that have none.
    let is_ruled = record.cells.iter().all(|cell| cell.chars().all(|sign| "-:".contains(sign)));
    if !sample.has_stray_text(&record.cells) {
        // Labels alone, above a table with no header, are its title.
        return record.cells.is_empty() || (!is_ruled && (is_below_header || has_no_text(record)));
    }
    let is_units = is_below_header && header::is_units(sample, &record.cells);
    // `1 m` is a number gone wrong, and no description of its column.
    let has_quantity = is_below_header
        && record.cells.iter().any(|cell| cell.starts_with(|sign: char| sign.is_ascii_digit()));
    (record.has_number() || has_quantity) && record.cells.len() >= sample.width && !is_units
}

/// The record at `index`, if it numbers the columns. Either way the user is told, since it is a guess.
fn numbered_header(sample: &Sample, index: usize, notes: &mut Vec<String>) -> Option<Header> {
    let record = sample.records.get(index)?;
    let columns = numbered_columns(&record.cells)?;
    let header = Header::numbered(sample, index)?;
    let rows = sample.rows_from(index + 1);
    let line = record.line;
    if record.cells.len() < sample.width || numbered::is_header(record, &columns, &rows) {
        notes.push(format!(
            "line {line} numbers the columns, so it is taken for the header; if it is data, put a header above it"
        ));
        return Some(header);
    }
    if !rows.is_empty() && columns.len() > 1 {
        notes.push(format!(
            "line {line} is taken for data; if it numbers the columns, remove it or name them"
        ));
    }
    None
}
