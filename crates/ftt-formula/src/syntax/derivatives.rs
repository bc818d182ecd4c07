//! Recognises the notations for a derivative: `u_xx`, `d2u/dx2`, `∂²u/∂x∂y`, `d/dx`, `∂_x`, `\frac{du}{dx}`.

use super::cursor::Cursor;
use super::names::Names;
use super::token::Token;

/// High enough that a plate's equation is refused for its order, and not for its notation.
const HIGHEST_ORDER: usize = 6;

/// No notation is longer, in bytes or in tokens. This bounds the search for its axes.
const LONGEST: usize = 32;

pub enum Operand {
    Name(String),
    /// The bracket that opens at this token, as in `d(a*u)/dx`.
    Group(usize),
    /// What follows the notation, as in `d/dx (a*u)`.
    Following,
}

pub struct Notation {
    pub operand: Operand,
    pub axes: Vec<String>,
    /// The first token after it.
    pub end: usize,
}

/// Adds every way to read `text` as axes, each after `prefix` and perhaps with a power.
fn readings(names: &Names, text: &str, prefix: &str, before: &[String], found: &mut Vec<Vec<String>>) {
    if text.is_empty() && !before.is_empty() && !found.iter().any(|axes| axes == before) {
        found.push(before.to_vec());
    }
    let Some(text) = text.strip_prefix(prefix).filter(|_| found.len() < LONGEST) else { return };
    for length in (1..=text.len()).filter(|&length| text.is_char_boundary(length)) {
        let Some(axis) = names.axis(&text[..length]) else { continue };
        let rest = &text[length..];
        // The 2 of `dx2` may be a power, but not that of `u_x2`.
        let power = rest.strip_prefix('^').or((!prefix.is_empty()).then_some(rest));
        let power = power.and_then(|power| Some((power.get(..1)?.parse().ok()?, &power[1..])));
        for (count, rest) in [(1, rest)].into_iter().chain(power) {
            if count > 0 && before.len() + count <= HIGHEST_ORDER {
                readings(names, rest, prefix, &[before, &vec![axis.clone(); count]].concat(), found);
            }
        }
    }
}

/// The axes, if there is exactly one way to read them that has this order.
fn axes(names: &Names, text: &str, prefix: &str, order: Option<usize>) -> Option<Vec<String>> {
    let mut found = Vec::new();
    if text.len() <= LONGEST {
        readings(names, text, prefix, &[], &mut found);
    }
    found.retain(|axes| order.is_none_or(|order| axes.len() == order));
    // `tt` is one axis if the file has such an axis, and no `t`.
    if found.len() > 1 {
        found.retain(|axes| axes.iter().all(|axis| axis.len() > 1 || names.contains(axis)));
    }
    found.pop().filter(|_| found.is_empty())
}

fn plain_subscript(subscript: &str) -> String {
    let plain =
        |sign| "ₓᵧₜᵣₙ".chars().zip("xytrn".chars()).find(|pair| pair.0 == sign).map_or(sign, |pair| pair.1);
    subscript.chars().map(plain).collect()
}

/// `T_xx` as `T` and its axes.
pub fn subscripted<'a>(names: &Names, name: &'a str) -> Option<(&'a str, Vec<String>)> {
    let (head, subscript) = name.split_once('_')?;
    Some((head, axes(names, subscript, "", None)?))
}

/// `d^2u` or `d2u` as the order and `u`.
fn numerator(text: &str) -> Option<(usize, &str)> {
    let rest = text.strip_prefix('d')?;
    let power = rest.strip_prefix('^').unwrap_or(rest);
    Some(power.get(..1).and_then(|digit| digit.parse().ok()).map_or((1, rest), |order| (order, &power[1..])))
}

/// Tokens as one word, with `d` for `∂`. They may not hold a name of the file's, except just after a lone `d`.
fn spelt(cursor: &Cursor, tokens: std::ops::Range<usize>) -> Option<String> {
    let mut word = String::new();
    let mut open_braces = 0;
    for at in tokens {
        let wants_name = word.ends_with('d') || numerator(&word).is_some_and(|parts| parts.1.is_empty());
        match cursor.token(at) {
            Token::Symbol("∂") => word.push('d'),
            Token::Symbol("^" | "**") => word.push('^'),
            Token::Symbol("{") if word.ends_with('^') => open_braces += 1,
            Token::Symbol("}") if open_braces > 0 => open_braces -= 1,
            Token::Raised(power) => word += &format!("^{power}"),
            Token::Number(power) if word.ends_with(['^', 'd']) => word += &power.to_string(),
            Token::Name(name) if wants_name || name.starts_with('d') && !cursor.is_users(name) => {
                word += name
            }
            _ => return None,
        }
    }
    (open_braces == 0).then_some(word)
}

fn is_power(token: &Token) -> bool {
    matches!(token, Token::Symbol("^" | "**") | Token::Raised(_))
}

/// The `dx dy` that starts at a token, with or without brackets, and the token after it.
fn denominator(cursor: &Cursor, start: usize, order: usize) -> Option<(Vec<String>, usize)> {
    let read = |tokens| axes(cursor.names, &spelt(cursor, tokens)?, "d", Some(order));
    if cursor.token(start).closer().is_some() {
        let close = cursor.closing(start, LONGEST)?;
        return Some((read(start + 1..close)?, close + 1));
    }
    let spellable = (start..start + LONGEST)
        .take_while(|&at| !matches!(cursor.token(at).word(), "+" | "-" | "*" | "/" | "=" | "(" | ")"));
    let mut ends = (start + 1..=start + spellable.count()).rev().filter(|&end| !is_power(cursor.token(end)));
    ends.find_map(|end| Some((read(start..end)?, end)))
}

/// What a numerator differentiates, and how often, if these tokens are one.
fn differential(cursor: &Cursor, tokens: std::ops::Range<usize>) -> Option<(usize, Operand)> {
    let group = tokens.clone().find(|&at| matches!(cursor.token(at).word(), "(" | "["));
    let word = spelt(cursor, tokens.start..group.unwrap_or(tokens.end))?;
    let (order, name) = numerator(&word)?;
    let operand = match group {
        None if name.is_empty() => Operand::Following,
        None => Operand::Name(name.into()),
        Some(open) if cursor.closing(open, tokens.len())? + 1 != tokens.end => return None,
        Some(open) if name.is_empty() => Operand::Group(open),
        Some(open) => cursor.axis_list(open).map(|_| Operand::Name(name.into()))?,
    };
    (!name.contains('^')).then_some((order, operand))
}

/// `du/dx`, `(du)/(dx)` or `\frac{du}{dx}`.
fn quotient(cursor: &Cursor, start: usize) -> Option<Notation> {
    // Room for a formula, as in d(…)/dx.
    let reach = 8 * LONGEST;
    let (above, below) = match cursor.token(start).word() {
        "\\frac" => cursor.closing(start + 1, reach).map(|close| (start + 2..close, close + 1))?,
        "(" if cursor.token(start + 1).word().starts_with(['d', '∂']) => {
            let close = cursor.closing(start, reach).filter(|close| cursor.token(close + 1).word() == "/")?;
            (start + 1..close, close + 2)
        }
        word if word.starts_with(['d', '∂']) => {
            let stop =
                (start..start + LONGEST).find(|&at| matches!(cursor.token(at).word(), "/" | "(" | "["))?;
            let slash =
                if cursor.token(stop).word() == "/" { stop } else { cursor.closing(stop, reach)? + 1 };
            (cursor.token(slash).word() == "/").then_some((start..slash, slash + 1))?
        }
        _ => return None,
    };
    let (order, operand) = differential(cursor, above)?;
    let (axes, end) = denominator(cursor, below, order)?;
    Some(Notation { operand, axes, end })
}

/// `∂_x`, `∂x`, `∂_x^2` or `∂²_x`.
fn partial_sign(cursor: &Cursor, start: usize) -> Option<Notation> {
    let (power_before, at) = cursor.exponent(start + 1).unwrap_or((1.0, start + 1));
    let Token::Name(subscript) = cursor.token(at) else { return None };
    let (power_after, end) = cursor.exponent(at + 1).unwrap_or((1.0, at + 1));
    let mut text = plain_subscript(subscript.trim_start_matches('_'));
    let power = power_before * power_after;
    if power != 1.0 {
        text += &format!("^{power}");
    }
    let axes = axes(cursor.names, &text, "", (power != 1.0).then_some(power as usize))?;
    (cursor.token(end).word() != "/").then_some(Notation { operand: Operand::Following, axes, end })
}

/// `u_xx`, `uxx`, `dudx`, `d2u_dx2`, and the operators `d_dx(…)`, `d2_dx2(…)`, `dx(…)` and `Dxx(…)`.
fn one_word(cursor: &Cursor, start: usize, word: &str) -> Option<Notation> {
    let names = cursor.names;
    let of_u = |axes| Notation { operand: Operand::Name("u".into()), axes, end: start + 1 };
    if let Some(subscript) = word.strip_prefix('u').filter(|subscript| *subscript != "n") {
        return axes(names, &plain_subscript(subscript.strip_prefix('_').unwrap_or(subscript)), "", None)
            .map(of_u);
    }
    if let Some(subscript) = word.strip_prefix('D') {
        let is_of_u =
            (start + 2..cursor.closing(start + 1, LONGEST)?).any(|at| cursor.token(at).word() == "u");
        let axes = axes(names, subscript, "", None).filter(|_| is_of_u)?;
        return Some(Notation { operand: Operand::Following, axes, end: start + 1 });
    }
    let (order, rest) = numerator(word)?;
    if let Some(below) = rest.strip_prefix('u') {
        return axes(names, below.strip_prefix('_').unwrap_or(below), "d", Some(order)).map(of_u);
    }
    let is_called = cursor.token(start + 1).word() == "(" && word != "dn";
    let axes = axes(names, rest.strip_prefix('_').unwrap_or(word), "d", Some(order)).filter(|_| is_called)?;
    Some(Notation { operand: Operand::Following, axes, end: start + 1 })
}

/// The derivative that starts at the cursor.
pub fn notation(cursor: &Cursor) -> Option<Notation> {
    let start = cursor.at;
    match cursor.peek() {
        Token::Name(name) if cursor.is_users(name) || cursor.is_function(name) => None,
        Token::Name(name) => quotient(cursor, start).or_else(|| one_word(cursor, start, name)),
        Token::Symbol("∂") => quotient(cursor, start).or_else(|| partial_sign(cursor, start)),
        _ => quotient(cursor, start),
    }
}
