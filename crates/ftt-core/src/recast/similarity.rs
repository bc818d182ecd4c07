//! The way back from Liouville's unknown: `u = exp(Σ exponents) · v`.

use ftt_field::Field;
use ftt_field::expansion::Doubt;
use quad::Domain;

use super::form::on_axis;

/// A capped factor is within 0.3% of the true one up to this share of its cap.
const TRUE_SHARE: f64 = 1.0 / 3.0;

/// The parts of an axis that are told apart in a doubt.
const DOUBT_PARTS: usize = 256;

pub struct Similarity {
    /// Each is at least 0, and depends on one axis or on several.
    pub exponents: Vec<Field>,
}

impl Similarity {
    /// The factor over its largest value, which is at most `exp(height)`.
    pub fn factor(&self, height: f64) -> Field {
        Field::product(
            self.exponents.iter().map(|exponent| (exponent - height / self.exponents.len() as f64).exp()),
        )
    }

    /// Each part's share of a cap on the whole. An error is seldom far out along more than two axes at once.
    fn cap_of_part(&self, cap: f64) -> f64 {
        cap.powf(1.0 / self.exponents.len().min(2) as f64)
    }

    /// The factor, levelling off at about `cap`, so that it does not magnify the error of `v` beyond that.
    pub fn capped_factor(&self, cap: f64) -> Field {
        let floor = self.cap_of_part(cap).powi(-4);
        Field::product(self.exponents.iter().map(|exponent| ((-4.0 * exponent).exp() + floor).pow(-0.25)))
    }

    /// Where the capped factor is not the true one.
    pub fn doubts(&self, cap: f64, domain: &Domain) -> Vec<Doubt> {
        let limit = (TRUE_SHARE * self.cap_of_part(cap)).ln();
        let mut doubts = Vec::new();
        for exponent in &self.exponents {
            let Some((axis, _)) = exponent.span().filter(|_| !exponent.couples_axes()) else {
                return vec![Doubt::new(Vec::new(), None)];
            };
            let ends = domain.sides()[axis].breakpoints(DOUBT_PARTS);
            let values = on_axis(exponent, 0).values(&ends, 1);
            let beyond: Vec<usize> =
                (0..DOUBT_PARTS).filter(|&k| values[k].max(values[k + 1]) > limit).collect();
            for run in beyond.chunk_by(|a, b| a + 1 == *b) {
                doubts.push(Doubt::new(vec![(axis, [ends[run[0]], ends[run[run.len() - 1] + 1]])], None));
            }
        }
        doubts
    }
}
