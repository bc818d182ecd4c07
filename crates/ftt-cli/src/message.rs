use std::fmt;

/// Something to tell the user, while the work goes on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    /// How the input was understood, or what was done about it.
    Note(String),
    /// A reason to doubt the result.
    Warning(String),
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Note(text) => write!(formatter, "note: {text}"),
            Self::Warning(text) => write!(formatter, "warning: {text}"),
        }
    }
}
