//! Composite Gauss–Legendre rules, boxes, unions of boxes and their faces.
//!
//! ```
//! use quad::{Interval, Rule};
//!
//! let rule = Rule::uniform(Interval::new(0.0, 2.0)?, 4, 3);
//! assert!((rule.integrate(|x| x.powi(5)) - 64.0 / 6.0).abs() < 1e-13);
//! # Ok::<(), quad::Error>(())
//! ```

mod cuboid;
mod domain;
mod interval;
mod rule;

pub use cuboid::Cuboid;
pub use domain::{Domain, Face};
pub use interval::{Interval, Side};
pub use rule::Rule;

/// Why a domain cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("[{0}, {1}] is not an interval: the first end must be below the second, and both finite")]
    NotAnInterval(f64, f64),
    #[error(
        "the interval [{0:e}, {1:e}] is too short or too long to compute with: shift and rescale the axis"
    )]
    BadlyScaled(f64, f64),
    #[error("a domain needs at least one box and one axis")]
    Empty,
    #[error("box {index} has {found} axes, but the first has {expected}")]
    MixedDimensions { index: usize, found: usize, expected: usize },
    #[error("the union is too intricate: it splits into more than {0} boxes")]
    TooManyBoxes(usize),
}
