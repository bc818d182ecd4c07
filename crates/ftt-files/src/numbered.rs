//! Tells a header of numbers, `0,1,2` as pandas writes it, from a row of data with those values.

use crate::number::{Content, is_integer};
use crate::record::Record;

/// Fewer rows say nothing about how a column is usually written.
const ENOUGH_ROWS: usize = 5;

/// Data hardly ever start with this many numbers that count from 0.
const UNLIKELY_COUNT: usize = 4;

/// The columns that hold numbers, if those are 0, 1, 2, … in plain digits.
pub fn numbered_columns(cells: &[String]) -> Option<Vec<usize>> {
    let columns: Vec<usize> =
        (0..cells.len()).filter(|&at| Content::of(&cells[at]) == Content::Number).collect();
    let counts = columns.iter().enumerate().all(|(count, &at)| cells[at] == count.to_string());
    (counts && !columns.is_empty()).then_some(columns)
}

fn value(cell: &str) -> f64 {
    cell.replace(',', ".").parse().unwrap_or(f64::NAN)
}

/// Nine cells in ten have a fraction or an exponent: a format such as `%g` writes the odd whole value without.
fn holds_floats(cells: &[&str]) -> bool {
    !cells.is_empty() && 10 * cells.iter().filter(|cell| is_integer(cell)).count() <= cells.len()
}

/// Whether the cells go on from 0 in even steps, as those of a grid or a clock do.
fn steps_from_zero(cells: &[&str]) -> bool {
    let step = cells.first().map_or(0.0, |cell| value(cell));
    // A tenth of a step allows for rounding in print.
    let is_on_grid = |(at, cell): (usize, &&str)| (value(cell) / step - (at + 1) as f64).abs() < 0.1;
    cells.iter().enumerate().take(ENOUGH_ROWS).all(is_on_grid)
}

/// Whether `first`, whose `columns` are numbered, is unlike the `rows` under it.
pub fn is_header(first: &Record, columns: &[usize], rows: &[&Record]) -> bool {
    let Some(next) = rows.first() else { return false };
    let lacks_index_name = first.cells[0].is_empty() && !next.cells[0].is_empty();
    let is_quoted_alone = columns[0] == 0 && first.starts_with_quote() && !next.starts_with_quote();
    if lacks_index_name || is_quoted_alone {
        return true;
    }

    let numbers_in = |&column: &usize| -> Vec<&str> {
        let cells = rows.iter().filter_map(|row| row.cells.get(column)).map(String::as_str);
        cells.filter(|cell| Content::of(cell) == Content::Number).collect()
    };
    let below: Vec<Vec<&str>> = columns.iter().map(numbers_in).collect();
    // Whatever writes `3.0` would have written `0.0` and `1.0`.
    let marks_whole_numbers = |cells: &Vec<&str>| {
        !cells.iter().any(|cell| is_integer(cell)) && cells.iter().any(|cell| value(cell).fract() == 0.0)
    };
    if below.iter().any(marks_whole_numbers) {
        return true;
    }
    if rows.len() < ENOUGH_ROWS || steps_from_zero(&below[0]) {
        return false;
    }

    let has_floats = below.iter().any(|cells| holds_floats(cells));
    let is_outside = |(number, cells): (usize, &Vec<&str>)| {
        cells.iter().all(|cell| value(cell) > number as f64)
            || cells.iter().all(|cell| value(cell) < number as f64)
    };
    match &below[..] {
        [only] => has_floats && !only.is_sorted_by_key(|cell| value(cell)),
        [_, _] => has_floats,
        // The last column is a result, and may well be least in the first row.
        [inputs @ .., _] => {
            has_floats || columns.len() >= UNLIKELY_COUNT || inputs.iter().enumerate().any(is_outside)
        }
        [] => false,
    }
}
