//! What to solve. A problem knows no method, and holds no exact solution.

mod axes;
mod chance;
mod condition;
mod constraint;
mod ellipticity;
mod evolution;
mod flux;
mod goal;
mod near;
mod needs;
mod nonlinear;
mod operator;
mod outputs;
mod pose;
mod stability;
mod statement;
pub(crate) mod symbols;
mod time;
mod window;

pub use axes::Axes;
pub use condition::Condition;
pub(crate) use condition::Inflow;
pub(crate) use ellipticity::sampled;
pub(crate) use goal::Constraint;
pub use goal::{Goal, Samples};
pub(crate) use needs::Need;
pub(crate) use nonlinear::Nonlinear;
pub(crate) use operator::Part;
pub use operator::chain_rule;
pub use operator::{Derivative, Flux, Operator, diff, div, grad, laplace, unknown};
pub use outputs::Outputs;
pub(crate) use outputs::Symbol;
pub(crate) use statement::NOT_SYMMETRIC;
pub use statement::Problem;
pub use time::Time;
