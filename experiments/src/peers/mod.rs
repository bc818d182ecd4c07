//! Our solvers beside other people's, in one run and taking turns. The peers are in `scripts/peers`.

mod epochs;
mod report;
mod task;
mod tasks;
mod worker;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use ftt_console::say;

use crate::harness::{Result, check_names, exit_status};
use report::Record;
use task::{Task, Turn};
use worker::Worker;

/// Between turns, so that the last side's threads have stopped spinning.
const REST: Duration = Duration::from_millis(300);

/// Times this project's solvers against JAX, PyTorch, torchTT, teneva and DeepXDE.
#[derive(Parser)]
struct Options {
    /// An interpreter that has the peers installed; `just bench-peers` makes one
    #[arg(long)]
    python: PathBuf,
    /// Run only this task; may repeat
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
    (task.ours)()?;
    for round in 0..task.rounds {
        let mut record = |side: &'static str, settings: &str, turn: Turn| {
            let (seconds, error) = (turn.seconds, brief.error(&turn.answer));
            say(&format!("{} {side} ({settings}): {seconds:.4} s, error {error:.1e}", brief.name));
            let (gflops, target) = (task.flops.map(|flops| flops / seconds / 1e9), brief.target);
            let settings = settings.into();
            records.push(Record { task: brief.name, side, settings, round, seconds, error, target, gflops });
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

fn run_with(options: &Options) -> Result<bool> {
    check_names("task", &options.tasks, tasks::ALL.iter().map(|task| task.0.into()))?;
    rayon::ThreadPoolBuilder::new().use_current_thread().build_global()?;
    let mut records = Vec::new();
    for (name, define) in tasks::ALL {
        if options.tasks.is_empty() || options.tasks.iter().any(|asked| asked == name) {
            records.extend(compete(define(name)?, options)?);
        }
    }
    let usual = if options.tasks.is_empty() { "results" } else { "target" };
    report::write(&options.out.clone().unwrap_or(usual.into()).join("peers"), &records)?;
    Ok(records.iter().all(|record| record.error <= record.target))
}

/// The binary's whole `main`. The exit status is 1 if a side missed a task's accuracy.
pub fn bench_peers() -> ExitCode {
    exit_status(run_with(&Options::parse()))
}
