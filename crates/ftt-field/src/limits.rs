//! Sizes past which input is refused, before anything is allocated for it. They are round numbers, far
//! above what a solvable problem needs.

use crate::error::{Error, Result};

pub const DIMENSION: usize = 10_000;
/// Boxes in a union, as given.
pub const BOXES: usize = 64;
pub const EIGENVALUES: usize = 100;
/// Times at which an equation reports, besides its end.
pub const TIMES: usize = 10_000;
pub const OUTPUTS: usize = 1000;
/// Uncertain parameters. Each linear one adds 1 to the rank of a formula.
pub const PARAMETERS: usize = 500;
/// The rank of a solution.
pub const RANK: usize = 1000;
/// The rank of an operator or a formula, once written as a train.
pub const FORMULA_RANK: usize = 600;
/// One-axis factors in a formula, once its products are expanded.
pub const FACTORS: usize = 20_000_000;
/// Derivatives of nonlinear terms, by `u` and by each slope. A flux that depends on the whole gradient has d² of them.
pub const JACOBIAN_TERMS: usize = 50_000;
/// Basis functions on one axis.
pub const FEATURES: usize = 2500;
pub const EPOCHS: usize = 100_000_000;
/// Numbers in one train, or in a network's working arrays: 2 GB.
pub const NUMBERS: usize = 250_000_000;

/// Sizes come as floats, whose products do not overflow.
pub fn check(what: &str, found: f64, limit: usize) -> Result<()> {
    if found <= limit as f64 {
        Ok(())
    } else {
        Err(Error::Limit(format!("{what} is {found}; the limit is {limit}")))
    }
}
