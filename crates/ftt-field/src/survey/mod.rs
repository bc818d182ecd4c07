//! Finds where an expansion is wrong at a point although it is right in L², and records that in its trust.
//!
//! A bump with almost no volume is truncated away. The data say where it was: each of their spots is checked, and
//! round one that is wrong the error is followed along every axis. Thresholds here were chosen by trial.

mod defect;
mod regions;
mod slant;
mod suspects;

pub use defect::{Defect, Response, Tail};
pub use suspects::survey;
