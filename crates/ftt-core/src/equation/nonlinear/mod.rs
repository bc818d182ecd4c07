//! Nonlinear problems, by Newton's method within each level.

mod continuation;
mod ground_state;
mod newton;
mod steady;
mod tangent;

pub use ground_state::GroundState;
pub use newton::{Correction, Demand, FAR, Iteration, Manner, Newton, Workshop};
pub use steady::NonlinearSource;
pub use tangent::Tangent;
