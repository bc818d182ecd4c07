//! Text to tokens, with the signs that people paste from papers and programs read as their plain forms.

use super::latex;
use super::token::Token;
use crate::diagnostic::Span;
use crate::functions::MODULES;

/// A symbol stands before those that it starts with.
const SYMBOLS: [&str; 31] = [
    "**", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "(", ")", "[", "]", "{", "}", ",", ":", ";", "<",
    ">", "=", "|", "&", "?", "'", "×", "∂", "∇", "%", "~",
];

const SYNONYMS: [(&str, &str); 7] =
    [(".*", "*"), ("./", "/"), (".^", "^"), ("@", "·"), ("~=", "!="), ("&&", "&"), ("&=", "=")];

/// A subscript in braces that is longer than this is no part of a name.
const LONGEST_SUBSCRIPT: usize = 60;

fn pasted(sign: char) -> Option<Token> {
    Some(match sign {
        '−' | '–' | '‐' | '‑' => Token::Symbol("-"),
        '·' | '⋅' | '∙' | '•' => Token::Symbol("·"),
        '∗' => Token::Symbol("*"),
        '÷' | '∕' => Token::Symbol("/"),
        '≤' => Token::Symbol("<="),
        '≥' => Token::Symbol(">="),
        '≠' => Token::Symbol("!="),
        '′' | '’' => Token::Symbol("'"),
        '″' | '"' => Token::Symbol("''"),
        '𝜕' => Token::Symbol("∂"),
        '½' => Token::Number(0.5),
        'π' => Token::Name("pi".into()),
        'λ' => Token::Name("lambda".into()),
        'Δ' | '∆' | '△' => Token::Name("laplace".into()),
        '√' => Token::Name("sqrt".into()),
        _ => return None,
    })
}

fn raised(sign: char) -> Option<char> {
    if sign.is_ascii() {
        return None;
    }
    "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().zip("0123456789-".chars()).find(|pair| pair.0 == sign).map(|pair| pair.1)
}

fn lowered(sign: char) -> char {
    u32::from(sign).checked_sub('₀'.into()).and_then(|digit| char::from_digit(digit, 10)).unwrap_or(sign)
}

fn continues_name(sign: char) -> bool {
    // `½` is numeric, and so may stand within a name.
    (sign.is_alphanumeric() || sign == '_')
        && raised(sign).is_none()
        && (pasted(sign).is_none() || sign == '½')
}

fn run(text: &str, belongs: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|sign| !belongs(sign)).unwrap_or(text.len())]
}

fn number_length(text: &str) -> usize {
    let mantissa = run(text, |sign| sign.is_ascii_digit() || sign == '.').len();
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let digits = exponent.strip_prefix(['+', '-', '−']).unwrap_or(exponent);
    let rest = digits.trim_start_matches(|sign: char| sign.is_ascii_digit());
    if rest.len() < digits.len() { text.len() - rest.len() } else { mantissa }
}

/// `{x_1 x_1}` as `x1x1`, and its length.
fn braced_subscript(text: &str) -> Option<(String, usize)> {
    let mut depth = 0;
    let mut subscript = String::new();
    for (at, sign) in text.char_indices().take(LONGEST_SUBSCRIPT) {
        match sign {
            '{' => depth += 1,
            _ if depth == 0 => return None,
            '}' if depth == 1 => return Some((subscript, at + 1)),
            '}' => depth -= 1,
            ' ' | '_' | ',' | '\\' => {}
            _ if continues_name(sign) => subscript.push(lowered(sign)),
            _ => return None,
        }
    }
    None
}

/// A name with its modules, as in `np.sin`, and its subscript, as in `u_{xx}`; and its length.
fn name(text: &str) -> (String, usize) {
    let mut length = 0;
    loop {
        let word = run(&text[length..], continues_name);
        length += word.len();
        let member = text[length..].strip_prefix('.').and_then(|rest| rest.chars().next());
        // A file may call a variable `sp`, and write `sp.*x`.
        if !MODULES.contains(&word) || !member.is_some_and(char::is_alphabetic) {
            break;
        }
        length += 1;
    }
    let mut name: String = text[..length].chars().map(lowered).collect();
    if name.ends_with('_') {
        let rest = &text[length..];
        let command = rest.strip_prefix('\\').map(|rest| run(rest, |sign| sign.is_ascii_alphabetic()));
        let command = command.map(|word| (word.to_owned(), 1 + word.len()));
        let (subscript, more) = braced_subscript(rest).or(command).unwrap_or_default();
        name += &subscript;
        length += more;
    }
    (name, length)
}

/// The token at the start of `text`, if that is not mere layout, and its length.
fn first_token(text: &str, first: char) -> (Option<Token>, usize) {
    let symbols = SYNONYMS.into_iter().chain(SYMBOLS.map(|symbol| (symbol, symbol)));
    let (token, length) = if first.is_whitespace() || matches!(first, '\u{200b}' | '\u{feff}' | '$') {
        return (None, first.len_utf8());
    } else if first == '\\' {
        match latex::command(text) {
            (Some(Token::Name(word)), length) if text[length..].starts_with('_') => {
                let (subscript, more) = name(&text[length..]);
                (Token::Name(word + &subscript), length + more)
            }
            other => return other,
        }
    } else if let Some(token) = pasted(first) {
        (token, first.len_utf8())
    } else if continues_name(first) && !first.is_numeric() {
        let (name, length) = name(text);
        (Token::Name(name), length)
    } else if first.is_ascii_digit()
        || first == '.' && text[1..].starts_with(|sign: char| sign.is_ascii_digit())
    {
        let length = number_length(text);
        (text[..length].replace('−', "-").parse().map_or(Token::Unknown('.'), Token::Number), length)
    } else if let Some((written, symbol)) = symbols.into_iter().find(|pair| text.starts_with(pair.0)) {
        (Token::Symbol(symbol), written.len())
    } else if raised(first).is_some() {
        let written = run(text, |sign| raised(sign).is_some());
        let digits: String = written.chars().filter_map(raised).collect();
        (digits.parse().map_or(Token::Unknown(first), Token::Raised), written.len())
    } else if first == '.' {
        (Token::Symbol("."), 1)
    } else {
        (Token::Unknown(first), first.len_utf8())
    };
    (Some(token), length)
}

/// The last token is always [`Token::End`].
pub fn tokens(text: &str) -> Vec<(Token, Span)> {
    let mut tokens = Vec::new();
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let (token, length) = first_token(&text[at..], first);
        // Maple's `diff(u, x$2)` is `diff(u, x, 2)`. Any other dollar is LaTeX's.
        let is_count = first == '$'
            && matches!(tokens.last(), Some((Token::Name(_) | Token::Symbol("]"), _)))
            && text[at + 1..].trim_start().starts_with(|sign: char| sign.is_ascii_digit());
        let token = if is_count { Some(Token::Symbol(",")) } else { token };
        tokens.extend(token.map(|token| (token, at..at + length)));
        at += length;
    }
    tokens.push((Token::End, at..at));
    tokens
}

/// The names and symbols in `text`, with their places. Any other token is an empty word.
pub fn words(text: &str) -> Vec<(String, Span)> {
    tokens(text).into_iter().map(|(token, span)| (token.word().to_owned(), span)).collect()
}

/// The name that `text` is in a formula, if it is exactly one name that belongs to no module.
pub fn as_name(text: &str) -> Option<String> {
    match &tokens(text)[..] {
        [(Token::Name(name), _), _] if !name.contains('.') => Some(name.clone()),
        _ => None,
    }
}
