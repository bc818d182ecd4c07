//! Shared by the tests that draw problems at random.

use std::ops::Range;
use std::time::{Duration, Instant};

use ftt_core::{Observer, Stop};

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| {
        text.parse().unwrap_or_else(|_| panic!("{name} is {text:?}, not a whole number"))
    })
}

/// The seeds: `FTT_DRAWS` of them, from `FTT_FIRST_DRAW` on.
pub fn draws(usual_count: u64) -> Range<u64> {
    let first = setting("FTT_FIRST_DRAW", 0);
    first..first + setting("FTT_DRAWS", usual_count)
}

/// So that a hard draw counts as not converged, and does not hang the test.
pub struct Deadline(Instant);

impl Deadline {
    /// `FTT_DEADLINE` gives another number of seconds.
    pub fn after(usual_seconds: u64) -> Self {
        Self(Instant::now() + Duration::from_secs(setting("FTT_DEADLINE", usual_seconds)))
    }
}

impl Observer for Deadline {
    fn stop(&self) -> Option<Stop> {
        (Instant::now() > self.0).then_some(Stop::TimeLimit)
    }
}
