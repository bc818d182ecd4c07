//! Tensor trains of numbers, and the sweeps that solve for them. This crate knows no coordinate and no PDE.
//!
//! It serves the workspace, and may change in any release, apart from what `ftt-core` exports again.

pub mod sweep;
mod train;
pub mod wide;

pub use train::{
    AxisMatrix, Bases, Basis, Block, Compact, Core, Entrywise, Mpo, OperatorCore, Pair, Pairs, Reduced,
    Train, Truncation,
};
pub use wide::Wide;
