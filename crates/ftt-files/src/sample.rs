//! The first part of a table, from which its layout is judged.

use std::io;

use crate::number::Content;
use crate::record::{Record, Records};

/// The records that are looked at, comments aside.
const SAMPLE_RECORDS: usize = 2000;

pub struct Sample {
    pub records: Vec<Record>,
    /// Why the records end early, if they do.
    pub fault: Option<io::Error>,
    pub delimiter: u8,
    /// The number of cells in a row of data.
    pub width: usize,
    /// Whether each column holds numbers.
    pub numeric: Vec<bool>,
    /// The first column holds no number, so that a line that starts as `#7` does may be a row.
    pub has_labels_first: bool,
}

/// Whether a record is a comment, in a table of this width.
pub fn is_comment(record: &Record, has_labels_first: bool, width: usize) -> bool {
    record.is_marked && !(has_labels_first && may_be_labelled(record) && record.written >= width)
}

/// As in `#7,0.5`, and not as in `# rows: 40` or `#rows: 40`.
pub fn may_be_labelled(record: &Record) -> bool {
    let label = record.cells.first().map_or("", |first| first.trim_start_matches(['#', '%', '/']));
    label.starts_with(char::is_alphanumeric) && !label.ends_with(':') && record.has_number()
}

fn median(values: impl Iterator<Item = usize>) -> Option<usize> {
    let mut values: Vec<usize> = values.collect();
    values.sort_unstable();
    values.get(values.len() / 2).copied()
}

impl Sample {
    pub fn new(start: &[u8], delimiter: u8) -> Self {
        let (records, fault) = read_records(start, delimiter);
        let rows_where = |wanted: &dyn Fn(&Record) -> bool| -> Vec<&Record> {
            records.iter().filter(|record| record.has_number() && wanted(record)).collect()
        };
        let mut rows = rows_where(&|record| !record.is_marked);
        let has_labels_first = rows.iter().all(|row| Content::of(&row.cells[0]) != Content::Number);
        if has_labels_first {
            rows = rows_where(&|record| !record.is_marked || may_be_labelled(record));
        }
        // What stands above the data has ended by the middle.
        let body = &rows[rows.len() / 2..];

        let last_unmarked = records.iter().rfind(|record| !record.is_marked);
        let usual = median(rows.iter().map(|row| row.cells.len()))
            .unwrap_or(last_unmarked.map_or(0, |record| record.cells.len()));
        // The last column may be empty in most rows.
        let written = median(body.iter().map(|row| row.written)).unwrap_or(0);
        let lengths = body.iter().map(|row| row.cells.len());
        let width = lengths.filter(|&length| length <= written).fold(usual, usize::max);

        let is_numeric = |column: usize| {
            let contents = body.iter().filter_map(|row| row.cells.get(column)).map(|cell| Content::of(cell));
            let count = |wanted: Content| contents.clone().filter(|&content| content == wanted).count();
            body.is_empty() || count(Content::Number) > count(Content::Text)
        };
        let numeric = (0..width).map(is_numeric).collect();
        Self { records, fault, delimiter, width, numeric, has_labels_first }
    }

    pub fn is_comment(&self, record: &Record) -> bool {
        is_comment(record, self.has_labels_first, self.width)
    }

    /// Whether text stands where the data have numbers.
    pub fn has_stray_text(&self, cells: &[String]) -> bool {
        cells.iter().zip(&self.numeric).any(|(cell, &numeric)| numeric && Content::of(cell) == Content::Text)
    }

    /// The records with numbers in them, from the one at `index` on.
    pub fn rows_from(&self, index: usize) -> Vec<&Record> {
        self.records[index..]
            .iter()
            .filter(|record| !self.is_comment(record) && record.has_number())
            .collect()
    }
}

pub fn read_records(start: &[u8], delimiter: u8) -> (Vec<Record>, Option<io::Error>) {
    let mut reader = Records::new(start, delimiter);
    let mut records = Vec::new();
    let mut unmarked = 0;
    while unmarked < SAMPLE_RECORDS {
        let mut record = Record::default();
        match reader.read(&mut record) {
            Ok(true) => unmarked += usize::from(!record.is_marked),
            ended => return (records, ended.err()),
        }
        records.push(record);
    }
    (records, None)
}
