//! Nonlinear problems, by Newton's method within each level.

mod continuation;
mod ground_state;
mod iteration;
mod newton;
mod on_level;
mod steady;
mod tangent;

pub use ground_state::GroundState;
pub use iteration::{Correction, Demand, Iteration};
pub use newton::{FAR, Manner, Newton, Workshop};
pub use steady::NonlinearSource;
pub use tangent::Tangent;
