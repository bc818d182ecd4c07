use std::io;

use crate::error::invalid;
use crate::number::Decimal;

/// A row of a table's data.
pub struct Row {
    /// The line of the file, and the row of the data, both from 1.
    pub line: u64,
    pub number: u64,
    /// As many as the table is wide. The last holds any that are too many.
    pub cells: Vec<String>,
    /// Why the cells cannot be matched to the columns, if they cannot.
    pub(crate) misfit: Option<String>,
    pub(crate) decimal: Decimal,
}

impl Row {
    pub fn place(&self) -> String {
        format!("row {} (line {})", self.number, self.line)
    }

    /// Fails if the cells cannot be matched to the columns.
    pub fn check(&self) -> io::Result<()> {
        self.misfit.as_ref().map_or(Ok(()), |misfit| Err(invalid(format!("{} {misfit}", self.place()))))
    }

    /// A finite number, if the cell has one.
    pub fn value(&self, column: usize) -> Option<f64> {
        self.decimal.read(&self.cells[column]).ok().filter(|_| self.misfit.is_none())
    }

    /// The error names the place, the cell and the cause.
    pub fn number(&self, column: usize, name: &str) -> io::Result<f64> {
        self.check()?;
        let shown = || self.cells[column].chars().take(40).flat_map(char::escape_debug).collect::<String>();
        self.decimal
            .read(&self.cells[column])
            .map_err(|cause| invalid(format!("{}, column {name}: `{}` {cause}", self.place(), shown())))
    }
}
