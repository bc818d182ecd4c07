//! From a problem to a solution.

mod fttnn;
mod regression;

pub use fttnn::{Fttnn, Resolution, Start};
pub use regression::Regression;
