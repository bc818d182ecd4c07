//! When a drawn equation in time runs. References count time as the share of the run that has passed.

use std::fmt;

use ftt_core::{Error, Field, Time};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

/// Nothing is checked earlier than this share of the run, which keeps the references' series short.
const EARLIEST_SHARE: f64 = 0.01;

#[derive(Clone)]
pub struct Run {
    pub start: f64,
    /// Negative for a run backward.
    pub span: f64,
    /// The shares that are asked for as `times`, in increasing order.
    pub shares: Vec<f64>,
}

impl Run {
    pub fn draw(rng: &mut ChaCha8Rng) -> Run {
        let length = if rng.random_bool(0.3) { 1.0 } else { 10f64.powf(rng.random_range(-3.0..3.0)) };
        let earlier = if rng.random_bool(0.7) { 0.0 } else { length * rng.random_range(-2.0..2.0) };
        let count = if rng.random_bool(0.5) { 0 } else { rng.random_range(1..4) };
        let mut shares: Vec<f64> = (0..count).map(|_| Self::any_share(rng)).collect();
        shares.sort_by(f64::total_cmp);
        let is_backward = rng.random_bool(0.25);
        let (start, span) = if is_backward { (earlier + length, -length) } else { (earlier, length) };
        Run { start, span, shares }
    }

    /// Early more often than late, since rough data leave their trace there.
    pub fn any_share(rng: &mut ChaCha8Rng) -> f64 {
        rng.random_range(EARLIEST_SHARE.sqrt()..1.0).powi(2)
    }

    /// Without the times on the way, which `near` does not give.
    pub fn end_only(&self) -> Run {
        Run { shares: Vec::new(), ..*self }
    }

    pub fn time(&self, share: f64) -> f64 {
        self.start + share * self.span
    }

    fn ends(&self) -> [f64; 2] {
        [self.start.min(self.time(1.0)), self.start.max(self.time(1.0))]
    }

    fn times(&self) -> Vec<f64> {
        self.shares.iter().map(|&share| self.time(share)).collect()
    }

    pub fn starting_from(&self, values: Vec<Field>) -> Result<Time, Error> {
        match self.span > 0.0 {
            true => Time::from_initial(self.ends(), values),
            false => Time::from_final(self.ends(), values),
        }?
        .reporting_at(&self.times())
    }
}

impl fmt::Display for Run {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "time = {:?}", self.ends())?;
        if self.shares.is_empty() { Ok(()) } else { write!(out, "; times = {:?}", self.times()) }
    }
}
