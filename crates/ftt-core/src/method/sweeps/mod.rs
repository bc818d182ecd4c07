//! Solving for the cores by sweeps, to a tolerance.

mod bounded;
mod conclusion;
mod eigenpairs;
mod history;
mod job;
mod layers;
mod memory;
mod near;
mod networks;
mod notes;
mod obstacles;
mod outputs;
mod points;
mod sampled;
mod slack;
mod solver;
mod unbounded;
mod uniqueness;

pub use solver::Sweeps;
