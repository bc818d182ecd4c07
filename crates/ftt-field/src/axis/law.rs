//! The distribution of an uncertain parameter.

use quad::Interval;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, require};

/// A normal law is cut this many deviations out, where 1.5e-23 of it is left.
const DEVIATIONS: f64 = 10.0;

/// The distribution of an uncertain parameter.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Law {
    Uniform {
        lower: f64,
        upper: f64,
    },
    Normal {
        mean: f64,
        deviation: f64,
    },
    /// The mean and the deviation are those of the logarithm.
    Lognormal {
        mean: f64,
        deviation: f64,
    },
}

/// Solvers see a parameter through its *standard* variable, which is uniform on [−1, 1] or standard normal.
#[doc(hidden)]
impl Law {
    /// Refuses numbers that make no law, or none that f64 can tell from a constant.
    pub fn check(self) -> Result<()> {
        match self {
            Self::Uniform { lower, upper } => {
                require!(
                    lower < upper,
                    "{self} has no range: the lower end comes first, and they must differ"
                )
            }
            Self::Normal { deviation, .. } | Self::Lognormal { deviation, .. } => {
                require!(deviation > 0.0, "{self} needs a positive deviation, which is its second number")
            }
        }
        let side = self.standard_side()?;
        let range = Interval::new(self.value(side.lower()), self.value(side.upper()));
        range.map(drop).map_err(|_| {
            let hint = if matches!(self, Self::Lognormal { .. }) {
                ": its two numbers are those of the logarithm"
            } else {
                ""
            };
            Error::Invalid(format!("{self} is too wide or too narrow for f64{hint}"))
        })
    }

    pub fn standard_side(self) -> Result<Interval> {
        Ok(match self {
            Self::Uniform { .. } => Interval::new(-1.0, 1.0)?,
            _ => Interval::new(-DEVIATIONS, DEVIATIONS)?.normal(),
        })
    }

    pub fn value(self, standard: f64) -> f64 {
        match self {
            Self::Uniform { lower, upper } => ((1.0 - standard) * lower + (1.0 + standard) * upper) / 2.0,
            Self::Normal { mean, deviation } => mean + deviation * standard,
            Self::Lognormal { mean, deviation } => (mean + deviation * standard).exp(),
        }
    }

    /// The standard variable at a `value`, and its derivative there.
    pub fn standard(self, value: f64) -> [f64; 2] {
        match self {
            Self::Uniform { lower, upper } => {
                [((value - lower) - (upper - value)) / (upper - lower), 2.0 / (upper - lower)]
            }
            Self::Normal { mean, deviation } => [(value - mean) / deviation, 1.0 / deviation],
            Self::Lognormal { mean, deviation } => {
                [(value.ln() - mean) / deviation, 1.0 / (deviation * value)]
            }
        }
    }
}

impl std::fmt::Display for Law {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Uniform { lower, upper } => write!(formatter, "uniform({lower:?}, {upper:?})"),
            Self::Normal { mean, deviation } => write!(formatter, "normal({mean:?}, {deviation:?})"),
            Self::Lognormal { mean, deviation } => write!(formatter, "lognormal({mean:?}, {deviation:?})"),
        }
    }
}
