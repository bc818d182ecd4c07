//! Charts as formulas of the inner coordinates.

use super::node::{Field, x};
use crate::axis::{Chart, Law, Stretch};

impl Stretch {
    /// `dx/ds`
    pub fn slope(self, inner: &Field) -> Field {
        self.scale * inner.cosh()
    }
}

#[doc(hidden)]
impl Law {
    /// The parameter, as a formula of its standard variable.
    pub fn formula(self, standard: Field) -> Field {
        match self {
            Self::Uniform { lower, upper } => lower.midpoint(upper) + (upper - lower) / 2.0 * standard,
            Self::Normal { mean, deviation } => mean + deviation * standard,
            Self::Lognormal { mean, deviation } => (mean + deviation * standard).exp(),
        }
    }
}

impl Chart {
    /// The user's coordinate, as a formula of the inner one.
    pub fn formula(self, inner: Field) -> Field {
        match self {
            Self::Position { stretch: None, .. } => inner,
            Self::Position { stretch: Some(stretch), .. } => stretch.centre + stretch.scale * inner.sinh(),
            Self::Parameter { law } => law.formula(inner),
        }
    }
}

/// A formula of the user's coordinates, as one of the inner ones. Coordinates beyond the charts stay.
pub fn pulled_back(formula: &Field, charts: &[Chart]) -> Field {
    formula.substitute(&|axis| charts.get(axis).map_or(x(axis), |chart| chart.formula(x(axis))))
}

/// `Π (dx/ds)^exponent` over the stretched axes, where each has the exponent that its power gives.
pub fn slopes(charts: &[Chart], exponent: impl Fn(f64) -> f64) -> Field {
    let factor = |(axis, chart): (usize, &Chart)| {
        chart.stretch().map(|stretch| stretch.slope(&x(axis)).pow(exponent(stretch.power)))
    };
    Field::product(charts.iter().enumerate().filter_map(factor))
}
