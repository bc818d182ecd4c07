//! Finding columns and axes by name.

/// Without case, spaces, or the brackets of `x[1]`.
fn folded(name: &str) -> String {
    name.trim_start_matches('\'')
        .chars()
        .filter(|sign| !sign.is_whitespace() && !"[]_".contains(*sign))
        .flat_map(char::to_lowercase)
        .collect()
}

/// The one place of `wanted` among `names`. An exact match wins, so that `t` and `T` can both be used.
pub fn find(names: &[String], wanted: &str) -> Result<Option<usize>, String> {
    let places = |matches: &dyn Fn(&str) -> bool| {
        (0..names.len()).filter(|&at| matches(&names[at])).collect::<Vec<_>>()
    };
    let (exact, loosely) = (places(&|name| name == wanted), folded(wanted));
    match if exact.is_empty() { places(&|name| folded(name) == loosely) } else { exact }[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        [first, second, ..] => {
            Err(format!("columns {} and {} are both named `{wanted}`", first + 1, second + 1))
        }
    }
}

/// By name, or else by number from 1.
pub fn find_or_count(names: &[String], wanted: &str) -> Result<usize, String> {
    let by_number = wanted
        .trim()
        .parse()
        .ok()
        .filter(|number| (1..=names.len()).contains(number))
        .map(|number: usize| number - 1);
    find(names, wanted)?
        .or(by_number)
        .ok_or_else(|| format!("there is no `{wanted}` among {}", listed(names)))
}

pub fn listed(names: &[String]) -> String {
    format!("{}{}", names[..names.len().min(12)].join(", "), if names.len() > 12 { ", …" } else { "" })
}

/// Each axis's column in a header, or `None` if the header names no axis at all. `x1` always stands for the first.
pub fn match_axes(header: &[String], axes: &[String]) -> Result<Option<Vec<usize>>, String> {
    let mut columns = axes.iter().map(|name| find(header, name)).collect::<Result<Vec<_>, _>>()?;
    for axis in 0..axes.len() {
        if columns[axis].is_none() {
            columns[axis] =
                find(header, &format!("x{}", axis + 1))?.filter(|column| !columns.contains(&Some(*column)));
        }
    }
    if columns.iter().all(Option::is_none) {
        return Ok(None);
    }
    let mut taken = std::collections::HashSet::new();
    let column = |(axis, column): (usize, &Option<usize>)| {
        column
            .filter(|&column| taken.insert(column))
            .ok_or_else(|| format!("no column is named `{}`; the header has {}", axes[axis], listed(header)))
    };
    columns.iter().enumerate().map(column).collect::<Result<_, _>>().map(Some)
}
