//! How the coordinate of a train, the *inner* one, stands for the user's.

use serde::{Deserialize, Serialize};

use super::Law;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Chart {
    Position {
        /// The ends at infinity. The function is zero beyond the train's own end there.
        open: [bool; 2],
        #[serde(default, skip_serializing_if = "Option::is_none")]
        stretch: Option<Stretch>,
    },
    /// The inner coordinate is the law's standard variable.
    Parameter { law: Law },
}

/// `x = centre + scale · sinh s`, which turns a tail that falls as a power of `x` into one that falls exponentially.
/// The train holds `u · (dx/ds)^power`. With a power of 1/2 that has the L² norm of `u`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stretch {
    pub centre: f64,
    pub scale: f64,
    pub power: f64,
}

impl Chart {
    pub const PLAIN: Self = Self::Position { open: [false; 2], stretch: None };

    pub fn open_ends(self) -> [bool; 2] {
        if let Self::Position { open, .. } = self { open } else { [false; 2] }
    }

    pub fn stretch(self) -> Option<Stretch> {
        if let Self::Position { stretch, .. } = self { stretch } else { None }
    }

    pub fn law(self) -> Option<Law> {
        if let Self::Parameter { law } = self { Some(law) } else { None }
    }

    pub fn outer(self, inner: f64) -> f64 {
        match self {
            Self::Position { stretch: None, .. } => inner,
            Self::Position { stretch: Some(stretch), .. } => stretch.centre + stretch.scale * inner.sinh(),
            Self::Parameter { law } => law.value(inner),
        }
    }

    /// The inner coordinate at the user's, and its derivative there.
    pub fn inner(self, outer: f64) -> [f64; 2] {
        match self {
            Self::Position { stretch: None, .. } => [outer, 1.0],
            Self::Position { stretch: Some(Stretch { centre, scale, .. }), .. } => {
                [((outer - centre) / scale).asinh(), scale.hypot(outer - centre).recip()]
            }
            Self::Parameter { law } => law.standard(outer),
        }
    }
}
