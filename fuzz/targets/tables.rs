//! A table: cell by cell as `ftt eval` reads it, and whole as `ftt fit` does.

#![no_main]

use ftt_cli::fit::{self, Choice};
use ftt_files::{Table, as_text};

fn read_cells(bytes: &[u8]) -> std::io::Result<()> {
    let mut table = Table::open(bytes)?;
    let width = table.width;
    assert!(table.header.as_ref().is_none_or(|header| header.len() == width));
    while let Some(row) = table.next_row()? {
        assert_eq!(row.cells.len(), width);
        for (column, cell) in row.cells.iter().enumerate() {
            assert!(row.number(column, &as_text(cell)).ok().is_none_or(f64::is_finite));
        }
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = read_cells(bytes);
    for choice in [Choice::default(), Choice { target: Some("y"), variables: Some("1,x") }] {
        if let Ok(data) = fit::read(bytes, choice, &mut Vec::new()) {
            assert!(data.points.len().is_multiple_of(data.values.len()));
            assert!(data.points.iter().chain(&data.values).all(|number| number.is_finite()));
        }
    }
});
