//! Nonlinear terms and their Jacobians, as trains.
//!
//! A formula of `u` is evaluated on a product of Gauss rules, as a train of its values there. Tested against a level's
//! functions that is a load; and the values of its derivatives, between trial and test functions, are an operator.

mod assembly;
mod dense;
mod groups;
mod line;
mod marked;
mod products;
mod rule;
mod sampler;

pub use assembly::{Assembly, Residual};
pub use line::LineJacobian;
pub use rule::AxisRule;
pub use sampler::{Failure, Outcome, Sampler, Splitter};
