//! Functions of coordinates: formulas, tensor trains of polynomials, and the way from the first to the second.
//!
//! This crate serves the workspace, and may change in any release, apart from what `ftt-core` exports again.

pub mod axis;
pub mod error;
pub mod expansion;
pub mod field;
pub mod limits;
pub mod sample;
pub mod separate;
pub mod stop;
pub mod survey;

pub use error::{Error, Result};
pub use field::{Field, x};
pub use stop::{Interrupt, Stop};
