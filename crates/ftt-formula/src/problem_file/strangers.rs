//! What an unknown name may be, judging by the whole file: the unknown, the eigenvalue, or an axis.

use crate::diagnostic::{Diagnostic, Edit, Fix};
use crate::document::Item;
use crate::syntax::{self, Source};

const EIGENVALUES: [&str; 7] = ["E", "lam", "lamda", "lmbda", "Lambda", "lambd", "Λ"];

/// In the order in which they are usually listed.
const AXES: [&str; 13] = ["x", "y", "r", "rho", "ρ", "s", "S", "theta", "θ", "phi", "φ", "ϕ", "z"];

/// The formulas in which the unknown may stand.
fn formulas(item: Item) -> Vec<Source> {
    let entries = item.entries().unwrap_or_default().into_iter().map(|entry| entry.0);
    let parts = entries.chain(item.as_list().unwrap_or_default());
    let is_wanted = |part: &Item| !["solver", "variables", "at", "exact"].contains(&part.key);
    item.source("").into_iter().chain(parts.filter(is_wanted).flat_map(formulas)).collect()
}

/// Renames `old` alone, in `old_xx`, and in `d2old`.
fn renaming(root: Item, old: &str, new: &str) -> Vec<Edit> {
    let edit = |source: Source| {
        let mut text = source.text.to_owned();
        for (name, span) in syntax::words(source.text).into_iter().rev() {
            let Some((before, after)) = name.split_once(old) else { continue };
            let is_old = ["", "d", "d2"].contains(&before) && (after.is_empty() || after.starts_with('_'));
            if is_old && !root.names.contains(&name) {
                let follows_letter = text[..span.start].ends_with(|sign: char| sign.is_ascii_alphabetic());
                text.replace_range(
                    span,
                    &format!("{}{before}{new}{after}", if follows_letter { " " } else { "" }),
                );
            }
        }
        (text != source.text).then(|| source.edit(text))
    };
    formulas(root).into_iter().filter_map(edit).collect()
}

/// The usual names of axes in an equation, if there is one for each axis and `stranger` has one of them.
fn likely_axes(root: Item, words: &[String], stranger: &str) -> Option<Vec<&'static str>> {
    let is_subscript = |word: &str, axis: &str| {
        word.strip_prefix("u_").is_some_and(|rest| !rest.is_empty() && rest.replace(axis, "").is_empty())
    };
    let is_differentiated = |axis: &str| {
        words.iter().any(|word| is_subscript(word, axis) || word.strip_prefix('d') == Some(axis))
            || words.windows(2).any(|pair| matches!(&pair[0][..], "∂" | ",") && pair[1] == axis)
    };
    let is_used = |axis: &&str| {
        !root.names.contains(axis) && (is_differentiated(axis) || words.iter().any(|word| word == axis))
    };
    let axes: Vec<_> = AXES.into_iter().filter(is_used).collect();
    let is_likely = root.names.variables.is_empty()
        && axes.len() == root.names.dimension
        && (axes == ["r"] || axes.iter().all(|axis| is_differentiated(axis)))
        && axes.iter().any(|axis| stranger == *axis || is_subscript(stranger, axis));
    is_likely.then_some(axes)
}

/// Adds a fix to a refusal of an unknown name, where there is a likely one.
pub fn explain(root: Item, cause: Diagnostic) -> Diagnostic {
    let stranger = cause.message.split('`').nth(1).filter(|_| {
        cause.message.starts_with("unknown name") || cause.message.starts_with("unknown function")
    });
    let (Some(stranger), Some(equation)) = (stranger.map(str::to_owned), root.get("equation")) else {
        return cause;
    };
    let words: Vec<_> = syntax::words(equation.written()).into_iter().map(|word| word.0).collect();
    if let Some(axes) = likely_axes(root, &words, &stranger) {
        let line = format!("variables = {axes:?}");
        let start = root.text.len() - root.text.trim_start_matches('\u{feff}').len();
        let edits = vec![Edit { span: start..start, text: format!("{line}\n") }];
        let caveat = "`variables` must be in the order of `domain`".into();
        return cause.help(format!("name the axes: add the line {line}")).fix(Fix {
            edits,
            caveat,
            is_guess: false,
        });
    }
    if EIGENVALUES.contains(&&stranger[..]) && !cause.message.ends_with("in a derivative") {
        let caveat = format!("{stranger} is taken for the eigenvalue, lambda");
        return cause.fix(Fix { edits: renaming(root, &stranger, "lambda"), caveat, is_guess: true });
    }
    let has_u = words.iter().any(|word| {
        ["u", "du", "d2u"].iter().any(|start| word.starts_with(start)) && !root.names.contains(word)
    });
    let subscripted = syntax::subscripted(root.names, &stranger).map(|parts| parts.0);
    let name = subscripted.unwrap_or(&stranger);
    if has_u || name.is_empty() || root.names.contains(name) {
        return cause;
    }
    let edits = renaming(root, name, "u");
    let is_guess = subscripted.is_none() && !cause.message.ends_with("in a derivative");
    let caveat = format!("{name} is taken for the unknown, u");
    if edits.is_empty() { cause } else { cause.fix(Fix { edits, caveat, is_guess }) }
}
