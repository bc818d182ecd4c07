//! Numbers as spreadsheets write them.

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
pub fn looks_numeric(cell: &str) -> bool {
    let is_digit = |sign: char| sign.is_ascii_digit();
    plain(cell).is_some()
        || (cell.contains(is_digit)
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
            Some(_) => Err("is not a finite number"),
            None if cell.is_empty() => Err("is empty; fill it in or remove the row"),
            None if looks_numeric(cell) => Err(
                "is ambiguous: write every number with the same decimal mark, and with no unit or thousands separator",
            ),
            None => Err("is not a number"),
        }
    }
}
