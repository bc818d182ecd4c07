//! One level of each kind of problem.

mod floors;
mod modes;
mod select;
mod source;
mod union;

pub use select::for_problem;
