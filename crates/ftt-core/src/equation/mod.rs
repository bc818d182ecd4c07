//! One level of each kind of problem.

mod constrained;
mod elsewhere;
mod evolution;
mod floors;
mod landscape;
mod modes;
mod nonlinear;
mod outputs;
mod select;
mod source;
mod union;
mod wells;

pub use outputs::Reader;
pub use select::for_problem;
