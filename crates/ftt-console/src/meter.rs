use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::speak::say;

/// Between the lines of a single run, which someone may be following in a log.
const SPINNER_PAUSE: Duration = Duration::from_secs(2);

/// Between the lines of a job among many, which together may take hours.
const BAR_PAUSE: Duration = Duration::from_secs(30);

const SPINNER_TICK: Duration = Duration::from_millis(100);

/// Shows progress: on a terminal as one line that is redrawn, and cleared on drop; elsewhere as a line now and then.
pub struct Meter {
    bar: ProgressBar,
    pause: Duration,
    next_line: Mutex<Instant>,
}

impl Meter {
    /// For a single run. Its first message is never held back.
    pub fn spinner() -> Self {
        let bar = ProgressBar::new_spinner();
        bar.enable_steady_tick(SPINNER_TICK);
        Self { bar, pause: SPINNER_PAUSE, next_line: Mutex::new(Instant::now()) }
    }

    /// For a job among many, whose steps are counted. Off a terminal a short job says nothing.
    pub fn bar(title: &str) -> Self {
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {pos}/{len} {msg}, {eta} left")
            .unwrap_or(ProgressStyle::default_bar());
        let bar = ProgressBar::no_length().with_style(style).with_prefix(title.to_owned());
        Self { bar, pause: BAR_PAUSE, next_line: Mutex::new(Instant::now() + BAR_PAUSE) }
    }

    pub fn show(&self, message: String) {
        self.draw(message, str::to_owned);
    }

    pub fn show_step(&self, step: usize, planned: usize, message: String) {
        self.bar.set_length(planned.max(step) as u64);
        self.bar.set_position(step as u64);
        self.draw(message, |message| {
            let seconds_left = self.bar.eta().as_secs();
            format!("{}: step {step} of {planned}, {message}, {seconds_left} s left", self.bar.prefix())
        });
    }

    fn draw(&self, message: String, as_line: impl FnOnce(&str) -> String) {
        if std::io::stderr().is_terminal() {
            self.bar.set_message(message);
        } else if let Ok(mut next_line) = self.next_line.lock()
            && Instant::now() >= *next_line
        {
            *next_line = Instant::now() + self.pause;
            say(&as_line(&message));
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
