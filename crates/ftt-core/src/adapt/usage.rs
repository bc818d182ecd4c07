//! How a solution uses each element's Legendre polynomials. Their decay tells a smooth function from a singular
//! one, as in Houston and Süli, *A note on the design of hp-adaptive finite element methods* (2005).

use ftt_dense::{dot, norm};
use ftt_field::axis::{Element, Mesh};

use super::State;
use crate::discrete::Setup;

/// Coefficients two degrees apart that agree by this share come from an end, and not from a wave or a peak inside.
const END_LIKE: f64 = 0.2;

/// An end is ruled out if neighbouring coefficients cancel there by this share.
const CANCELLING: f64 = 0.5;

/// The rounding in a coefficient, for each root of the degree: two ulps.
const ROUNDING: f64 = 4e-16;

/// A forecast from a few coefficients may add half their number, and this many.
const MOST_FURTHER: usize = 8;
const NO_FALL: f64 = 0.7;

/// A slope alone shows no rate. A term that oscillates in space averages out of the slope, but not out of the curvature.
const UNSEEN_RATIO: f64 = 0.1;

/// How a family's axes use one element, taking the most over axes and modes.
#[derive(Clone)]
pub struct Usage {
    /// The norm of all that multiplies each Legendre polynomial.
    coefficients: Vec<f64>,
    /// The size of the top third of them, at each end where they add up, as they do beside a singularity or a layer.
    pub at_ends: [f64; 2],
}

impl Usage {
    /// `[family][element]`
    pub fn measure(setup: &Setup, state: &State) -> Vec<Vec<Self>> {
        let unused =
            |element: &Element| Self { coefficients: vec![0.0; element.degree + 1], at_ends: [0.0; 2] };
        let mut usage: Vec<Vec<Self>> =
            state.meshes.iter().map(|mesh: &Mesh| mesh.elements.iter().map(unused).collect()).collect();
        for (axis, rows) in state.feature_rows() {
            let family = setup.families.of_axis[axis];
            for (element, offset) in usage[family].iter_mut().zip(state.meshes[family].offsets()) {
                element.add(|k| rows.row(offset + k));
            }
        }
        usage
    }

    /// `row` gives all that multiplies one polynomial.
    fn add<'a>(&mut self, row: impl Fn(usize) -> &'a [f64]) {
        self.coefficients.iter_mut().enumerate().for_each(|(k, most)| *most = most.max(norm(row(k))));
        let degree = self.degree();
        let overlap = |apart: usize, end: usize| {
            (2 * degree / 3..end).map(|k| dot(row(k), row(k + apart))).sum::<f64>()
        };
        let total = overlap(0, degree);
        let neighbours = overlap(1, degree);
        let skips = overlap(2, degree.saturating_sub(1));
        // Neighbours of one sign add up at the upper end, and of opposite signs at the lower.
        for (size, sign) in self.at_ends.iter_mut().zip([-1.0, 1.0]) {
            if skips > END_LIKE * total && sign * neighbours > -CANCELLING * total {
                *size = size.max(total.sqrt());
            }
        }
    }

    fn degree(&self) -> usize {
        self.coefficients.len() - 1
    }

    /// Two neighbours together, since an even or odd function has every other one zero.
    fn pair(&self, top: usize) -> f64 {
        norm(&self.coefficients[top.saturating_sub(1)..=top])
    }

    pub fn last_pair(&self) -> f64 {
        self.pair(self.degree())
    }

    /// About the error of the element: its last coefficients, less their rounding.
    pub fn tail(&self) -> f64 {
        (self.last_pair() - ROUNDING * (self.degree() as f64).sqrt()).max(0.0)
    }

    /// The factor by which the last coefficients fall from one degree to the next, at most 1.
    fn ratio(&self) -> f64 {
        let degree = self.degree();
        let ratio = match degree {
            0 => 1.0,
            1 => self.coefficients[1] / self.coefficients[0],
            _ => (self.last_pair() / self.pair(degree - 2)).powf(if degree == 2 { 1.0 } else { 0.5 }),
        };
        ratio.min(1.0)
    }

    /// About the first coefficient that the element lacks, if they fall geometrically.
    pub fn next_term(&self) -> f64 {
        let (degree, ratio) = (self.degree(), self.ratio());
        let foreseen = self.coefficients[degree].max(ratio * self.coefficients[degree.saturating_sub(1)]);
        let ratio = if degree == 1 { ratio.max(UNSEEN_RATIO) } else { ratio };
        (ratio * foreseen - ROUNDING).max(0.0)
    }

    /// How many degrees more would then remove an `excess`. With `must_grow`, enough to show the error too.
    pub fn further_terms(&self, excess: f64, must_grow: bool) -> usize {
        let degree = self.degree();
        let needed = (excess.max(1.0).ln() / self.ratio().recip().ln().max(f64::EPSILON)).ceil() as usize;
        // An even or odd function has nothing in the next polynomial, if it has nothing in the last but one.
        let skips = self.coefficients[degree.saturating_sub(1)] < self.coefficients[degree];
        // Coefficients that do not fall yet foretell nothing: a function with mean zero may be linear.
        let most = degree / 2 + if self.ratio() < NO_FALL { MOST_FURTHER } else { 2 };
        needed.min(most).max(usize::from(must_grow) + usize::from(must_grow && skips))
    }

    /// The top third of the coefficients decay like `k^(−order)`. This understates an analytic function's decay.
    pub fn order(&self) -> f64 {
        (self.pair(2 * self.degree() / 3) / self.last_pair()).ln() / 1.5f64.ln()
    }
}
