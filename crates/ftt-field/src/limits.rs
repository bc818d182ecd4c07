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
/// Outputs, counted at each time that reports them. A model's header holds them all, and may not pass 100 MB.
pub const OUTPUT_VALUES: usize = 1_000_000;
/// Integrals and point values in all the outputs, once their loops are expanded.
pub const READINGS: usize = 10_000;
/// The same, counted at each time and on each axis, since every level goes through them all.
pub const READING_STEPS: usize = 10_000_000;
/// Different derivatives of `u` in all the outputs. A Laplacian has two for each axis.
pub const OUTPUT_DERIVATIVES: usize = 50_000;
/// Characters in the name of an output or a parameter, which every report and model repeats.
pub const NAME: usize = 100;
/// Uncertain parameters. Each linear one adds 1 to the rank of a formula.
pub const PARAMETERS: usize = 500;
/// Parameters and derivatives of `u` in an equation's coefficients, counted in each. Every one is searched for faults.
pub const COEFFICIENT_INPUTS: usize = 200_000;
/// The size of a coordinate on an unbounded axis. A window must reach it, and no interval is longer.
pub const COORDINATE: f64 = 1e30;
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
        // From here on a float is not exact, and in full it may have 300 digits.
        let found = if found < 2f64.powi(53) { found.to_string() } else { format!("{found:e}") };
        Err(Error::Limit(format!("{what} is {found}; the limit is {limit}")))
    }
}

/// For a point that may lie anywhere on unbounded axes.
#[doc(hidden)]
pub fn check_reach(what: &str, point: &[f64]) -> Result<()> {
    match point.iter().find(|x| x.abs() > COORDINATE) {
        None => Ok(()),
        Some(x) => Err(Error::Limit(format!(
            "{what} has the coordinate {x:e}; the limit is ±{COORDINATE:e}: shift and rescale the axis"
        ))),
    }
}
