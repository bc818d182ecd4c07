//! Shows a job's progress and records its error's history, off the clock.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::Duration;

use ftt_core::{Observer, Progress};
use indicatif::{ProgressBar, ProgressStyle};

use super::clock;
use super::experiment::Case;
use super::score::Gauge;
use super::store::HistoryPoint;

const HISTORY_POINTS: usize = 120;

/// Off a terminal there is no bar, but a line this often.
const LINE_INTERVAL: Duration = Duration::from_secs(30);

/// Prints a line to standard error, which may be closed.
pub fn say(line: &str) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

struct Record {
    history: Vec<HistoryPoint>,
    /// Time spent measuring, which the method is not charged for.
    overhead: Duration,
    last_line: Duration,
}

pub struct Monitor<'a> {
    title: &'a str,
    gauge: Option<Gauge>,
    bar: ProgressBar,
    start: Duration,
    record: Mutex<Record>,
}

impl<'a> Monitor<'a> {
    pub fn new(title: &'a str, case: &Case) -> Self {
        let gauge = case.history.map(|_| Gauge::new(case));
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {pos}/{len} {msg}, {eta} left");
        let bar = ProgressBar::no_length()
            .with_style(style.unwrap_or(ProgressStyle::default_bar()))
            .with_prefix(title.to_owned());
        let record =
            Mutex::new(Record { history: Vec::new(), overhead: Duration::ZERO, last_line: clock::now() });
        Self { title, gauge, bar, start: clock::now(), record }
    }

    /// The method's seconds, and the history.
    pub fn finish(self) -> (f64, Vec<HistoryPoint>) {
        let elapsed = clock::now().saturating_sub(self.start);
        self.bar.finish_and_clear();
        let record = self.record.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        (elapsed.saturating_sub(record.overhead).as_secs_f64(), record.history)
    }
}

impl Observer for Monitor<'_> {
    fn progress(&self, progress: &Progress) {
        let (now, Ok(mut record)) = (clock::now(), self.record.lock()) else { return };
        let (step, planned) = (progress.step, progress.planned_steps.unwrap_or(0));
        let is_due = step.is_multiple_of((planned / HISTORY_POINTS).max(1));
        if let Some(relative_error) =
            self.gauge.as_ref().filter(|_| is_due).and_then(|gauge| gauge.error(progress))
        {
            let seconds = now.saturating_sub(self.start + record.overhead).as_secs_f64();
            record.history.push(HistoryPoint { step, seconds, loss: progress.loss, relative_error });
        }
        let figure = progress.loss.map(|loss| format!("loss {loss:.3e}"));
        let figure = figure
            .or(progress.error_estimate.map(|estimate| format!("estimate {estimate:.1e}")))
            .unwrap_or_default();
        self.bar.set_length(planned.max(step) as u64);
        self.bar.set_position(step as u64);
        if std::io::stderr().is_terminal() {
            self.bar.set_message(figure);
        } else if now > record.last_line + LINE_INTERVAL {
            record.last_line = now;
            say(&format!(
                "{}: step {step} of {planned}, {figure}, {} s left",
                self.title,
                self.bar.eta().as_secs()
            ));
        }
        record.overhead += clock::now().saturating_sub(now);
    }
}
