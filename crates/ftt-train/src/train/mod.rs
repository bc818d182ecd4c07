//! Tensor trains and their algebra, after Oseledets, *Tensor-train decomposition* (2011).

mod core;
mod operator;
mod round;
mod tensor;

pub use operator::{AxisMatrix, Block, Mpo, OperatorCore};
pub use round::Truncation;
pub use tensor::Train;

pub use self::core::{Core, mirrored};
