//! Runs a method while showing its progress and minding the clock and Ctrl-C; then saves and reports.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ftt_core::{Method, Observer, Problem, Progress, Solution, Status, Stop};
use indicatif::ProgressBar;

use crate::arguments::Running;
use crate::failure::{Failure, INTERRUPTED, NOT_CONVERGED, Result, say, say_notes};
use crate::report;

static INTERRUPT: AtomicBool = AtomicBool::new(false);

/// Off a terminal there is no spinner, but a line at most this often.
const LINE_INTERVAL: Duration = Duration::from_secs(2);

struct Watch {
    start: Instant,
    time_limit: Option<f64>,
    spinner: ProgressBar,
    last_line: Mutex<Option<Instant>>,
}

impl Observer for Watch {
    fn progress(&self, progress: &Progress) {
        let parts = [
            Some(progress.planned_steps.map_or(format!("sweep {}", progress.step), |planned| {
                format!("epoch {} of {planned}", progress.step)
            })),
            progress.rank.map(|rank| format!("rank {rank}")),
            progress.loss.map(|loss| format!("loss {loss:.3e}")),
            progress.error_estimate.map(|estimate| format!("estimate {estimate:.1e}")),
        ];
        let line = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");
        if std::io::stderr().is_terminal() {
            self.spinner.set_message(line);
        } else if let Ok(mut last) = self.last_line.lock()
            && last.is_none_or(|last| last.elapsed() > LINE_INTERVAL)
        {
            *last = Some(Instant::now());
            say(&line);
        }
    }

    fn stop(&self) -> Option<Stop> {
        let is_late = self.time_limit.is_some_and(|limit| self.start.elapsed().as_secs_f64() > limit);
        INTERRUPT.load(Ordering::Relaxed).then_some(Stop::Interrupted).or(is_late.then_some(Stop::TimeLimit))
    }
}

pub fn solve(method: &dyn Method, problem: &Problem, running: &Running, start: Instant) -> Result<Solution> {
    let threads = running.threads.map_or(0, |count| usize::from(count.get()).min(1024));
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .use_current_thread()
        .build_global()
        .map_err(Failure::new)?;
    // A second Ctrl-C does not wait. Without a handler the first would not either, so failing to set one is harmless.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPT.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED.into());
        }
    });
    let watch = Watch {
        start,
        time_limit: running.time_limit,
        spinner: ProgressBar::new_spinner(),
        last_line: Mutex::new(None),
    };
    watch.spinner.enable_steady_tick(Duration::from_millis(100));
    let solved = method.solve_observed(problem, &watch);
    watch.spinner.finish_and_clear();
    let mut solution = solved?;
    solution.report.seconds = Some(start.elapsed().as_secs_f64());
    Ok(solution)
}

/// Returns the exit status.
pub fn conclude(solution: &Solution, running: &Running) -> Result<u8> {
    if let Some(path) = &running.output {
        ftt_files::replace(path, &solution.to_bytes()?).map_err(Failure::new)?;
    }
    let status = match solution.status() {
        Status::Converged | Status::Finished => 0,
        Status::Interrupted => INTERRUPTED,
        _ => NOT_CONVERGED,
    };
    say_notes(&solution.report.notes);
    if status != 0 {
        say(&format!("warning: {}: {}", solution.status(), solution.report.stop));
    }
    match report::print(solution, running.json) {
        Err(failure) if failure.status != 0 => Err(failure),
        _ => Ok(status),
    }
}
