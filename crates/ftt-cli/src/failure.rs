use std::fmt::{self, Display};
use std::path::Path;

use ftt_core::{Error, Stop};

/// Why work ended with no result.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    /// The user has something to put right.
    BadInput(String),
    /// The observer stopped a method before it had anything to return.
    Stopped(Stop),
    /// Whoever reads the output has had enough, as `head` soon has.
    OutputClosed,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self::BadInput(message.to_string())
    }

    /// For `map_err`: names the file that the cause is about.
    pub fn in_file<Cause: Display>(path: &Path) -> impl Fn(Cause) -> Self {
        move |cause| Self::new(format!("{}: {cause}", path.display()))
    }
}

impl From<Error> for Failure {
    fn from(cause: Error) -> Self {
        match cause {
            Error::Stopped(stop) => Self::Stopped(stop),
            _ => Self::new(cause),
        }
    }
}

impl Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::BadInput(message) => formatter.write_str(message),
            Self::Stopped(stop) => Error::Stopped(*stop).fmt(formatter),
            Self::OutputClosed => formatter.write_str("the output was closed"),
        }
    }
}

impl std::error::Error for Failure {}
