//! Finding columns and axes by name, and what a name says of its column.

use ftt_files::split_unit;

/// What programs and people call a column that counts or identifies rows, as [`folded`] leaves it.
const INDEX_NAMES: &str = "index idx id rowid row rowname rownames rownumber rownum no nr";

/// Likewise, but these may also name a quantity.
const ITEM_NAMES: &str =
    "key record line num run sample case trial obs observation experiment point node column1";

/// Without case, spaces, quotes, the mark of a comment, or the brackets of `x[1]`.
pub fn folded(name: &str) -> String {
    name.trim_start_matches(['\'', '#', '%'])
        .trim_end_matches('\'')
        .chars()
        .filter(|sign| !sign.is_whitespace() && !"[]_".contains(*sign))
        .flat_map(char::to_lowercase)
        .collect()
}

/// The runs of letters and of digits, in lower case: `pos`, `x` and `2` for `posX_2`.
pub fn words(name: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut before = ' ';
    for sign in name.chars() {
        let goes_on = before.is_alphanumeric()
            && before.is_numeric() == sign.is_numeric()
            && !(before.is_lowercase() && sign.is_uppercase());
        match words.last_mut() {
            _ if !sign.is_alphanumeric() => {}
            Some(word) if goes_on => word.extend(sign.to_lowercase()),
            _ => words.push(sign.to_lowercase().collect()),
        }
        before = sign;
    }
    words
}

/// No name, or the one that pandas or R gives to a column with none.
pub fn is_unnamed(name: &str) -> bool {
    name.is_empty() || ["Unnamed: ", "level_", "..."].iter().any(|start| name.starts_with(start))
}

/// Such as `id`, `Row`, `#` or `sample_id`.
pub fn is_index_name(name: &str) -> bool {
    let key = folded(name.trim_end_matches('.'));
    name == "#"
        || INDEX_NAMES.split(' ').any(|known| known == key)
        || words(name).last().is_some_and(|last| last == "id" || last == "ids")
}

/// Also such as `run` or `sample`.
pub fn may_name_index(name: &str) -> bool {
    is_index_name(name) || ITEM_NAMES.split(' ').any(|known| known == folded(name))
}

/// The place that a number from 1 stands for, among `count`.
pub fn counted(number: &str, count: usize) -> Option<usize> {
    number.trim().parse::<usize>().ok().filter(|number| (1..=count).contains(number)).map(|number| number - 1)
}

pub fn listed(names: &[String]) -> String {
    format!("{}{}", names[..names.len().min(12)].join(", "), if names.len() > 12 { ", …" } else { "" })
}

/// Names to search.
pub struct Names<'a> {
    names: &'a [String],
    folded: Vec<String>,
    /// Each name apart from its unit.
    split: Vec<(&'a str, Option<&'a str>)>,
    folded_bare: Vec<String>,
}

impl<'a> Names<'a> {
    pub fn new(names: &'a [String]) -> Self {
        let split: Vec<_> = names.iter().map(|name| split_unit(name)).collect();
        let folded_bare = split.iter().map(|(bare, _)| folded(bare)).collect();
        Self { names, folded: names.iter().map(|name| folded(name)).collect(), split, folded_bare }
    }

    /// The one place that passes the first of `tests` that any passes.
    fn only(&self, wanted: &str, tests: [&dyn Fn(usize) -> bool; 2]) -> Result<Option<usize>, String> {
        for test in tests {
            let mut places = (0..self.names.len()).filter(|&at| test(at));
            match (places.next(), places.next()) {
                (Some(first), Some(second)) => {
                    return Err(format!(
                        "columns {} and {} are both named `{wanted}`",
                        first + 1,
                        second + 1
                    ));
                }
                (Some(only), None) => return Ok(Some(only)),
                (None, _) => {}
            }
        }
        Ok(None)
    }

    /// The one place of `wanted`. An exact match wins, so that `t` and `T` can both be used.
    pub fn find(&self, wanted: &str) -> Result<Option<usize>, String> {
        let key = folded(wanted);
        self.only(wanted, [&|at| self.names[at] == wanted, &|at| self.folded[at] == key])
    }

    /// As [`Self::find`], where one of the two names may have a unit that the other lacks.
    pub fn find_apart_from_unit(&self, wanted: &str) -> Result<Option<usize>, String> {
        let (bare, unit) = split_unit(wanted);
        let key = folded(bare);
        let agrees = |at: usize| self.split[at].1.zip(unit).is_none_or(|(one, other)| one == other);
        self.only(
            wanted,
            [&|at| self.split[at].0 == bare && agrees(at), &|at| self.folded_bare[at] == key && agrees(at)],
        )
    }

    /// By name, or else by number from 1.
    pub fn find_or_count(&self, wanted: &str) -> Result<usize, String> {
        match self.find(wanted)?.or(counted(wanted, self.names.len())) {
            Some(place) => Ok(place),
            None => self
                .find_apart_from_unit(wanted.trim())?
                .ok_or_else(|| format!("there is no `{wanted}` among {}", listed(self.names))),
        }
    }
}
