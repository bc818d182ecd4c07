//! Wall time that stands still while the process is suspended, by Ctrl-Z or a scheduler.

use std::sync::{Mutex, Once, PoisonError};
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(50);

/// A thread reads the clock every tick, so a gap this long between two readings is a suspension.
const SUSPENSION: Duration = Duration::from_millis(500);

/// The time that the process has been running since the first call.
pub fn now() -> Duration {
    static LAST: Mutex<(Option<Instant>, Duration)> = Mutex::new((None, Duration::ZERO));
    static TICKER: Once = Once::new();
    TICKER.call_once(|| {
        std::thread::spawn(|| {
            loop {
                std::thread::sleep(TICK);
                now();
            }
        });
    });
    let (last, total) = &mut *LAST.lock().unwrap_or_else(PoisonError::into_inner);
    let reading = Instant::now();
    let gap = reading - last.replace(reading).unwrap_or(reading);
    *total += if gap < SUSPENSION { gap } else { TICK / 2 };
    *total
}
