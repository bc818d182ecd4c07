//! Chooses the header among the lines above the data.

use std::collections::HashSet;

use crate::delimiter::DELIMITERS;
use crate::number::{Content, is_integer};
use crate::numbered::numbered_columns;
use crate::record::{Record, SPACES};
use crate::sample::Sample;
use crate::units::{are_units, is_no_name};

/// Only this many lines above the data are tried, since each is compared with all the sample's rows.
const MAX_CANDIDATES: usize = 100;

/// Words of sentences, and not of names.
const PROSE: [&str; 12] = ["the", "of", "by", "and", "with", "for", "is", "are", "on", "from", "this", "="];

/// How well a line would do as the header, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Merit {
    /// Some columns have no name, or the rows are longer, which is then reported.
    Partial,
    /// Some names are numbers.
    Numbered,
    Commented,
    Complete,
}

#[derive(Clone)]
pub struct Header {
    /// Its place among the sample's records.
    pub index: usize,
    pub names: Vec<String>,
    merit: Merit,
}

impl Header {
    /// For a line that is known to number the columns.
    pub fn numbered(sample: &Sample, index: usize) -> Option<Self> {
        let names = aligned(sample, index, sample.records[index].cells.clone())?;
        Some(Self { index, names, merit: Merit::Numbered })
    }

    pub fn is_partial(&self) -> bool {
        self.merit == Merit::Partial
    }
}

/// The best of the lines before `end`, and of equals the last, unless it holds the units of one above it.
/// A line that `is_expected` wins, though a comment never does over a line below it.
pub fn choose(sample: &Sample, end: usize, is_expected: &dyn Fn(&[String]) -> bool) -> Option<Header> {
    let candidates: Vec<Header> =
        (end.saturating_sub(MAX_CANDIDATES)..end).filter_map(|index| candidate(sample, index)).collect();
    let mut best = candidates.iter().max_by_key(|header| header.merit)?;
    while let Some(above) = candidates.iter().rfind(|above| above.index < best.index)
        && holds_units_of(sample, best, above)
    {
        best = above;
    }
    let may_win = |header: &&Header| {
        header.merit != Merit::Commented || best.merit == Merit::Commented || header.index > best.index
    };
    let rivals = candidates.iter().rev().filter(may_win);
    let expected = [best].into_iter().chain(rivals).find(|header| is_expected(&header.names));
    Some(expected.unwrap_or(best).clone())
}

fn holds_units_of(sample: &Sample, line: &Header, above: &Header) -> bool {
    let is_title = above.names.iter().any(|name| name.contains(": ")) || is_prose(&above.names);
    let is_comparable = above.merit != Merit::Commented || line.merit == Merit::Commented;
    is_comparable && !is_title && above.names.len() == line.names.len() && is_units(sample, &line.names)
}

/// A column of labels has no unit, and may say `units` there.
pub fn is_units(sample: &Sample, cells: &[String]) -> bool {
    let over_numbers = cells.iter().zip(&sample.numeric).filter(|(_, numeric)| **numeric);
    are_units(&over_numbers.map(|(cell, _)| cell.as_str()).collect::<Vec<_>>())
}

fn is_prose(words: &[String]) -> bool {
    words.iter().any(|word| word.ends_with(':') || PROSE.contains(&word.to_lowercase().as_str()))
}

fn has_number(cells: &[String]) -> bool {
    cells.iter().any(|cell| Content::of(cell) == Content::Number)
}

fn candidate(sample: &Sample, index: usize) -> Option<Header> {
    let record = &sample.records[index];
    let (names, merit) = if record.is_marked {
        commented(sample, index)?
    } else if record.has_number() {
        let regrouped = || Some((regrouped(sample, &record.text())?, Merit::Complete));
        partly_numbered(sample, index).map(|names| (names, Merit::Numbered)).or_else(regrouped)?
    } else {
        plain(sample, index)?
    };
    let has_name = names.iter().any(|name| !is_no_name(name) && Content::of(name) == Content::Text);
    has_name.then_some(Header { index, names, merit })
}

fn plain(sample: &Sample, index: usize) -> Option<(Vec<String>, Merit)> {
    let record = &sample.records[index];
    let cells = &record.cells;
    // Labels and missing values alone make a row.
    if !sample.has_stray_text(cells) && cells.len() + 1 != sample.width {
        return None;
    }
    let is_exact = cells.len() == sample.width && !cells.iter().any(|cell| cell.starts_with(['(', '[']));
    if !is_exact && let Some(names) = regrouped(sample, &record.text()) {
        return Some((names, Merit::Complete));
    }
    if sample.delimiter == SPACES && cells.len() != sample.width {
        // More words than any row has cells cannot be matched to the columns.
        let longest = sample.rows_from(index + 1).iter().map(|row| row.cells.len()).max();
        if is_prose(cells) || longest.is_some_and(|longest| cells.len() > longest) {
            return None;
        }
    }
    // A header names every column, but perhaps not an index in the first.
    let is_filled = cells.iter().take(sample.width).skip(1).all(|cell| !cell.is_empty());
    // A counter or a remark may go unnamed. Over measurements, the names have more likely slipped by a column.
    let is_label = |row: &&Record| row.cells.get(sample.width - 1).is_none_or(|cell| is_row_name(cell));
    let has_unnamed_last = cells.len() < sample.width
        && record.written >= sample.width
        && sample.rows_from(index + 1).iter().all(is_label);
    if is_filled
        && !has_unnamed_last
        && let Some(names) = aligned(sample, index, cells.clone())
    {
        return Some((names, Merit::Complete));
    }
    let mut names = cells.clone();
    if has_unnamed_last {
        names.resize(sample.width, String::new());
    }
    (cells.len() > 1).then_some((names, Merit::Partial))
}

/// `0,1,y`, from a frame of numbered columns that gained a named one, or `x,y,2024`.
fn partly_numbered(sample: &Sample, index: usize) -> Option<Vec<String>> {
    let names = aligned(sample, index, sample.records[index].cells.clone())?;
    let numbers: Vec<_> = names.iter().filter(|name| Content::of(name) == Content::Number).collect();
    let has_few = 2 * numbers.len() < names.len() && numbers.iter().all(|name| is_integer(name));
    let is_header = names.len() == sample.width && (has_few || numbered_columns(&names).is_some());
    (is_header && sample.has_stray_text(&names)).then_some(names)
}

/// NumPy and COMSOL write the header as a comment. Any other comment is unlikely to have a name for each column.
fn commented(sample: &Sample, index: usize) -> Option<(Vec<String>, Merit)> {
    let record = &sample.records[index];
    let first = record.cells.first().filter(|first| !first.starts_with('`'))?;
    // `#` heads a row counter, and `% moisture` is a share. `% x` is a comment.
    let is_share = first.strip_prefix('%').is_some_and(|rest| {
        rest.split_whitespace().next().is_some_and(|word| word.chars().count() > 2)
            && !sample.records[..index].iter().any(|above| above.is_marked)
    });
    let is_name = sample.delimiter != SPACES && (matches!(first.as_str(), "#" | "%") || is_share);
    if is_name && sample.width > 1 && record.cells.len() >= sample.width && !record.has_number() {
        return Some((record.cells.clone(), Merit::Complete));
    }

    let text = record.uncommented();
    let cells = Record::of_line(&text, sample.delimiter).cells;
    // A last column of remarks may be empty throughout.
    let is_delimited = sample.delimiter != SPACES && sample.width > 1 && cells.len() >= sample.width;
    let after_label = text.split_once(':').filter(|(label, _)| label.to_lowercase().contains("column"));
    let names = match after_label {
        Some((_, list)) => exact_split(sample, list, true),
        None if is_delimited => Some(cells),
        None => exact_split(sample, &text, true).or_else(|| {
            Some(cells)
                .filter(|cells| sample.delimiter == SPACES && cells.len() + 1 == sample.width)
                .and_then(|cells| aligned(sample, index, cells))
        }),
    };
    let is_sentence = |name: &String| is_prose(&name.split(' ').map(str::to_owned).collect::<Vec<_>>());
    // One name may be a phrase, such as `number of items`.
    let is_names = |names: &Vec<String>| {
        !has_number(names) && !is_prose(names) && names.iter().filter(|name| is_sentence(name)).count() <= 1
    };
    names.filter(is_names).map(|names| (names, Merit::Commented))
}

/// A line that is not a comment, and is parted otherwise than the rows are.
fn regrouped(sample: &Sample, text: &str) -> Option<Vec<String>> {
    let words: Vec<&str> = text.split_whitespace().collect();
    // Where spaces do not part the rows, words are a title unless they are as short as symbols.
    let by_spaces = sample.delimiter == SPACES || words.iter().all(|word| word.chars().count() <= 2);
    exact_split(sample, text, by_spaces)
        .filter(|names| sample.width > 1 && !has_number(names) && !is_prose(names))
}

/// Some way to part `text` into one name for each column.
fn exact_split(sample: &Sample, text: &str, by_spaces: bool) -> Option<Vec<String>> {
    let is_exact = |names: &Vec<String>| names.len() == sample.width;
    let marks = DELIMITERS.into_iter().filter(|&mark| mark != SPACES && text.contains(char::from(mark)));
    let mut by_marks = marks.map(|mark| Record::of_line(text, mark).cells);
    let by_gaps =
        || text.split("  ").map(str::trim).filter(|name| !name.is_empty()).map(str::to_owned).collect();
    let words = with_units_attached(Record::of_line(text, SPACES).cells);
    let is_list = words.iter().any(|word| word.ends_with([',', ';']));
    by_marks
        .find(is_exact)
        .or_else(|| Some(words).filter(|words| by_spaces && !is_list && is_exact(words)))
        .or_else(|| Some(by_gaps()).filter(|names| by_spaces && sample.width > 1 && is_exact(names)))
}

/// Joins `T`, `(K)` and COMSOL's `@`, `t=0` into one name.
fn with_units_attached(words: Vec<String>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in words {
        let is_open = |name: &str| {
            name.matches(['(', '[']).count() > name.matches([')', ']']).count()
                || name.ends_with([' ', '@', '/'])
        };
        match names.last_mut() {
            Some(name) if is_open(name) || word.starts_with(['(', '[', '@', '/']) => {
                *name += &format!(" {word}")
            }
            _ => names.push(word),
        }
    }
    names
}

/// The names from the first column on, if there are enough. R leaves out the cell above its rows' names.
fn aligned(sample: &Sample, index: usize, mut names: Vec<String>) -> Option<Vec<String>> {
    if names.len() + 1 == sample.width && has_row_names(sample, index) {
        names.insert(0, String::new());
    }
    (names.len() >= sample.width).then_some(names)
}

fn is_row_name(cell: &str) -> bool {
    is_integer(cell) || Content::of(cell) == Content::Text
}

/// Whether the rows under the line at `index` start with their names.
fn has_row_names(sample: &Sample, index: usize) -> bool {
    let rows = sample.rows_from(index + 1);
    // pandas leaves a blank above its index, which may repeat.
    let has_blank = sample.records[index].is_indented() && !rows.iter().any(|row| row.is_indented());
    let mut seen = HashSet::new();
    // One extra cell in a row or two of whole numbers may come from a decimal comma.
    let may_be_decimal = sample.delimiter == b','
        && rows.len() <= 2
        && !rows.iter().any(|row| !is_integer(&row.cells[0]) || row.text().contains(['.', '"']));
    // One word above two columns is a title, unless it is written as R or pandas would write it.
    let is_quoted =
        sample.records[index].starts_with_quote() && rows.iter().all(|row| row.starts_with_quote());
    let may_be_title = sample.width == 2 && !is_quoted && !has_blank;
    !may_be_decimal
        && !may_be_title
        && rows.iter().all(|row| is_row_name(&row.cells[0]) && (has_blank || seen.insert(&row.cells[0])))
}
