//! Solving to a tolerance: the loop of levels, its meshes and its error estimate.
//!
//! It knows no kind of problem. Each kind is an [`Equation`].

mod accuracy;
mod equation;
mod grading;
mod levels;
mod refine;
mod run;
mod state;
mod usage;
mod verdict;

pub use equation::{Equation, Floors, Request, Targets};
pub use levels::{Outcome, solve};
pub use run::Run;
pub use state::State;
