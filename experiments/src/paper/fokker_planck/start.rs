//! What both densities start from.

use std::f64::consts::TAU;

use ftt_core::{Error, Field, Time, x};

/// A run from time 0 and the standard normal density.
pub fn from_standard_normal(d: usize, end: f64) -> Result<Time, Error> {
    let density = Field::product((0..d).map(|i| (-0.5 * x(i).pow(2.0)).exp() / TAU.sqrt()));
    Time::from_initial([0.0, end], [density])
}
