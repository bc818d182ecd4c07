//! When an equation in time runs, and what it starts from.

use ftt_field::{Field, Result, limits, require};
use quad::Interval;

/// A time within this share of the run from one of its ends is that end, typed with fewer digits.
const SAME_TIME: f64 = 1e-14;

/// The run of an equation in time. On a domain of `d` axes, time is the coordinate `x(d)`.
#[derive(Clone, Debug)]
pub struct Time {
    interval: Interval,
    is_backward: bool,
    /// In the order of the run, the end included.
    checkpoints: Vec<f64>,
    values: Vec<Field>,
}

impl Time {
    /// Forward from the earlier end. `values` are `u` there and, for an equation of second order, `∂u/∂t`.
    pub fn from_initial(ends: [f64; 2], values: impl IntoIterator<Item = Field>) -> Result<Self> {
        Self::new(ends, false, values.into_iter().collect())
    }

    /// Backward from the later end, as an option's price runs from its payoff.
    pub fn from_final(ends: [f64; 2], values: impl IntoIterator<Item = Field>) -> Result<Self> {
        Self::new(ends, true, values.into_iter().collect())
    }

    fn new([earlier, later]: [f64; 2], is_backward: bool, values: Vec<Field>) -> Result<Self> {
        let interval = Interval::new(earlier, later)?;
        Ok(Self {
            interval,
            is_backward,
            checkpoints: vec![if is_backward { earlier } else { later }],
            values,
        })
    }

    /// The tolerance also holds at these times, and the outputs are reported there.
    pub fn reporting_at(mut self, times: &[f64]) -> Result<Self> {
        limits::check(
            "the number of times",
            (times.len() + self.checkpoints.len() - 1) as f64,
            limits::TIMES,
        )?;
        let (lower, upper) = (self.interval.lower(), self.interval.upper());
        for &time in times {
            let is_same = |end: &f64| (time - end).abs() <= SAME_TIME * self.interval.length();
            let time = [lower, upper].into_iter().find(is_same).unwrap_or(time);
            require!(
                self.interval.contains(time),
                "the time {time} is outside the run, which is from {lower} to {upper}"
            );
            self.checkpoints.push(time);
        }
        let direction = self.direction();
        self.checkpoints.sort_by(|a, b| (direction * a).total_cmp(&(direction * b)));
        self.checkpoints.dedup();
        Ok(self)
    }

    pub fn start(&self) -> f64 {
        if self.is_backward { self.interval.upper() } else { self.interval.lower() }
    }

    /// The time at which the run arrives.
    pub fn end(&self) -> f64 {
        if self.is_backward { self.interval.lower() } else { self.interval.upper() }
    }

    pub(crate) fn interval(&self) -> Interval {
        self.interval
    }

    /// 1 forward, and −1 backward.
    pub(crate) fn direction(&self) -> f64 {
        if self.is_backward { -1.0 } else { 1.0 }
    }

    /// The times at which the tolerance holds, in the order of the run.
    pub(crate) fn checkpoints(&self) -> &[f64] {
        &self.checkpoints
    }

    /// `u` at the start, and perhaps `∂u/∂t`.
    pub(crate) fn values(&self) -> &[Field] {
        &self.values
    }

    /// The highest derivative in time, once a problem has accepted the values.
    pub(crate) fn order(&self) -> usize {
        self.values.len()
    }

    /// The key that holds the values in a problem file, and the one for the other direction.
    pub(super) fn keys(&self) -> [&'static str; 2] {
        if self.is_backward { ["final", "initial"] } else { ["initial", "final"] }
    }

    /// With the start in place of the coordinate `axis` in the values.
    pub(super) fn pinned(&self, axis: usize) -> Self {
        self.mapped(|value| value.restricted(axis, self.start()))
    }

    pub(super) fn mapped(&self, map: impl Fn(&Field) -> Field) -> Self {
        Self { values: self.values.iter().map(map).collect(), ..self.clone() }
    }
}
