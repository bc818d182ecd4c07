//! A method's progress, in words.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use ftt_core::Progress;

/// A pass through time shows how long it has left once it has lasted this many seconds.
const FORECAST_AFTER: f64 = 1.0;

/// One of the runs through time that an equation in time takes, each more accurate than the last.
struct Pass {
    number: usize,
    start: Instant,
    share_done: f64,
}

pub struct Narrator {
    pass: Mutex<Pass>,
}

impl Default for Narrator {
    fn default() -> Self {
        Self { pass: Mutex::new(Pass { number: 1, start: Instant::now(), share_done: 0.0 }) }
    }
}

impl Narrator {
    /// In one line.
    pub fn describe(&self, progress: &Progress) -> String {
        let step = match (progress.planned_steps, progress.time.zip(progress.share_done)) {
            (Some(planned), _) => format!("epoch {} of {planned}", progress.step),
            (None, Some((time, share_done))) => self.place_in_time(time, share_done),
            (None, None) => format!("sweep {}", progress.step),
        };
        let parts = [
            Some(step),
            progress.iteration.map(|iteration| format!("Newton step {iteration}")),
            progress.rank.map(|rank| format!("rank {rank}")),
            progress.loss.map(|loss| format!("loss {loss:.3e}")),
            progress.error_estimate.map(|estimate| format!("estimate {estimate:.1e}")),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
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
