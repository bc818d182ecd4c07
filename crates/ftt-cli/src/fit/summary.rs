//! The rows of totals and means that a spreadsheet puts under its data.

use ftt_files::Row;

const LABELS: [&str; 10] =
    ["total", "totals", "grand total", "sum", "mean", "average", "median", "std", "min", "max"];

#[derive(Default)]
pub struct Summary {
    /// The number of rows before the latest run of rows with such a label, and the place of its first.
    start: Option<(usize, String)>,
    /// Such a label stood among the data, so it is the name of a case.
    is_case_name: bool,
}

impl Summary {
    pub fn see(&mut self, row: &Row) {
        let first =
            row.cells.iter().find(|cell| !cell.is_empty()).map_or("", |cell| cell.trim_end_matches(':'));
        if LABELS.iter().any(|label| label.eq_ignore_ascii_case(first)) {
            self.start
                .get_or_insert_with(|| (row.number as usize - 1, format!("{}, `{first}`", row.place())));
        } else {
            self.is_case_name |= self.start.take().is_some();
        }
    }

    /// The number of rows of data, and a note, if the table ended with a summary.
    pub fn found(self) -> Option<(usize, String)> {
        let (rows, place) = self.start.filter(|(rows, _)| *rows > 0 && !self.is_case_name)?;
        Some((rows, format!("the table is taken to end before {place}, which sums it up")))
    }
}
