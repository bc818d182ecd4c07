//! What to solve. A problem knows no method, and holds no exact solution.

mod condition;
mod ellipticity;
mod goal;
mod operator;
mod statement;

pub use condition::Condition;
pub(crate) use ellipticity::sampled;
pub use goal::{Goal, Samples};
pub(crate) use operator::Part;
pub use operator::{Derivative, Flux, Operator, diff, div, grad, laplace, unknown};
pub(crate) use statement::NOT_SYMMETRIC;
pub use statement::Problem;
