//! The simple models: every term of a family, with the ridge that has the most evidence (MacKay, *Bayesian
//! interpolation*). On exact data the ridge vanishes, and this is plain least squares.

use ftt_dense::{Svd, View, add_scaled, dot, svd};

use super::polynomial::{Polynomial, Term, design};
use crate::method::regression::rows::{Rows, mean};

/// The ridge is chosen on this many rows, or on two for each term if that is more.
const CHOOSING_ROWS: usize = 2000;

/// A full quadratic in 50 inputs fits in this many terms, and takes a few seconds.
const MOST_TERMS: usize = 1400;

/// With more terms than this to a row, a family does no better than the smaller ones.
const MOST_TERMS_A_ROW: usize = 3;

/// Ridges are tried at these powers of two times the rows: from below rounding to where only the mean is left.
const RIDGE_POWERS: std::ops::Range<i32> = -100..14;

/// Singular values below this share of the largest come from inputs that depend on each other exactly.
const DEPENDENT: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Sums of polynomials of this degree in one input each: the mean for 0, and a plane for 1.
    Additive(usize),
    Quadratic,
}

impl Family {
    /// An upper bound.
    pub fn term_count(self, dimension: usize) -> usize {
        match self {
            Self::Additive(degree) => 1 + degree * dimension,
            Self::Quadratic => (dimension + 1) * (dimension + 2) / 2,
        }
    }

    pub fn suits(self, dimension: usize, points: usize) -> bool {
        matches!(self, Self::Additive(0 | 1))
            || self.term_count(dimension) <= MOST_TERMS.min(MOST_TERMS_A_ROW * points)
    }

    fn terms(self, highest: &[usize]) -> Vec<Term> {
        let degree = if let Self::Additive(degree) = self { degree } else { 2 };
        let mut terms = vec![Term::new()];
        for axis in 0..highest.len() {
            terms.extend((1..=degree.min(highest[axis])).map(|degree| vec![(axis, degree)]));
            if self == Self::Quadratic {
                terms.extend((0..axis).map(|other| vec![(other, 1), (axis, 1)]));
            }
        }
        terms
    }

    pub fn learn(self, all_rows: &Rows) -> Polynomial {
        let terms = self.terms(&all_rows.highest_degrees());
        if terms.len() == 1 {
            return Polynomial { terms, weights: vec![mean(&all_rows.values)], ridges: vec![0.0] };
        }
        let rows = all_rows.at_most(CHOOSING_ROWS.max(2 * terms.len()));
        let count = rows.count();

        // The constant takes no ridge, so the rest is centred. A term of higher degree is expected to be smaller.
        let expected_size = |term: &Term| (term.iter().map(|factor| factor.1).sum::<usize>() as f64).powi(-2);
        let sizes: Vec<f64> = terms[1..].iter().map(expected_size).collect();
        let mut columns = design(&terms[1..], &rows, &(0..count));
        let centres: Vec<f64> = (0..sizes.len()).map(|k| centre(columns.row_mut(k))).collect();
        let mut rest = rows.values.clone();
        let offset = centre(&mut rest);

        let factors = svd(columns.scale_rows(&sizes).view());
        let rank = factors.values.iter().filter(|&&value| value > DEPENDENT * factors.values[0]).count();
        let Svd { left, values, right } = factors.truncated(rank.max(1));
        let shares = right.times(View::new(&rest, count, 1)).into_data();
        shares.iter().enumerate().for_each(|(k, share)| add_scaled(&mut rest, -share, right.row(k)));
        let ridge = likeliest_ridge(&values, &shares, dot(&rest, &rest), count);

        let shrunk: Vec<f64> = values
            .iter()
            .zip(&shares)
            .map(|(value, share)| share * value / (value * value + ridge))
            .collect();
        let slopes = left.times(View::new(&shrunk, shrunk.len(), 1)).scale_rows(&sizes).into_data();
        let mut polynomial = Polynomial {
            terms,
            weights: [offset - dot(&slopes, &centres)].into_iter().chain(slopes).collect(),
            ridges: [0.0].into_iter().chain(sizes.iter().map(|size| ridge / (size * size))).collect(),
        };
        if count < all_rows.count() {
            polynomial.refit(all_rows);
        }
        polynomial
    }
}

/// Takes the mean out, and returns it.
fn centre(values: &mut [f64]) -> f64 {
    let centre = mean(values);
    values.iter_mut().for_each(|value| *value -= centre);
    centre
}

/// From the design's singular values, the target's shares along them, and the squared error that is left.
fn likeliest_ridge(values: &[f64], shares: &[f64], unexplained: f64, count: usize) -> f64 {
    let surprise = |ridge: f64| {
        let mut misfit = unexplained + f64::MIN_POSITIVE;
        let mut complexity = 0.0;
        for (value, share) in values.iter().zip(shares) {
            let spread = 1.0 + value * value / ridge;
            misfit += share * share / spread;
            complexity += spread.ln();
        }
        (count - 1) as f64 * misfit.ln() + complexity
    };
    let ridges = RIDGE_POWERS.map(|power| count as f64 * 2f64.powi(power));
    ridges.map(|ridge| (surprise(ridge), ridge)).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |best| best.1)
}
