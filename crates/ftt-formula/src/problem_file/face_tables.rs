//! Conditions for single faces as other tools list them, written out as `[[face]]` tables.

use super::whole_face::clauses;
use crate::advice;
use crate::diagnostic::{Diagnostic, Edit, Fix, Span};
use crate::document::Item;
use crate::syntax::{self, quoted};

/// What other tools call `boundary`.
pub const CONDITION_KEYS: [&str; 5] = ["bc", "bcs", "boundary_conditions", "dirichlet", "neumann"];

/// The words for the lower and the upper face of the first three axes.
const SIDES: [[&str; 2]; 3] = [
    ["left west x- xmin x_min x", "right east x+ xmax x_max x"],
    ["bottom south y- ymin y_min y", "top north y+ ymax y_max y"],
    ["z- zmin z_min z", "z+ zmax z_max z"],
];

struct Face {
    axis: usize,
    position: String,
    condition: String,
}

/// The faces that a word such as `left` names.
fn named(root: Item, word: &str, condition: &str) -> Option<Vec<Face>> {
    let is_named = |words: &str| words.split(' ').any(|name| name.eq_ignore_ascii_case(word));
    let axis = SIDES.iter().position(|ends| ends.iter().any(|words| is_named(words)))?;
    let domain = root.get("domain")?.as_list()?;
    let ends = if domain.first()?.as_list().is_some() { domain.get(axis)?.as_list()? } else { domain };
    let sides = SIDES[axis].iter().zip(ends).filter(|side| is_named(side.0));
    Some(
        sides
            .map(|(_, end)| Face { axis, position: end.written().into(), condition: condition.into() })
            .collect(),
    )
}

/// `u'(0) + u(0) = 1` or `u(x, 1) = 0`, if every point in it is on the same face.
fn at_point(text: &str) -> Option<Face> {
    let words = syntax::words(text);
    let mut place = None;
    let mut condition = text.to_owned();
    for (at, (word, span)) in words.iter().enumerate().rev() {
        let owner = words[..at].iter().map(|word| &word.0[..]).rfind(|word| *word != "'");
        if word != "(" || !owner.is_some_and(|owner| matches!(owner, "u" | "y") || owner.starts_with("u_")) {
            continue;
        }
        let close = span.end + text[span.end..].find(')')?;
        let mut fixed =
            text[span.end..close].split(',').enumerate().filter(|part| crate::number(part.1).is_ok());
        let (axis, position) = fixed.next().filter(|_| !text[span.end..close].contains('('))?;
        if fixed.next().is_some() || *place.get_or_insert((axis, position.trim())) != (axis, position.trim())
        {
            return None;
        }
        condition.replace_range(span.start..=close, "");
    }
    place.map(|(axis, position)| Face { axis, position: position.into(), condition })
}

/// `u(0) = 1`, or `u = 1 on left`.
fn in_clause(root: Item, text: &str) -> Option<Vec<Face>> {
    match text.rsplit_once(" on ") {
        Some((condition, side)) => named(root, side.trim().trim_start_matches("the "), condition.trim()),
        None => at_point(text.trim()).map(|face| vec![face]),
    }
}

/// `left = "u = 1"`, `left = 1`, or py-pde's `"x-" = {derivative = 1}`, which is along the outward normal.
fn in_entry(root: Item, entry: Item) -> Option<Vec<Face>> {
    let condition = match entry.entries().as_deref() {
        Ok([(inner, _)]) if matches!(inner.key, "value" | "dirichlet") => format!("u = {}", inner.written()),
        Ok([(inner, _)]) if matches!(inner.key, "derivative" | "neumann") => {
            format!("dn(u) = {}", inner.written())
        }
        Ok(_) => return None,
        Err(_) if entry.written().contains('=') => entry.written().into(),
        Err(_) => format!("u = {}", entry.written()),
    };
    named(root, entry.key, &at_point(&condition).map_or(condition, |face| face.condition))
}

fn faces(root: Item, item: Item) -> Option<Vec<Face>> {
    let groups: Option<Vec<_>> = if let Ok(entries) = item.entries() {
        entries.into_iter().map(|entry| in_entry(root, entry.0)).collect()
    } else if let Some(list) = item.as_list() {
        list.into_iter().map(|entry| in_clause(root, entry.written())).collect()
    } else {
        clauses(item.written(), &[",", ";", " and "]).into_iter().map(|text| in_clause(root, text)).collect()
    };
    Some(groups?.into_iter().flatten().collect()).filter(|faces: &Vec<_>| !faces.is_empty())
}

/// A table's own place may be only that of its header.
fn end_of(item: Item) -> usize {
    let entries = item.entries().unwrap_or_default();
    entries.into_iter().map(|entry| end_of(entry.0)).fold(item.span().end, usize::max)
}

/// The whole lines that a key and its value take up.
fn lines(item: Item, key: &Span) -> Span {
    let end = end_of(item).max(key.end);
    item.text[..key.start].rfind('\n').map_or(0, |at| at + 1)
        ..item.text[end..].find('\n').map_or(item.text.len(), |at| end + at + 1)
}

/// The refusal of a key that lists the conditions of single faces, if the file has one.
pub fn refusal(root: Item) -> Option<Diagnostic> {
    let is_condition = |key: &str| key == "boundary" || CONDITION_KEYS.contains(&key);
    let (item, key) = root.entries().ok()?.into_iter().find(|entry| is_condition(entry.0.key))?;
    let refusal = Diagnostic::at(&key, "a condition for one face goes in a [[face]] table");
    let Some(faces) = faces(root, item).filter(|_| !matches!(item.key, "dirichlet" | "neumann")) else {
        return item.entries().is_ok().then(|| refusal.help(advice::FACES));
    };
    let variables = root.get("variables").and_then(Item::as_list).unwrap_or_default();
    let table = |Face { axis, position, condition }: &Face| {
        let name = variables.get(*axis).map_or(format!("x{}", axis + 1), |name| name.written().into());
        format!(
            "\n[[face]]\nat = {}\ncondition = {}\n",
            quoted(&format!("{name} = {position}")),
            quoted(condition)
        )
    };
    let tables: String = faces.iter().map(table).collect();
    let end = root.text.len();
    let edits = vec![
        Edit { span: lines(item, &key), text: String::new() },
        Edit { span: end..end, text: tables.clone() },
    ];
    let help = format!(
        "write `[[face]]` tables at the end of the file, in place of `{}`:{}",
        item.key,
        tables.trim_end()
    );
    Some(refusal.help(help).fix(Fix { edits, caveat: String::new(), is_guess: false }))
}
