//! The manual's listings are copies of files that the tests run, and its `ftt` commands work as printed.
//!
//! A listing follows a comment with its file's path. `FTT_UPDATE_MANUAL=1` copies the files in afresh.

use std::fs::{copy, create_dir, read_dir, read_to_string, write};
use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn files(folder: &str) -> impl Iterator<Item = PathBuf> {
    read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path())
}

fn pages() -> impl Iterator<Item = PathBuf> {
    files("docs").chain([root().join("README.md")]).filter(|path| path.extension().unwrap() == "md")
}

#[test]
fn listings_match_their_files() {
    let mut listings = 0;
    for page in pages() {
        let text = read_to_string(&page).unwrap();
        let mut parts: Vec<String> = text.split("```").map(String::from).collect();
        for block in (1..parts.len()).step_by(2) {
            let comment =
                parts[block - 1].strip_suffix(" -->\n").and_then(|before| before.rsplit_once("<!-- "));
            let Some((_, path)) = comment else { continue };
            let language = parts[block].lines().next().unwrap();
            parts[block] = format!("{language}\n{}", read_to_string(root().join(path)).unwrap());
            listings += 1;
        }
        match std::env::var_os("FTT_UPDATE_MANUAL") {
            Some(_) => write(&page, parts.join("```")).unwrap(),
            None => {
                assert!(parts.join("```") == text, "{} is stale: set FTT_UPDATE_MANUAL=1", page.display())
            }
        }
    }
    assert!(listings >= 6);
}

#[test]
fn the_tutorials_run_as_printed() {
    let folder = tempfile::tempdir().unwrap();
    let examples = folder.path().join("examples");
    create_dir(&examples).unwrap();
    for path in files("examples") {
        copy(&path, examples.join(path.file_name().unwrap())).unwrap();
    }
    // The command's own page has synopses, with names in place of files.
    let pages: Vec<String> = pages()
        .filter(|page| !page.ends_with("command.md"))
        .map(|page| read_to_string(page).unwrap())
        .collect();
    for words in pages.iter().flat_map(|page| page.lines()).filter_map(|line| line.strip_prefix("ftt ")) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ftt"));
        let output = command.args(words.split(' ')).current_dir(&folder).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && !errors.contains("warning"), "ftt {words}: {errors}");
    }
    assert!(folder.path().join("drum.png").exists());
}
