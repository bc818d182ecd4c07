//! A condition covers a whole face. These are the ways in which people ask for less, and what they are told.

use ftt_core::{Domain, Field, Side};

use super::equation::count_equations;
use crate::advice;
use crate::diagnostic::Diagnostic;
use crate::document::Item;

/// What joins a face or a condition to the part of the face that it is meant for.
const JOINTS: [&str; 14] = [
    " and ", " or ", " for ", " if ", " on ", " at ", " in ", " where ", " when ", " with ", "&", "|", ",",
    ";",
];

const INEQUALITIES: [char; 4] = ['<', '>', '≤', '≥'];

/// Points at which a coefficient is tried: enough to meet a patch of a few hundredths of a face.
const SAMPLES: usize = 64;

/// The pieces of `text` between the `joints` that stand outside all brackets.
pub fn clauses<'a>(text: &'a str, joints: &[&str]) -> Vec<&'a str> {
    let mut clauses = Vec::new();
    let mut depth = 0;
    let mut start = 0;
    for (at, sign) in text.char_indices() {
        depth += i32::from("([{".contains(sign)) - i32::from(")]}".contains(sign));
        let joins =
            |joint: &&str| text[at..].get(..joint.len()).is_some_and(|s| s.eq_ignore_ascii_case(joint));
        if depth == 0
            && at >= start
            && let Some(joint) = joints.iter().copied().find(joins)
        {
            clauses.push(text[start..at].trim());
            start = at + joint.len();
        }
    }
    clauses.push(text[start..].trim());
    clauses
}

/// `text` is the string that asks for part of a face, if there is one. Its inequality is used in the help.
pub fn refusal(item: Item, message: &str, text: &str) -> Diagnostic {
    let is_inequality = |clause: &&str| {
        clause.contains(INEQUALITIES) && clause.len() < 40 && !clause.contains(['u', '(', ')', '&', '|'])
    };
    let part = clauses(text, &JOINTS).into_iter().find(is_inequality).unwrap_or("x1 < 0.5");
    let refusal = item.error(format!("{message}, but a condition covers a whole face"));
    if item.names.dimension == 1 {
        return refusal.help(advice::FACES);
    }
    refusal.help(format!(
        "name one face in each [[face]], as at = \"x2 = 0\", and let the data vary on it: \
         condition = \"u = if({part}, 1, 0)\". To hold u near 1 on a part and insulate the rest, use a large \
         Robin coefficient: \"dn(u) + if({part}, 1e3, 0)*(u - 1) = 0\""
    ))
}

/// For an `at` that does not name a face: a better message than `cause`, if it names more or less than one.
pub fn explain_place(item: Item, cause: Diagnostic) -> Diagnostic {
    let text = item.written();
    let is_narrowed =
        text.contains(INEQUALITIES) || text.contains([':', '∈', '[', '\\']) && text.contains(',');
    let is_range = text.contains(':') || text.contains("..");
    let is_joined = clauses(text, &JOINTS).len() > 1 && text.contains('=') || count_equations(text) > 1;
    if is_narrowed || is_range || is_joined || item.as_list().is_some() || item.entries().is_ok() {
        refusal(item, "this names part of a face, or several faces", text)
    } else {
        cause
    }
}

/// For a condition that cannot be parsed: a better message than `cause`, if it goes on to say where it holds.
pub fn explain_condition(item: Item, cause: Diagnostic) -> Diagnostic {
    let text = item.written();
    if text.contains(['Ω', 'Γ']) && text.contains('|') && count_equations(text) == 1 && !cause.is_mended() {
        return cause.help("write the condition alone, as in \"u = 0\": the key says where it holds");
    }
    let says_where = clauses(text, &JOINTS)[1..]
        .iter()
        .any(|rest| rest.contains(INEQUALITIES) || rest.contains(['=', '[']));
    let is_explained = cause.is_mended() || cause.help.as_deref() == Some(advice::POINT);
    if !is_explained && (says_where || count_equations(text) > 1 || item.as_list().is_some()) {
        refusal(item, "this gives several conditions, or says where one holds", text)
    } else {
        cause
    }
}

/// Whether a coefficient is switched off on part of one of these faces. One that only underflows is not.
pub fn vanishes_on_a_patch(coefficient: &Field, domain: &Domain, faces: &[(usize, Side)]) -> bool {
    if coefficient.constant().is_some() {
        return false;
    }
    // Multiples of irrational numbers spread evenly, and miss a zero at a single point such as the middle.
    let share = |sample: usize, axis: usize| {
        ((sample + 1) as f64 * (axis as f64 + std::f64::consts::E).sqrt()).fract()
    };
    let mut points = Vec::new();
    for (sample, &(normal, side)) in faces.iter().cycle().take(SAMPLES).enumerate() {
        points.extend(domain.sides().iter().enumerate().map(|(axis, interval)| {
            if axis == normal { interval.end(side) } else { interval.at(share(sample, axis)) }
        }));
    }
    let values = coefficient.values(&points, domain.dimension());
    let has_jump = || coefficient.axes().into_iter().any(|axis| coefficient.may_jump_along(axis));
    let is_split = |face: usize| {
        let on_face = || values[face..].iter().step_by(faces.len());
        on_face().any(|&value| value == 0.0) && on_face().any(|&value| value != 0.0)
    };
    (0..faces.len().min(SAMPLES)).any(is_split) && has_jump()
}
