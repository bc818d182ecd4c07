//! How an error shows, and how it spreads.

use crate::expansion::Expansion;
use crate::field::Field;

/// What shows that an expansion is wrong: its difference from a formula, or the residual of an equation.
pub trait Defect {
    /// At points of the domain, given as `[point][axis]`.
    fn at(&self, expansion: &Expansion, points: &[f64]) -> Vec<f64>;

    /// The size at each point up to which a defect is no sign of a lost spot. Round one that is lost, it is still followed.
    fn ordinary(&self, points: &[f64], dimension: usize) -> Vec<f64> {
        vec![0.0; points.len() / dimension]
    }

    /// What a defect round `point`, with these half-widths, does to the values.
    fn response(&self, point: &[f64], widths: &[f64]) -> Response;
}

pub struct Response {
    /// The error for a defect of 1.
    pub gain: f64,
    /// How the error spreads along each axis. Empty if it stays where the defect is.
    pub tails: Vec<Tail>,
}

/// Beyond `width`, an error falls as this power of the distance, and by e over each `length`.
pub struct Tail {
    pub width: f64,
    pub power: f64,
    pub length: f64,
}

impl Tail {
    pub(super) fn at(&self, distance: f64) -> f64 {
        let distance = distance.max(self.width);
        (self.width / distance).powf(self.power)
            * ((self.width - distance) / self.length.max(f64::MIN_POSITIVE)).exp()
    }
}

/// The expansion should be this formula.
impl Defect for Field {
    fn at(&self, expansion: &Expansion, points: &[f64]) -> Vec<f64> {
        let wanted = self.values(points, expansion.features.len());
        expansion.values(points).iter().zip(wanted).map(|(found, wanted)| found - wanted).collect()
    }

    fn response(&self, _: &[f64], _: &[f64]) -> Response {
        Response { gain: 1.0, tails: Vec::new() }
    }
}
