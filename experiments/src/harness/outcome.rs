//! How a program fails, and how it ends.

use std::process::ExitCode;

use ftt_console::say;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub fn exit_status(outcome: Result<bool>) -> ExitCode {
    match outcome {
        Ok(all_sound) => ExitCode::from(u8::from(!all_sound)),
        Err(cause) => {
            say(&format!("error: {cause}"));
            ExitCode::from(2)
        }
    }
}

/// Fails if one of `asked` is not among `known`.
pub fn check_names(flag: &str, asked: &[String], known: impl Iterator<Item = String>) -> Result<()> {
    let known: std::collections::BTreeSet<String> = known.collect();
    match asked.iter().find(|name| !known.contains(*name)) {
        Some(name) => {
            Err(format!("unknown --{flag} `{name}`: choose from {}", Vec::from_iter(known).join(", ")).into())
        }
        None => Ok(()),
    }
}
