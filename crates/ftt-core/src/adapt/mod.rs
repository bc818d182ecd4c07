//! Solving to a tolerance: the loop of levels, its meshes and its error estimate.
//!
//! It knows no kind of problem. Each kind is an [`Equation`].

mod accuracy;
mod course;
mod equation;
mod focus;
mod grading;
mod levels;
mod plan;
mod probe;
mod readings;
mod refine;
mod run;
mod shortfall;
mod state;
mod usage;
mod verdict;
mod witness;

pub use course::{Checkpoint, Course, Slab, mapped_in_space, mapped_in_time, without_time};
pub use equation::{Attempt, Equation, Floors, Request, Targets};
pub use levels::{Outcome, solve};
pub use readings::{Reading, Readings};
pub use run::{Reporter, Run};
pub use shortfall::Shortfall;
pub use state::{State, projection};
pub use witness::Layer;
