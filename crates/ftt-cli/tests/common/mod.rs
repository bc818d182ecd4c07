//! Runs the command in a folder of its own.

#![allow(dead_code, reason = "each test program uses a part")]

use std::process::{Command, Stdio};

pub struct Folder(pub tempfile::TempDir);

pub struct Done {
    pub status: i32,
    pub out: String,
    pub errors: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.0.path().join(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ftt"));
        command
            .args(words.split(' '))
            .current_dir(self.0.path())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, words: &str) -> Done {
        let output = self.command(words).output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Done { status: output.status.code().unwrap(), out: text(output.stdout), errors: text(output.stderr) }
    }

    #[track_caller]
    pub fn ok(&self, words: &str) -> String {
        let done = self.run(words);
        assert_eq!(done.status, 0, "{}", done.errors);
        done.out
    }

    #[track_caller]
    pub fn refuses(&self, words: &str, cause: &str) {
        let done = self.run(words);
        assert!(
            done.status == 2 && done.errors.contains(cause),
            "wanted `{cause}`, got status {}: {}",
            done.status,
            done.errors
        );
    }

    /// With the model `m` of `u = a + 10 b`.
    pub fn with_plane() -> Self {
        let folder = Self::new();
        folder
            .write("p", "variables = ['a', 'b']\ndomain = [-1, 1]\nequation = 'u = a + 10*b'")
            .ok("solve p -o m");
        folder
    }
}
