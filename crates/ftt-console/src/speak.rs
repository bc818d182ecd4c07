use std::io::{self, Write};

/// Prints a line to standard error, which may be closed.
pub fn say(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

/// Without control characters, so that text from a file cannot steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|sign: char| sign.is_control() && sign != '\n', "�")
}
