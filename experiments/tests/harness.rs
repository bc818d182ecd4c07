//! The harness, through the `poisson` binary.

use std::path::Path;
use std::process::{Command, Output, Stdio};

fn poisson(out: &Path, flags: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_poisson"))
        .args(["--quick", "--out"])
        .arg(out)
        .args(flags.split(' '))
        .output()
        .unwrap()
}

fn summary(out: &Path) -> Vec<String> {
    std::fs::read_to_string(out.join("poisson/summary.csv")).unwrap().lines().map(str::to_owned).collect()
}

#[test]
fn a_run_leaves_its_row_and_figures_and_resume_skips_only_what_finished() {
    let out = tempfile::tempdir().unwrap();
    let (out, flags) = (out.path(), "--case d3 --method fttnn --method random-features");
    assert!(poisson(out, flags).status.success());
    let rows = summary(out);
    assert!(
        rows.len() == 3
            && rows[0].starts_with("case,method,seed,parameters,relative_error,paper_relative_error,seconds")
    );
    assert!(["error-d3.png", "solution-d3.png"].iter().all(|name| out.join("poisson").join(name).exists()));
    let report = std::fs::read_to_string(out.join("README.md")).unwrap();
    assert!(report.contains("`random-features`") && report.contains("Runs: 2, from commit"), "{report}");

    let left = || String::from_utf8(poisson(out, &format!("{flags} --resume --list")).stdout).unwrap();
    assert_eq!(left(), "");
    let directly =
        String::from_utf8(poisson(out, &format!("{flags} --resume --list --evaluation direct")).stdout)
            .unwrap();
    assert!(directly.lines().count() == 1 && directly.contains("--evaluation direct"));
    std::fs::write(out.join("poisson/.pending-d3-fttnn-0"), "").unwrap();
    assert!(left().lines().count() == 1 && left().contains("--method fttnn "));
}

#[test]
fn listed_jobs_may_run_at_once() {
    let out = tempfile::Builder::new().prefix("it's here").tempdir().unwrap();
    let list =
        String::from_utf8(poisson(out.path(), "--method spectral --seed 0 --seed 1 --list").stdout).unwrap();
    let start = |line: &str| {
        let words = shlex::split(line).unwrap();
        Command::new(&words[0]).args(&words[1..]).stderr(Stdio::null()).spawn().unwrap()
    };
    let jobs: Vec<_> = list.lines().map(start).collect();
    assert!(jobs.into_iter().all(|mut job| job.wait().unwrap().success()));
    assert_eq!(summary(out.path()).len(), 7);
}

#[test]
fn bad_flags_and_folders_are_named() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (flags, message) in [
        ("--case d4", "d3, d5, d7"),
        ("--method drm", "spectral"),
        ("--engine gpu", "native"),
        ("--evaluation exact", "nodes and direct"),
        ("--case d3", "cannot write"),
    ] {
        let output = poisson(file.path(), flags);
        assert!(
            output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains(message),
            "{output:?}"
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn each_job_of_the_scaling_experiment_has_its_own_memory() {
    let out = tempfile::tempdir().unwrap();
    let flags = "--case load-d30 --case load-d3 --case waves-d3 --method spectral --out";
    let run =
        Command::new(env!("CARGO_BIN_EXE_scaling")).args(flags.split(' ')).arg(out.path()).output().unwrap();
    assert!(run.status.success(), "{run:?}");
    let summary = std::fs::read_to_string(out.path().join("scaling/summary.csv")).unwrap();
    let column = summary.split([',', '\n']).position(|name| name == "megabytes").unwrap();
    let megabytes = |row: &str| row.split(',').nth(column).unwrap().parse().unwrap();
    let peaks: Vec<f64> = summary.lines().skip(1).map(megabytes).collect();
    assert!(peaks.len() == 3 && 0.0 < peaks[0] && peaks[0] < peaks[2], "{summary}");
}
