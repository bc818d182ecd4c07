//! Whether a table of points has a column for time.

use ftt_files::{Table, split_unit};

use crate::axis_columns;

/// The column that is called time, if one is. `axes` and `parameters` are the model's.
///
/// A capital `T` is more likely a temperature, unless the axes have been put in capitals too.
pub fn named(table: &Table, axes: &[String], parameters: &[String]) -> Option<String> {
    let header = table.header.as_deref().unwrap_or_default();
    let is_shouted = axes.iter().all(|axis| !header.contains(axis) && header.contains(&axis.to_uppercase()));
    let is_time = |name: &&String| {
        let bare = split_unit(name).0.trim();
        (bare == "t" || is_shouted && bare == "T" || bare.eq_ignore_ascii_case("time"))
            && !axes.contains(name)
            && !parameters.iter().any(|parameter| parameter == bare)
    };
    header.iter().find(is_time).cloned()
}

/// The name under which to look for time's column, if the table has one, for a model with no parameters.
pub fn find(table: &Table, axes: &[String]) -> Option<String> {
    if let Some(name) = named(table, axes, &[]) {
        return Some(name);
    }
    let header = table.header.as_deref().unwrap_or_default();
    let with_time = [axes, &["t".to_owned()]].concat();
    let is_in_order = matches!(axis_columns::by_name(header, axes), Ok(None))
        && axis_columns::find(table, &with_time, None, &mut Vec::new()).is_ok();
    is_in_order.then(|| "t".into())
}

/// `x`, `y` and `z`, which a problem file may use for its unnamed axes, if the table has one for each.
pub fn lettered_axes(table: &Table, dimension: usize) -> Option<Vec<String>> {
    let letters: Vec<String> =
        ["x", "y", "z"].get(..dimension)?.iter().map(|&letter| letter.into()).collect();
    let header = table.header.as_deref()?;
    letters
        .iter()
        .all(|letter| header.iter().any(|name| split_unit(name).0.trim() == letter))
        .then_some(letters)
}
