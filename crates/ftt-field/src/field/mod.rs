//! Functions of the point, as expressions: coefficients, sources and boundary data.

mod algebra;
mod bessel;
mod calculus;
mod charts;
mod elementary;
mod named;
mod node;
mod program;
mod sketch;

pub use bessel::Bessel;
pub use charts::{pulled_back, slopes};
pub use named::Elementary;
pub(crate) use node::mix;
pub use node::{Batched, Closure, Field, Key, Kind, Opaque, x};
pub use program::Program;
