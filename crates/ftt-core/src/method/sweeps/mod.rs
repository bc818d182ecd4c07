//! Solving for the cores by sweeps, to a tolerance.

mod conclusion;
mod networks;
mod sampled;
mod solver;

pub use solver::Sweeps;
