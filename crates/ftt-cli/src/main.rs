//! The `ftt` command.

mod arguments;
mod columns;
mod eval;
mod failure;
mod fit;
mod model;
mod plot;
mod report;
mod solve;
mod watch;

use std::process::ExitCode;

use clap::Parser;

use arguments::Command;
use failure::{Failure, say};

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Eval(arguments) => eval::run(&arguments).map(|()| 0),
        Command::Plot(arguments) => plot::run(&arguments).map(|()| 0),
        Command::Info { model, json } => {
            model::load(&model).and_then(|solution| report::print(&solution, json)).map(|()| 0)
        }
    };
    ExitCode::from(outcome.unwrap_or_else(|Failure { status, message }| {
        message.iter().for_each(|message| say(message));
        status
    }))
}
