//! Shows a method's progress, and minds the clock and Ctrl-C.

use std::time::Instant;

use ftt_console::Meter;
use ftt_core::{Observer, Progress, Stop};

use super::arguments::Running;
use super::signals;
use crate::failure::{Failure, Result};
use crate::progress::Narrator;

/// More than any machine can use, and few enough that a slip of the finger does not exhaust it.
pub const MAX_THREADS: usize = 1024;

pub struct Watch {
    start: Instant,
    time_limit: Option<f64>,
    narrator: Narrator,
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
        Ok(Self {
            start,
            time_limit: running.time_limit,
            narrator: Narrator::default(),
            meter: Meter::spinner(),
        })
    }
}

impl Observer for Watch {
    fn progress(&self, progress: &Progress) {
        self.meter.show(self.narrator.describe(progress));
    }

    fn stop(&self) -> Option<Stop> {
        let is_late = self.time_limit.is_some_and(|limit| self.start.elapsed().as_secs_f64() > limit);
        signals::is_interrupted().then_some(Stop::Interrupted).or(is_late.then_some(Stop::TimeLimit))
    }
}
