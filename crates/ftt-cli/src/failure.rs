//! How the command ends when something is wrong.

use std::io::{self, Write};
use std::path::Path;

use ftt_core::{Error, Stop};

pub const NOT_CONVERGED: u8 = 1;
pub const BAD_INPUT: u8 = 2;
pub const INTERRUPTED: u8 = 130;

pub struct Failure {
    pub status: u8,
    pub message: Option<String>,
}

pub type Result<T> = std::result::Result<T, Failure>;

/// Prints a line to standard error, which may be closed. Text from a file cannot steer the terminal.
pub fn say(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

pub fn say_notes(notes: &[String]) {
    notes.iter().for_each(|note| say(&format!("note: {note}")));
}

pub fn printable(text: &str) -> String {
    text.replace(|sign: char| sign.is_control() && sign != '\n', "�")
}

impl Failure {
    pub fn new(message: impl std::fmt::Display) -> Self {
        Self { status: BAD_INPUT, message: Some(format!("error: {message}")) }
    }

    /// For `map_err`: names the file that the cause is about.
    pub fn in_file<Cause: std::fmt::Display>(path: &Path) -> impl Fn(Cause) -> Self {
        move |cause| Self::new(format!("{}: {cause}", path.display()))
    }

    /// A reader that has had enough, as `head` soon has, is no error.
    pub fn of_output(cause: io::Error) -> Self {
        if cause.kind() == io::ErrorKind::BrokenPipe {
            Self { status: 0, message: None }
        } else {
            Self::new(format!("cannot write the output: {cause}"))
        }
    }
}

impl From<Error> for Failure {
    fn from(cause: Error) -> Self {
        let status = match cause {
            Error::Stopped(Stop::Interrupted) => INTERRUPTED,
            Error::Stopped(_) => NOT_CONVERGED,
            _ => BAD_INPUT,
        };
        Self { status, ..Self::new(cause) }
    }
}
