//! Results go to standard output, and messages to standard error.

use std::io::{self, Write};

use ftt_core::Solution;

use super::arguments::Running;
use super::{files, status};
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::report;

pub fn tell(messages: impl IntoIterator<Item = Message>) {
    messages.into_iter().for_each(|message| ftt_console::say(&message.to_string()));
}

/// Tells what `work` has to say, even if it fails.
pub fn telling<T>(work: impl FnOnce(&mut Vec<Message>) -> T) -> T {
    let mut messages = Vec::new();
    let outcome = work(&mut messages);
    tell(messages);
    outcome
}

pub fn print(text: &str) -> Result<()> {
    io::stdout().write_all(text.as_bytes()).map_err(|cause| match cause.kind() {
        io::ErrorKind::BrokenPipe => Failure::OutputClosed,
        _ => Failure::new(format!("cannot write the output: {cause}")),
    })
}

pub fn print_report(solution: &Solution, json: bool) -> Result<()> {
    print(&if json { format!("{}\n", report::as_json(solution)) } else { report::as_text(solution) })
}

/// Saves and reports what `solve` or `fit` found, and returns the exit status.
pub fn conclude(solution: &Solution, running: &Running) -> Result<u8> {
    let saved = running.output.iter().try_for_each(|path| files::save(solution, path));
    tell(report::messages(solution));
    let printed = print_report(solution, running.json);
    match saved.and(printed) {
        Ok(()) | Err(Failure::OutputClosed) => Ok(status::of_solution(solution)),
        Err(failure) => Err(failure),
    }
}
