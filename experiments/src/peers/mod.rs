//! Our solvers beside other people's, in one run and taking turns. The peers are in `scripts/peers`.

mod burgers;
mod epochs;
mod report;
mod task;
mod tasks;
mod tuning;
mod uncertain_square;
mod worker;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use ftt_console::say;

use crate::harness::{Provenance, Result, check_names, exit_status};
use report::Record;
use task::{Task, Turn};
use worker::Worker;

/// Between turns, so that the last side's threads have stopped spinning.
const REST: Duration = Duration::from_millis(300);

/// Times this project's solvers against JAX, PyTorch, torchTT, teneva, DeepXDE, fpcross, scikit-fem and py-pde.
#[derive(Parser)]
struct Options {
    /// An interpreter that has the peers installed; `just bench-peers` makes one
    #[arg(long)]
    python: PathBuf,
    /// Run only this task, and keep the other tasks' rows; may repeat
    #[arg(long = "task", value_name = "NAME")]
    tasks: Vec<String>,
    /// Write to DIR/peers/ [default: results, or target with --task]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn compete(mut task: Task, options: &Options) -> Result<Vec<Record>> {
    let (brief, mut records) = (&task.brief, Vec::new());
    let start = |peer: &&'static str| Worker::start(&options.python, peer, brief);
    let mut workers = task.peers.iter().map(start).collect::<Result<Vec<_>>>()?;
    let Provenance { commit, machine } = Provenance::here();
    (task.ours)()?;
    for round in 0..task.rounds {
        let mut record = |side: &'static str, settings: &str, turn: Turn| {
            let (seconds, error) = (turn.seconds, brief.error(&turn.answer));
            say(&format!("{} {side} ({settings}): {seconds:.4} s, error {error:.1e}", brief.name));
            records.push(Record {
                task: brief.name.into(),
                side: side.into(),
                settings: settings.into(),
                round,
                seconds,
                error,
                target: brief.target,
                gflops: task.flops.map(|flops| flops / seconds / 1e9),
                commit: commit.clone(),
                machine: format!("{machine} (threads: {})", rayon::current_num_threads()),
            });
            std::thread::sleep(REST);
        };
        record(report::US, &task.our_settings, (task.ours)()?);
        for (peer, worker) in task.peers.iter().zip(&mut workers) {
            let turn = worker.turn()?;
            record(peer, &worker.settings, turn);
        }
    }
    Ok(records)
}

/// The rows stay in the order of the tasks.
fn replace_task(records: &mut Vec<Record>, name: &str, fresh: Vec<Record>) {
    records.retain(|record| record.task != name);
    records.extend(fresh);
    records.sort_by_key(|record| tasks::ALL.iter().position(|(name, _)| *name == record.task));
}

fn run_with(options: &Options) -> Result<bool> {
    check_names("task", &options.tasks, tasks::ALL.iter().map(|task| task.0.into()))?;
    rayon::ThreadPoolBuilder::new().use_current_thread().build_global()?;
    let is_whole = options.tasks.is_empty();
    let folder =
        options.out.clone().unwrap_or(if is_whole { "results" } else { "target" }.into()).join("peers");
    let mut records = if is_whole { Vec::new() } else { report::read(&folder)? };
    let mut all_met = true;
    for (name, define) in tasks::ALL {
        if is_whole || options.tasks.iter().any(|asked| asked == name) {
            let fresh = compete(define(name)?, options)?;
            all_met &= fresh.iter().all(|record| record.error <= record.target);
            replace_task(&mut records, name, fresh);
            report::write(&folder, &records)?;
        }
    }
    Ok(all_met)
}

/// The binary's whole `main`. The exit status is 1 if a side missed a task's accuracy.
pub fn bench_peers() -> ExitCode {
    exit_status(run_with(&Options::parse()))
}

#[test]
fn a_task_that_is_run_again_leaves_the_other_rows_as_they_were() {
    let rows = |task: &str, commit: &str| {
        let row = |side: &str| Record {
            task: task.into(),
            side: side.into(),
            settings: "rank 2, 3 sweeps".into(),
            seconds: 1.0,
            commit: commit.into(),
            ..Record::default()
        };
        vec![row(report::US), row("teneva")]
    };
    let folder = tempfile::tempdir().unwrap();
    assert!(report::read(folder.path()).unwrap().is_empty());
    report::write(folder.path(), &[rows("completion", "old"), rows("cross", "old")].concat()).unwrap();
    let mut records = report::read(folder.path()).unwrap();
    replace_task(&mut records, "completion", rows("completion", "new"));
    assert_eq!(records, [rows("completion", "new"), rows("cross", "old")].concat());
}
