//! One column of a table, and what its values say of it.

use ftt_files::{Content, Row};

/// Fewer values count up by chance.
const LEAST_COUNT: usize = 3;

/// Fewer small whole numbers are all different by chance.
const LEAST_DISTINCT: usize = 20;

pub struct Column {
    /// In the table, from 0.
    pub place: usize,
    /// `None` if the table has no header.
    pub name: Option<String>,
    /// What a message calls it: its name, or else its number.
    pub label: String,
    /// NaN where there is no number.
    pub values: Vec<f64>,
    /// Some cell is a number, though perhaps in a style that cannot be read.
    pub has_numbers: bool,
    /// About the first cell that is neither a finite number nor missing.
    pub fault: Option<String>,
}

impl Column {
    pub fn new(place: usize, name: Option<String>) -> Self {
        let label = name.clone().filter(|name| !name.is_empty()).unwrap_or_else(|| (place + 1).to_string());
        Self { place, name, label, values: Vec::new(), has_numbers: false, fault: None }
    }

    pub fn push(&mut self, row: &Row) {
        let value = row.value(self.place);
        self.values.push(value.unwrap_or(f64::NAN));
        let content = if value.is_some() { Content::Number } else { Content::of(&row.cells[self.place]) };
        self.has_numbers |= content == Content::Number;
        if value.is_none() && content != Content::Missing && self.fault.is_none() {
            self.fault = row.number(self.place, &self.label).err().map(|cause| cause.to_string());
        }
    }

    pub fn numbers(&self) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().copied().filter(|value| !value.is_nan())
    }

    /// Its one value, if it has only one.
    pub fn constant(&self) -> Option<f64> {
        self.numbers().next().filter(|&first| self.numbers().all(|value| value == first))
    }

    pub fn is_whole(&self) -> bool {
        self.numbers().all(|value| value.fract() == 0.0)
    }

    /// Whether it runs 0, 1, 2, … or 1, 2, 3, … down the whole table.
    pub fn is_counter(&self) -> bool {
        let counts_from =
            |first: usize| self.values.iter().zip(first..).all(|(&value, count)| value == count as f64);
        self.values.len() >= LEAST_COUNT && (counts_from(0) || counts_from(1))
    }

    /// Whether each row has a whole number of its own.
    pub fn identifies_rows(&self) -> bool {
        let mut sorted: Vec<f64> = self.numbers().collect();
        sorted.sort_unstable_by(f64::total_cmp);
        self.is_whole() && sorted.windows(2).all(|pair| pair[0] < pair[1])
    }

    /// Whether it could be a counter once the rows were shuffled, or up to half of them removed.
    pub fn was_counter(&self) -> bool {
        let range = 0.0..=2.0 * self.values.len() as f64;
        self.values.len() >= LEAST_DISTINCT
            && self.values.iter().all(|value| range.contains(value))
            && self.identifies_rows()
    }
}
