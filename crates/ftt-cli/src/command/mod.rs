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

/// That of a main thread on Linux, for which the limits on a formula's nesting are set.
pub const STACK_BYTES: usize = 8 << 20;

/// Runs the command, and returns its exit status. The first of `words` is the program's name.
///
/// It takes the process for its own: it sizes the global thread pool, handles signals, and may exit.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Command::parse_from(words);
    // Windows gives a main thread 1 MB of stack, most of which a formula at the limit of nesting takes.
    if cfg!(windows) { with_full_stack(|| execute(&command)) } else { execute(&command) }
}

/// On a thread of its own, or on this one if none can be had.
fn with_full_stack(work: impl Fn() -> u8 + Sync) -> u8 {
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
}

fn execute(command: &Command) -> u8 {
    let outcome = match command {
        Command::Solve(arguments) => solve::run(arguments),
        Command::Fit(arguments) => fit::run(arguments),
        Command::Eval(arguments) => eval::run(arguments).map(|()| DONE),
        Command::Plot(arguments) => plot::run(arguments).map(|()| DONE),
        Command::Info(arguments) => info::run(arguments).map(|()| DONE),
    };
    outcome.unwrap_or_else(|failure| {
        if failure != Failure::OutputClosed {
            ftt_console::say(&format!("error: {failure}"));
        }
        status::of_failure(&failure)
    })
}

#[cfg(test)]
mod tests {
    use super::with_full_stack;

    #[test]
    fn a_small_stack_can_read_the_deepest_formula() {
        const SMALL_STACK_BYTES: usize = 128 << 10;
        let formula = format!("{}0{}", "sin(".repeat(98), ")".repeat(98));
        let read = move || with_full_stack(|| u8::from(ftt_formula::number(&formula) == Ok(0.0)));
        let thread = std::thread::Builder::new().stack_size(SMALL_STACK_BYTES).spawn(read).unwrap();
        assert_eq!(thread.join().unwrap(), 1);
    }
}
