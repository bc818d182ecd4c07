//! Shows a job's progress and records its error's history, off the clock.

use std::sync::Mutex;
use std::time::Duration;

use ftt_console::Meter;
use ftt_core::{Observer, Progress};

use super::clock;
use super::experiment::Case;
use super::score::Gauge;
use super::store::HistoryPoint;

const HISTORY_POINTS: usize = 120;

struct Record {
    history: Vec<HistoryPoint>,
    /// Time spent measuring, which the method is not charged for.
    overhead: Duration,
}

pub struct Monitor {
    gauge: Option<Gauge>,
    meter: Meter,
    start: Duration,
    record: Mutex<Record>,
}

impl Monitor {
    pub fn new(title: &str, case: &Case) -> Self {
        let gauge = case.history.map(|_| Gauge::new(case));
        let record = Mutex::new(Record { history: Vec::new(), overhead: Duration::ZERO });
        Self { gauge, meter: Meter::bar(title), start: clock::now(), record }
    }

    /// The method's seconds, and the history.
    pub fn finish(self) -> (f64, Vec<HistoryPoint>) {
        let elapsed = clock::now().saturating_sub(self.start);
        let record = self.record.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        (elapsed.saturating_sub(record.overhead).as_secs_f64(), record.history)
    }
}

impl Observer for Monitor {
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
        self.meter.show_step(step, planned, figure);
        record.overhead += clock::now().saturating_sub(now);
    }
}
