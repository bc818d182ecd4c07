//! Tokens, with the signs that people paste from papers read as their plain forms.

use crate::diagnostic::Span;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    Name(String),
    Symbol(&'static str),
    /// An exponent in superscript digits.
    Raised(f64),
    Unknown(char),
    End,
}

const SYMBOLS: [&str; 19] =
    ["**", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "(", ")", "[", "]", ",", ":", "<", ">", "="];

fn pasted(sign: char) -> Option<Token> {
    Some(match sign {
        '−' | '–' | '‐' | '‑' => Token::Symbol("-"),
        '×' | '·' | '⋅' | '∗' => Token::Symbol("*"),
        '÷' | '∕' => Token::Symbol("/"),
        '≤' => Token::Symbol("<="),
        '≥' => Token::Symbol(">="),
        '≠' => Token::Symbol("!="),
        'π' => Token::Name("pi".into()),
        'λ' => Token::Name("lambda".into()),
        'Δ' | '∆' => Token::Name("laplace".into()),
        '√' => Token::Name("sqrt".into()),
        _ => return None,
    })
}

fn raised(sign: char) -> Option<char> {
    "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().zip("0123456789-".chars()).find(|pair| pair.0 == sign).map(|pair| pair.1)
}

fn continues_name(sign: char) -> bool {
    (sign.is_alphanumeric() || sign == '_') && raised(sign).is_none() && pasted(sign).is_none()
}

fn number_length(text: &str) -> usize {
    let mantissa = text.find(|sign: char| !sign.is_ascii_digit() && sign != '.').unwrap_or(text.len());
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let digits = exponent.strip_prefix(['+', '-', '−']).unwrap_or(exponent);
    let rest = digits.trim_start_matches(|sign: char| sign.is_ascii_digit());
    if rest.len() < digits.len() { text.len() - rest.len() } else { mantissa }
}

/// The token at the start of `text`, and its length.
fn first_token(text: &str, first: char) -> (Token, usize) {
    let run = |belongs: fn(char) -> bool| text.find(|sign| !belongs(sign)).unwrap_or(text.len());
    if let Some(token) = pasted(first) {
        (token, first.len_utf8())
    } else if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| text.starts_with(symbol)) {
        (Token::Symbol(symbol), symbol.len())
    } else if first.is_ascii_digit() || first == '.' {
        let length = number_length(text);
        (text[..length].replace('−', "-").parse().map_or(Token::Unknown('.'), Token::Number), length)
    } else if raised(first).is_some() {
        let length = run(|sign| raised(sign).is_some());
        (
            text[..length]
                .chars()
                .filter_map(raised)
                .collect::<String>()
                .parse()
                .map_or(Token::Unknown(first), Token::Raised),
            length,
        )
    } else if continues_name(first) && !first.is_numeric() {
        let lowered = |sign: char| {
            if ('₀'..='₉').contains(&sign) {
                char::from(b'0' + (sign as u32 - '₀' as u32) as u8)
            } else {
                sign
            }
        };
        let length = run(continues_name);
        (Token::Name(text[..length].chars().map(lowered).collect()), length)
    } else {
        (Token::Unknown(first), first.len_utf8())
    }
}

/// The last token is always [`Token::End`].
pub fn tokens(text: &str) -> Vec<(Token, Span)> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        if first.is_whitespace() || matches!(first, '\u{200b}' | '\u{feff}') {
            at += first.len_utf8();
            continue;
        }
        let (token, length) = first_token(&text[at..], first);
        tokens.push((token, at..at + length));
        at += length;
    }
    tokens.push((Token::End, at..at));
    tokens
}

/// The name that `text` is in a formula, if it is exactly one name.
pub fn as_name(text: &str) -> Option<String> {
    if let [(Token::Name(name), _), _] = &tokens(text)[..] { Some(name.clone()) } else { None }
}
