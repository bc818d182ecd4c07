//! Tensor trains and their algebra, after Oseledets, *Tensor-train decomposition* (2011).

mod bilinear;
mod compact;
mod core;
mod distance;
mod entrywise;
mod operator;
mod reduced;
mod round;
pub mod span;
mod tensor;

pub use bilinear::{Pair, Pairs};
pub use compact::Compact;
pub use entrywise::Entrywise;
pub use operator::{AxisMatrix, Block, Mpo, OperatorCore};
pub use reduced::{Bases, Basis, Reduced};
pub use round::Truncation;
pub use tensor::Train;

pub use self::core::{Core, mirrored};
