//! Shows a method's progress, and minds the clock and Ctrl-C.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use ftt_console::Meter;
use ftt_core::{Observer, Progress, Stop};

use super::arguments::Running;
use super::signals;
use crate::failure::{Failure, Result};

/// More than any machine can use, and few enough that a slip of the finger does not exhaust it.
const MAX_THREADS: usize = 1024;

/// A pass through time shows how long it has left once it has lasted this many seconds.
const FORECAST_AFTER: f64 = 1.0;

/// One of the runs through time that an equation in time takes, each more accurate than the last.
struct Pass {
    number: usize,
    start: Instant,
    share_done: f64,
}

pub struct Watch {
    start: Instant,
    time_limit: Option<f64>,
    pass: Mutex<Pass>,
    meter: Meter,
}

impl Watch {
    /// Sizes the global thread pool and takes over Ctrl-C, so a process can call it once.
    pub fn begin(running: &Running, start: Instant) -> Result<Self> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(running.threads.map_or(0, |count| usize::from(count.get()).min(MAX_THREADS)))
            .use_current_thread()
            .build_global()
            .map_err(Failure::new)?;
        signals::catch();
        let pass = Mutex::new(Pass { number: 1, start: Instant::now(), share_done: 0.0 });
        Ok(Self { start, time_limit: running.time_limit, pass, meter: Meter::spinner() })
    }

    fn place_in_time(&self, time: f64, share_done: f64) -> String {
        let mut pass = self.pass.lock().unwrap_or_else(PoisonError::into_inner);
        if share_done < pass.share_done {
            (pass.number, pass.start) = (pass.number + 1, Instant::now());
        }
        pass.share_done = share_done;
        let seconds = pass.start.elapsed().as_secs_f64();
        let left = (seconds > FORECAST_AFTER && share_done > 0.0)
            .then(|| format!(", about {:.0} s left in it", seconds * (1.0 - share_done) / share_done));
        format!(
            "t = {time:.3e}, {:.0}% of pass {}{}",
            100.0 * share_done,
            pass.number,
            left.unwrap_or_default()
        )
    }
}

impl Observer for Watch {
    fn progress(&self, progress: &Progress) {
        let step = match (progress.planned_steps, progress.time.zip(progress.share_done)) {
            (Some(planned), _) => format!("epoch {} of {planned}", progress.step),
            (None, Some((time, share_done))) => self.place_in_time(time, share_done),
            (None, None) => format!("sweep {}", progress.step),
        };
        let parts = [
            Some(step),
            progress.rank.map(|rank| format!("rank {rank}")),
            progress.loss.map(|loss| format!("loss {loss:.3e}")),
            progress.error_estimate.map(|estimate| format!("estimate {estimate:.1e}")),
        ];
        self.meter.show(parts.into_iter().flatten().collect::<Vec<_>>().join(", "));
    }

    fn stop(&self) -> Option<Stop> {
        let is_late = self.time_limit.is_some_and(|limit| self.start.elapsed().as_secs_f64() > limit);
        signals::is_interrupted().then_some(Stop::Interrupted).or(is_late.then_some(Stop::TimeLimit))
    }
}
