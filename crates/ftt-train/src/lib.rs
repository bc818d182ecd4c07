//! Tensor trains of numbers. This crate knows no coordinate and no PDE.
//!
//! It serves the workspace, and may change in any release, apart from what `ftt-core` exports again.

mod train;
pub mod wide;

pub use train::{Core, Train, Truncation};
pub use wide::Wide;
