//! Works out what parts a table's cells.

use crate::number::is_integer;
use crate::record::{Record, SPACES};
use crate::sample::{may_be_labelled, read_records};

/// A comma may be decimal and a space may be anything, so they come last.
pub const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', SPACES];

/// In a file shorter than this the lines above the data may outnumber the rows, so the last line decides.
const FEW_RECORDS: usize = 10;

fn splits_data(start: &[u8], delimiter: u8) -> bool {
    let (mut records, _) = read_records(start, delimiter);
    records.retain(|record| !record.is_marked || may_be_labelled(record));
    let is_split = |record: &&Record| record.cells.len() > 1 && record.has_number();
    let is_mostly_split = |records: &[Record]| 2 * records.iter().filter(is_split).count() > records.len();
    let last_splits =
        records.last().is_some_and(|last| is_split(&last) || (last.cells.len() > 1 && delimiter != SPACES));
    is_mostly_split(&records) || (last_splits && records.len() < FEW_RECORDS)
}

/// `0,5 1,5` could be three cells, but not under a header with two names and no comma.
fn has_decimal_commas_between_spaces(start: &[u8]) -> bool {
    let (records, _) = read_records(start, SPACES);
    let Some((header, rows)) = records.split_first() else { return false };
    let is_decimal = |cell: &String| {
        cell.split_once(',').is_none_or(|(whole, _)| {
            is_integer(whole) && cell.replacen(',', ".", 1).parse::<f64>().is_ok() && !cell.ends_with(',')
        })
    };
    // R's header is one cell short.
    let fits = |row: &Record| {
        (row.cells.len() == header.cells.len() || row.cells.len() == header.cells.len() + 1)
            && row.cells.iter().all(is_decimal)
    };
    header.cells.len() > 1
        && !header.has_number()
        && !header.text().contains([',', ';', '|', '\t'])
        && rows.iter().all(fits)
}

pub fn detect(start: &[u8]) -> u8 {
    // One column may have decimal commas, but none at the end of a line.
    let otherwise = if start.windows(2).any(|pair| pair == b",\n") { b',' } else { b';' };
    match DELIMITERS.into_iter().find(|&delimiter| splits_data(start, delimiter)) {
        Some(b',') if has_decimal_commas_between_spaces(start) => SPACES,
        found => found.unwrap_or(otherwise),
    }
}
