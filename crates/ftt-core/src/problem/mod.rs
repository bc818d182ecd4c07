//! What to solve. A problem knows no method, and holds no exact solution.

mod condition;
mod ellipticity;
mod evolution;
mod goal;
mod needs;
mod operator;
mod outputs;
mod stability;
mod statement;
mod time;

pub use condition::Condition;
pub(crate) use condition::Inflow;
pub(crate) use ellipticity::sampled;
pub use goal::{Goal, Samples};
pub(crate) use needs::Need;
pub(crate) use operator::Part;
pub use operator::{Derivative, Flux, Operator, diff, div, grad, laplace, unknown};
pub use outputs::Outputs;
pub(crate) use outputs::Symbol;
pub(crate) use statement::NOT_SYMMETRIC;
pub use statement::Problem;
pub use time::Time;
