//! LaTeX's commands, as tokens.

use super::token::Token;

/// Commands that change only how a formula looks.
const LAYOUT: [&str; 18] = [
    "left",
    "right",
    "big",
    "Big",
    "bigl",
    "bigr",
    "Bigl",
    "Bigr",
    "bigg",
    "Bigg",
    "biggl",
    "biggr",
    "quad",
    "qquad",
    "displaystyle",
    "textstyle",
    "mleft",
    "mright",
];

/// Commands that set a word in another face.
const FACES: [&str; 7] = ["mathrm", "mathit", "mathbf", "boldsymbol", "vec", "operatorname", "text"];

/// Commands whose first letter makes an escape of the backslash, in a TOML string in double quotes.
const LIKE_ESCAPES: [&str; 16] = [
    "nabla", "nu", "frac", "tau", "theta", "tan", "tanh", "times", "text", "tfrac", "beta", "big", "rho",
    "right", "exp", "epsilon",
];

fn letters(text: &str) -> &str {
    &text[..text.find(|sign: char| !sign.is_ascii_alphabetic()).unwrap_or(text.len())]
}

/// The command at the start of `text`, and its length. One that only lays things out has no token.
pub fn command(text: &str) -> (Option<Token>, usize) {
    let name = letters(&text[1..]);
    let length = 1 + name.len();
    let token = match name {
        "" if text[1..].starts_with([',', ';', ':', '!', ' ']) => return (None, 2),
        "" if text[1..].starts_with(['{', '}']) => return (None, 1),
        "" if text[1..].starts_with(['[', ']', '(', ')']) => return (None, 2),
        "" => Token::Unknown('\\'),
        _ if LAYOUT.contains(&name) => return (None, length),
        _ if FACES.contains(&name) => {
            let word = text[length..].strip_prefix('{').map(letters).unwrap_or_default();
            if word.is_empty() || !text[length + 1 + word.len()..].starts_with('}') {
                return (None, length);
            }
            return (Some(Token::Name(word.into())), length + word.len() + 2);
        }
        "frac" | "dfrac" | "tfrac" => Token::Symbol("\\frac"),
        "partial" => Token::Symbol("∂"),
        "nabla" => Token::Symbol("∇"),
        "cdot" => Token::Symbol("·"),
        "times" => Token::Symbol("×"),
        "le" | "leq" => Token::Symbol("<="),
        "ge" | "geq" => Token::Symbol(">="),
        "ne" | "neq" => Token::Symbol("!="),
        "lvert" | "rvert" | "vert" => Token::Symbol("|"),
        "sum" | "prod" => Token::Unknown('∑'),
        "lfloor" | "lceil" => Token::Unknown('⌊'),
        "begin" => Token::Unknown('\\'),
        "int" => Token::Unknown('∫'),
        "Delta" | "triangle" => Token::Name("laplace".into()),
        _ => Token::Name(name.into()),
    };
    (Some(token), length)
}

/// A command that TOML has turned into a tab or a line end and some letters, in a string as it is `written`.
///
/// A line end before `u` is sound, so `\nu` counts only where the file has such a name.
pub fn swallowed_command(written: &str, has_nu: bool) -> Option<&str> {
    let escapes = written.strip_prefix('"')?.split("\\\\").flat_map(|part| part.split('\\').skip(1));
    escapes.map(letters).find(|name| LIKE_ESCAPES.contains(name) && (has_nu || *name != "nu"))
}
