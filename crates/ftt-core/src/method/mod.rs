//! From a problem to a solution.

mod contract;
mod fttnn;
mod regression;
mod sweeps;

pub use contract::Method;
pub use fttnn::{CoreEvaluation, Fttnn, Resolution, Start};
pub use regression::Regression;
pub use sweeps::Sweeps;
