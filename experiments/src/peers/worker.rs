//! A peer, in a Python process that waits for its turns.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde::de::DeserializeOwned;

use super::task::{Brief, Turn};
use crate::harness::Result;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/peers/worker.py");

pub struct Worker {
    /// The best of the settings that it tried.
    pub settings: String,
    process: Child,
    replies: Lines<BufReader<ChildStdout>>,
}

impl Worker {
    /// Returns once the peer has warmed up.
    pub fn start(python: &Path, peer: &str, brief: &Brief) -> Result<Self> {
        let mut process = Command::new(python)
            .args(["-B", SCRIPT, &format!("peer_{}", peer.to_lowercase().replace('-', "_"))])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|cause| format!("cannot start {}: {cause}", python.display()))?;
        let replies = BufReader::new(process.stdout.take().ok_or("the peer has no output")?).lines();
        let mut worker = Self { settings: String::new(), process, replies };
        worker.settings = worker.ask(&serde_json::to_string(brief)?)?;
        Ok(worker)
    }

    pub fn turn(&mut self) -> Result<Turn> {
        self.ask("")
    }

    fn ask<Reply: DeserializeOwned>(&mut self, line: &str) -> Result<Reply> {
        writeln!(self.process.stdin.as_ref().ok_or("the peer has no input")?, "{line}")?;
        Ok(serde_json::from_str(&self.replies.next().ok_or("the peer stopped; its message is above")??)?)
    }
}

impl Drop for Worker {
    /// Waiting closes its input, which ends it.
    fn drop(&mut self) {
        let _ = self.process.wait();
    }
}
