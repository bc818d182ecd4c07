//! Numbers, and their absence, as spreadsheets and other programs write them.

use std::borrow::Cow;

/// What pandas, R, SAS, spreadsheets, databases and people write where there is no value, in any case.
const MISSING: &str = "nan -nan +nan n/a <na> nat null none missing \\n . - -- – — ? \
    #n/a #div/0! #value! #num! #ref! #name? #null! #nv";

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// In some style, though perhaps not one that can be read.
    Number,
    Missing,
    Text,
}

impl Content {
    pub fn of(cell: &str) -> Self {
        // `Na` is sodium.
        let is_missing = || {
            matches!(cell, "" | "NA" | "na") || MISSING.split(' ').any(|mark| mark.eq_ignore_ascii_case(cell))
        };
        match cell.parse::<f64>() {
            Ok(number) if !number.is_nan() => Self::Number,
            _ if is_missing() => Self::Missing,
            _ if looks_numeric(cell) => Self::Number,
            _ => Self::Text,
        }
    }
}

/// Digits alone, with or without a minus.
pub fn is_integer(cell: &str) -> bool {
    cell.parse::<i64>().is_ok()
}

/// As in 31.12.2024 and 2024.12.31. Thousands would be in groups of three.
fn is_dotted_date(cell: &str) -> bool {
    let lengths: Vec<usize> = cell.split('.').map(str::len).collect();
    matches!(lengths[..], [1 | 2, 1 | 2, 2 | 4] | [4, 1 | 2, 1 | 2])
}

/// A cell that a spreadsheet will show as it is, and not run as a formula.
pub fn as_text(cell: &str) -> Cow<'_, str> {
    if cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && !looks_numeric(cell) {
        format!("'{cell}").into()
    } else {
        cell.into()
    }
}

/// What a comma or a point means in a file's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

fn plain(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| text.replace(['−', '–'], "-").replace(['d', 'D'], "e").parse().ok())
}

/// Whether this could be a number in some style.
fn looks_numeric(cell: &str) -> bool {
    let is_digit = |sign: char| sign.is_ascii_digit();
    plain(cell).is_some()
        || (cell.contains(is_digit)
            && !is_dotted_date(cell)
            && plain(&cell.replace([',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '%', '$', '€', '£'], ""))
                .is_some())
}

/// Whether `mark` could be separating thousands here, as in 1,234.
fn may_group(cell: &str, mark: char) -> bool {
    let mut parts = cell.trim_start_matches(['-', '+', '−']).split(mark);
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    parts
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0'))
        && parts.all(|part| part.len() == 3 && digits(part))
}

impl Decimal {
    /// Commas are decimal only if some number proves it, or if semicolons part the cells and no number has a point.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, delimiter: u8) -> Self {
        let numbers: Vec<&str> = cells.filter(|cell| looks_numeric(cell)).collect();
        let has = |mark: char| numbers.iter().any(|cell| cell.contains(mark));
        let proves = |mark: char, other: char| {
            numbers.iter().any(|cell| cell.contains(mark) && !cell.contains(other) && !may_group(cell, mark))
        };
        if !proves('.', ',') && (proves(',', '.') || (delimiter == b';' && !has('.') && has(','))) {
            Self::Comma
        } else {
            Self::Point
        }
    }

    /// A finite number, or the end of a sentence that says why not.
    pub fn read(self, cell: &str) -> Result<f64, &'static str> {
        let number = match self {
            Self::Point => plain(cell),
            Self::Comma => plain(&cell.replace(',', ".")).filter(|_| !cell.contains('.')),
        };
        match number {
            Some(number) if number.is_finite() => Ok(number),
            _ if cell.is_empty() => Err("is empty"),
            _ if Content::of(cell) == Content::Missing => Err("is a missing value"),
            Some(_) => Err("is not a finite number"),
            None if looks_numeric(cell) => Err(
                "is ambiguous: write every number with the same decimal mark, and with no unit or thousands separator",
            ),
            None => Err("is not a number"),
        }
    }
}
