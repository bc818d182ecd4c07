//! Solving to a tolerance: the loop of levels, its meshes and its error estimate.
//!
//! It knows no kind of problem. Each kind is an [`Equation`].

mod accuracy;
mod equation;
mod grading;
mod levels;
mod plan;
mod probe;
mod refine;
mod run;
mod state;
mod usage;
mod verdict;
mod witness;

pub use equation::{Attempt, Equation, Floors, Request, Targets};
pub use levels::{Outcome, solve};
pub use run::Run;
pub use state::{State, projection};
pub use witness::Layer;
