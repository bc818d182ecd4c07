//! Functional tensor trains for PDEs in many dimensions.

mod basis;
mod error;
mod field;
mod fttnn;
pub mod limits;
mod problem;
mod regression;
mod separate;
mod solution;
mod sweep;
mod train;
pub mod training;
mod wide;

pub use error::Error;
pub use field::{Field, x};
pub use ftt_engine::Engine;
pub use fttnn::{Fttnn, Resolution, Start};
pub use problem::{
    Condition, Derivative, Flux, Goal, Operator, Problem, Samples, diff, div, grad, laplace, unknown,
};
pub use quad::{Cuboid, Domain, Interval, Side};
pub use regression::Regression;
pub use solution::{
    Evaluation, Function, Method, Observer, PointValue, Progress, Report, Solution, Status, Stop,
};
pub use sweep::Sweeps;
pub use wide::Wide;
