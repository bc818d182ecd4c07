//! The `ftt` command: arguments, files, the terminal and signals.

mod arguments;
mod eval;
mod eval_table;
mod files;
mod fit;
mod info;
mod output;
mod plot;
mod signals;
mod solve;
mod status;
mod watch;

use std::ffi::OsString;

use clap::Parser;

use crate::failure::Failure;
use arguments::Command;
use status::DONE;
pub use watch::MAX_THREADS;

/// Runs the command, and returns its exit status. The first of `words` is the program's name.
///
/// It takes the process for its own: it sizes the global thread pool, handles signals, and may exit.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = match Command::parse_from(words) {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Eval(arguments) => eval::run(&arguments).map(|()| DONE),
        Command::Plot(arguments) => plot::run(&arguments).map(|()| DONE),
        Command::Info(arguments) => info::run(&arguments).map(|()| DONE),
    };
    outcome.unwrap_or_else(|failure| {
        if failure != Failure::OutputClosed {
            ftt_console::say(&format!("error: {failure}"));
        }
        status::of_failure(&failure)
    })
}
