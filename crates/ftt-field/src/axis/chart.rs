//! How the coordinate of a train, the *inner* one, stands for the user's.

use serde::{Deserialize, Serialize};

use super::Law;
use crate::field::Field;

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

impl Stretch {
    /// `dx/ds`
    pub fn slope(self, inner: &Field) -> Field {
        self.scale * inner.cosh()
    }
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

    /// The user's coordinate, as a formula of the inner one.
    pub fn formula(self, inner: Field) -> Field {
        match self {
            Self::Position { stretch: None, .. } => inner,
            Self::Position { stretch: Some(stretch), .. } => stretch.centre + stretch.scale * inner.sinh(),
            Self::Parameter { law } => law.formula(inner),
        }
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

/// A formula of the user's coordinates, as one of the inner ones. Coordinates beyond the charts stay.
pub fn pulled_back(formula: &Field, charts: &[Chart]) -> Field {
    let x = crate::field::x;
    formula.substitute(&|axis| charts.get(axis).map_or(x(axis), |chart| chart.formula(x(axis))))
}

/// `Π (dx/ds)^exponent` over the stretched axes, where each has the exponent that its power gives.
pub fn slopes(charts: &[Chart], exponent: impl Fn(f64) -> f64) -> Field {
    let factor = |(axis, chart): (usize, &Chart)| {
        chart.stretch().map(|stretch| stretch.slope(&crate::field::x(axis)).pow(exponent(stretch.power)))
    };
    Field::product(charts.iter().enumerate().filter_map(factor))
}
