//! One level of each kind of problem.

mod elsewhere;
mod floors;
mod landscape;
mod modes;
mod select;
mod source;
mod union;
mod wells;

pub use select::for_problem;
