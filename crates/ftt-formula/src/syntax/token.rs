//! The words of a formula.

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

impl Token {
    /// The text of a symbol or a name; otherwise nothing.
    pub fn word(&self) -> &str {
        match self {
            Token::Symbol(symbol) => symbol,
            Token::Name(name) => name,
            _ => "",
        }
    }

    /// The bracket that closes this one.
    pub fn closer(&self) -> Option<&'static str> {
        [("(", ")"), ("[", "]"), ("{", "}")].into_iter().find(|pair| pair.0 == self.word()).map(|pair| pair.1)
    }

    pub fn describe(&self) -> String {
        match self {
            Token::Number(_) => "a number".into(),
            Token::Name(_) | Token::Symbol(_) => format!("`{}`", self.word()),
            Token::Raised(_) => "an exponent".into(),
            Token::Unknown(sign) if sign.is_ascii_graphic() => format!("`{sign}`"),
            Token::Unknown(sign) => format!("`{}`", sign.escape_debug()),
            Token::End => "nothing more".into(),
        }
    }
}
