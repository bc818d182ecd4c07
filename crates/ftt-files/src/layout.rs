//! Works out a table's delimiter, header and decimal mark from its first part.

use std::io::Read;

use crate::number::{Decimal, looks_numeric};
use crate::text::decode;

/// The records that are looked at.
const SAMPLE: usize = 2000;

pub struct Layout {
    pub delimiter: u8,
    pub decimal: Decimal,
    /// The number of records before the data, not counting empty ones, and which of them is the header.
    pub preamble: usize,
    pub header: Option<usize>,
    pub width: usize,
}

pub fn reader<R: Read>(source: R, delimiter: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(1 << 16)
        .from_reader(source)
}

/// Refills `cells` with a record's trimmed text, without the empty cells at its end.
pub fn split(record: &csv::ByteRecord, delimiter: u8, cells: &mut Vec<String>) {
    let mut count = 0;
    for field in record {
        let text = decode(field);
        let text = text.trim_matches(|sign: char| {
            sign.is_whitespace() || matches!(sign, '\u{feff}' | '\u{200b}' | '\u{1a}')
        });
        // The csv reader leaves the quotes of a cell that has spaces before them.
        let text = text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).map_or(text, str::trim);
        if delimiter != b' ' || !text.is_empty() {
            if count == cells.len() {
                cells.push(String::new());
            }
            text.clone_into(&mut cells[count]);
            count += 1;
        }
    }
    cells.truncate(cells[..count].iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
}

fn records(start: &[u8], delimiter: u8) -> Vec<Vec<String>> {
    let cells = |record: csv::ByteRecord| {
        let mut cells = Vec::new();
        split(&record, delimiter, &mut cells);
        cells
    };
    reader(start, delimiter)
        .into_byte_records()
        .map_while(Result::ok)
        .map(cells)
        .filter(|cells| !cells.is_empty())
        .take(SAMPLE)
        .collect()
}

fn has_number(cells: &[String]) -> bool {
    cells.iter().any(|cell| looks_numeric(cell))
}

impl Layout {
    pub fn of(start: &[u8]) -> Self {
        // A comma may be decimal and a space may be anything, so they come last.
        let splits_data = |delimiter: &u8| {
            let records = records(start, *delimiter);
            let split = records.iter().filter(|cells| cells.len() > 1 && has_number(cells)).count();
            let last_splits = records
                .last()
                .is_some_and(|cells| cells.len() > 1 && (has_number(cells) || *delimiter != b' '));
            2 * split > records.len() || (last_splits && records.len() < 10)
        };
        // One column may have decimal commas, but none at the end of a line.
        let otherwise = if start.windows(2).any(|pair| pair == b",\n") { b',' } else { b';' };
        let delimiter = [b'\t', b';', b'|', b',', b' '].into_iter().find(splits_data).unwrap_or(otherwise);
        let records = records(start, delimiter);
        let mut widths: Vec<usize> = records.iter().filter(|cells| has_number(cells)).map(Vec::len).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(records.last().map_or(0, Vec::len));

        // A header names every column, but perhaps not an index in the first.
        let is_header = |cells: &Vec<String>| {
            !has_number(cells)
                && cells.len() >= width
                && cells[1..width.max(1)].iter().all(|cell| !cell.is_empty())
        };
        let is_data = |cells: &Vec<String>| {
            cells.iter().all(|cell| cell.is_empty() || looks_numeric(cell))
                || (has_number(cells) && cells.len() >= width)
        };
        let before_header = |at: usize| {
            !records[at].iter().all(|cell| looks_numeric(cell)) && records.get(at + 1).is_some_and(is_header)
        };
        let preamble = (0..records.len())
            .find(|&at| is_data(&records[at]) && !before_header(at))
            .unwrap_or(records.len());
        let is_units = |cells: &Vec<String>| {
            cells
                .iter()
                .all(|cell| cell.starts_with(['(', '[']) || cell.chars().all(|sign| "-=".contains(sign)))
        };
        let header = records[..preamble].iter().rposition(|cells| is_header(cells) && !is_units(cells));
        // A last line of text that does not fit is still taken as the header if it has several cells, so that the mismatch is reported.
        let header = header.or(preamble
            .checked_sub(1)
            .filter(|&last| records[last].len() > 1 && !records[last][0].starts_with('#')));
        let decimal = Decimal::of(
            records[preamble..].iter().flatten().map(String::as_str),
            if width > 1 { delimiter } else { b',' },
        );
        Self { delimiter, decimal, preamble, header, width }
    }
}
