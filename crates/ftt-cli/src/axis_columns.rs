//! Which of a table's columns holds each of a model's variables.

use std::collections::HashSet;

use ftt_files::{Table, split_unit};

use crate::message::Message;
use crate::names::{Names, folded, is_unnamed, listed, may_name_index, words};

type Result<T> = std::result::Result<T, String>;

/// Each axis's column in a header, or `None` if no name is an axis's and not all are so apart from units.
/// `x1` always stands for the first axis.
pub fn by_name(header: &[String], axes: &[String]) -> Result<Option<Vec<usize>>> {
    let names = Names::new(header);
    let mut columns = axes.iter().map(|axis| names.find(axis)).collect::<Result<Vec<_>>>()?;
    let mut fill = |find: &dyn Fn(usize) -> Result<Option<usize>>| -> Result<bool> {
        for axis in 0..axes.len() {
            if columns[axis].is_none() {
                columns[axis] = find(axis)?.filter(|column| !columns.contains(&Some(*column)));
            }
        }
        Ok(columns.iter().any(Option::is_some))
    };
    let names_any = fill(&|axis| names.find(&format!("x{}", axis + 1)))?;
    // `v (x)` and `v (y)` are two names, and not one name twice.
    fill(&|axis| Ok(names.find_apart_from_unit(&axes[axis]).unwrap_or(None)))?;
    if !names_any && columns.contains(&None) {
        return Ok(None);
    }
    let mut taken = HashSet::new();
    let column = |(axis, column): (&String, &Option<usize>)| {
        column
            .filter(|&column| taken.insert(column))
            .ok_or_else(|| format!("no column is named `{axis}`; the header has {}", listed(header)))
    };
    axes.iter().zip(&columns).map(column).collect::<Result<_>>().map(Some)
}

/// By name, or else in order if no name speaks against it. `target` is what the model predicts, if it is a fit.
pub fn find(
    table: &Table,
    axes: &[String],
    target: Option<&str>,
    messages: &mut Vec<Message>,
) -> Result<Vec<usize>> {
    let header = table.header.as_deref().unwrap_or_default();
    if let Some(columns) = by_name(header, axes)? {
        let differs =
            |&(axis, &column): &(&String, &usize)| split_unit(axis).1 != split_unit(&header[column]).1;
        if let Some((axis, &column)) = axes.iter().zip(&columns).find(differs) {
            let name = &header[column];
            messages.push(Message::Note(format!("column {name} is taken for {axis}; no unit is converted")));
        }
        return Ok(columns);
    }

    let advice = format!("name them in a header: {}", listed(axes));
    let leading_unnamed = header.iter().take_while(|name| is_unnamed(name)).count();
    // Where the count is right, a name such as `run` may be a variable's.
    let is_index = |column: usize| {
        column < leading_unnamed
            || (table.width > axes.len()
                && header
                    .get(column)
                    .map_or(column == 0 && table.starts_with_text(), |name| may_name_index(name)))
    };
    let columns: Vec<usize> = (0..table.width).filter(|&column| !is_index(column)).collect();
    if columns.len() != axes.len() {
        let besides = if columns.len() < table.width { ", besides an index," } else { "" };
        return Err(format!(
            "it has {} columns{besides} for the model's {} variables; to choose among them, {advice}",
            columns.len(),
            axes.len()
        ));
    }
    let names: Vec<&str> =
        columns.iter().filter_map(|&column| header.get(column)).map(String::as_str).collect();
    let objection = objection_in_names(&names, axes, target)
        .or_else(|| table.skipped_lines().iter().find_map(|line| objection_in_line(line, axes)));
    if let Some(objection) = objection {
        return Err(format!("the columns cannot be taken in order, since {objection}; {advice}"));
    }
    if table.header.is_some() {
        messages.push(Message::Warning(format!(
            "the header names none of the model's variables, so the columns are taken in order as {}",
            listed(axes)
        )));
    }
    Ok(columns)
}

/// A name in the forms in which it is compared.
struct Spelling<'a> {
    key: String,
    words: Vec<String>,
    unit: Option<&'a str>,
}

impl<'a> Spelling<'a> {
    fn of(name: &'a str) -> Self {
        let (bare, unit) = split_unit(name);
        Self { key: folded(bare), words: words(name), unit }
    }

    /// `pos_y` and `ypos` resemble `y`, and so does `temp` `temperature`.
    fn resembles(&self, other: &Self) -> bool {
        let extends = |long: &Self, short: &Self| {
            !short.key.is_empty() && (long.key.starts_with(&short.key) || long.words.contains(&short.key))
        };
        extends(self, other) || extends(other, self)
    }

    /// Its place in a series such as `V1`, `V2` or `x`, `y`, `z`, after the words that the series shares.
    fn place_in_series(&self) -> Option<(Vec<&String>, usize)> {
        let letter = |word: &String| ["x", "y", "z"].iter().position(|letter| letter == word);
        let last_where = |place: &dyn Fn(&String) -> Option<usize>| {
            self.words.iter().enumerate().rev().find_map(|(at, word)| Some((at, place(word)?)))
        };
        let (at, place) = last_where(&|word| word.parse().ok()).or_else(|| last_where(&letter))?;
        Some((self.words[..at].iter().collect(), place))
    }
}

/// Whether the names are one series, and not in its order.
fn is_shuffled(names: &[Spelling]) -> bool {
    let places: Option<Vec<_>> = names.iter().map(Spelling::place_in_series).collect();
    places.is_some_and(|places| places.iter().all(|place| place.0 == places[0].0) && !places.is_sorted())
}

/// Why columns with these names are not the axes in order, if there is a reason.
fn objection_in_names(names: &[&str], axes: &[String], target: Option<&str>) -> Option<String> {
    let columns: Vec<_> = names.iter().map(|name| Spelling::of(name)).collect();
    let variables: Vec<_> = axes.iter().map(|axis| Spelling::of(axis)).collect();
    for (at, (name, column)) in names.iter().zip(&columns).enumerate() {
        let variable = &variables[at];
        if column.key == variable.key
            && column.unit.zip(variable.unit).is_some_and(|(one, other)| one != other)
        {
            return Some(format!("`{name}` is not in the unit of `{}`", axes[at]));
        }
        if target.is_some_and(|target| Spelling::of(target).key == column.key) {
            return Some(format!("`{name}` is what the model predicts"));
        }
        let is_same = |other: &Spelling| other.key == column.key;
        let other = variables.iter().position(is_same).filter(|_| !is_same(variable)).or_else(|| {
            variables.iter().position(|other| column.resembles(other)).filter(|_| !column.resembles(variable))
        });
        if let Some(other) = other {
            return Some(format!(
                "`{name}` stands in the place of `{}`, and looks like `{}`",
                axes[at], axes[other]
            ));
        }
    }
    (is_shuffled(&columns) && !is_shuffled(&variables))
        .then(|| format!("their names, which start with `{}`, are not in order", names[0]))
}

/// A title or a comment may list the variables, and in another order.
fn objection_in_line(line: &str, axes: &[String]) -> Option<String> {
    let terms: Vec<&str> = line.split(|sign: char| !sign.is_alphanumeric() && sign != '_').collect();
    let place = |axis: &String| terms.iter().position(|term| *term == split_unit(axis).0);
    let places: Vec<usize> = axes.iter().map(place).collect::<Option<_>>()?;
    let shown: String = line.chars().take(60).collect();
    (!places.is_sorted()).then(|| format!("the line `{shown}` has the variables in another order"))
}
