//! Lowering a train's ranks: the TT-SVD rounding of Oseledets (2011).

use ftt_dense::{Matrix, Svd, norm, r_factor, svd};

use super::{Core, Train};
use crate::wide::{Wide, take_exponent};

/// Below ten ulps of a bond there is only noise to keep.
const NOISE: f64 = 2e-15;

/// What rounding does to the squared norm of orthonormal columns that a projection holds whole.
const NOTHING_LOST: f64 = 1e-14;

/// How much a rounding may discard.
#[derive(Clone, Copy, Debug)]
pub struct Truncation {
    /// Relative to the train's norm, over all bonds together.
    pub error: f64,
    pub max_rank: usize,
}

impl Truncation {
    pub const fn to(error: f64) -> Self {
        Self { error, max_rank: usize::MAX }
    }

    /// Cuts one of `dimension − 1` bonds.
    pub fn cut(self, factors: Svd, dimension: usize) -> Svd {
        let share = (self.error / (dimension.max(2) as f64 - 1.0).sqrt()).max(NOISE);
        let rank = factors.rank_within(share * norm(&factors.values));
        factors.truncated(rank.min(self.max_rank))
    }
}

impl Train {
    /// For a rounded train, from the last axis to the first: each core as it is when all the others are
    /// orthonormal, scaled to norm 1. Its rows then show how much the train uses each feature.
    pub fn centres(&self) -> impl Iterator<Item = Core> {
        let mut factor = Matrix::identity(1);
        self.cores.iter().rev().map(move |core| {
            let mut centre = core.before(factor.t());
            let size = norm(&centre.data).max(f64::MIN_POSITIVE);
            ftt_dense::scale(&mut centre.data, 1.0 / size);
            factor = r_factor(centre.flat().t());
            centre
        })
    }

    /// The result has orthonormal columns in every core but the last.
    pub fn rounded(&self, truncation: Truncation) -> Self {
        self.rounded_with_spectra(truncation).0
    }

    /// Also returns each bond's singular values, relative to their norm.
    ///
    /// One sweep finds the triangular factor of everything right of each bond; a second projects on the
    /// leading left singular vectors. No orthogonal factor of the long ranks is formed. O(d n r³).
    pub fn rounded_with_spectra(&self, truncation: Truncation) -> (Self, Vec<Vec<f64>>) {
        let dimension = self.cores.len();
        let factors = self.right_factors();
        let (mut carry, mut exponent) = (Matrix::identity(1), self.exponent);
        let (mut cores, mut spectra) = (Vec::new(), Vec::new());
        for (core, (factor, _)) in self.cores[..dimension - 1].iter().zip(&factors) {
            let core = core.after(carry.view());
            let mut weighted = core.tall().times(factor.t());
            take_exponent(weighted.data_mut());
            let Svd { left, values, .. } = truncation.cut(svd(weighted.view()), dimension);
            carry = left.t().times(core.tall());
            exponent += take_exponent(carry.data_mut());
            let total = norm(&values).max(f64::MIN_POSITIVE);
            spectra.push(values.iter().map(|value| value / total).collect());
            cores.push(Core::from_tall(left, core.size));
        }
        cores.push(self.cores[dimension - 1].after(carry.view()));
        (Self::from_orthonormal(cores, exponent), spectra)
    }

    /// For the bond after each axis: the triangular factor of all that is right of it, and a power of two taken out.
    pub(super) fn right_factors(&self) -> Vec<(Matrix, i64)> {
        let mut factors = vec![(Matrix::identity(1), 0)];
        for core in self.cores[1..].iter().rev() {
            let (after, exponent) = &factors[factors.len() - 1];
            let mut factor = r_factor(core.before(after.t()).flat().t());
            let exponent = exponent + take_exponent(factor.data_mut());
            factors.push((factor, exponent));
        }
        factors.reverse();
        factors
    }

    /// A rounded train, from cores that all have orthonormal columns but the last.
    pub fn from_orthonormal(mut cores: Vec<Core>, exponent: i64) -> Self {
        let last = cores.len() - 1;
        let taken = take_exponent(&mut cores[last].data);
        let is_zero = cores[last].data.iter().all(|&entry| entry == 0.0);
        Self { cores, exponent: if is_zero { Wide::from(0.0).parts().1 } else { exponent + taken } }
    }

    /// For a rounded train whose features have been projected: rounds it again, unless nothing was lost.
    pub fn rounded_after_projection(self) -> Self {
        let is_whole = |core: &Core| norm(&core.data).powi(2) >= (1.0 - NOTHING_LOST) * core.right as f64;
        if self.cores[..self.cores.len() - 1].iter().all(is_whole) {
            Self::from_orthonormal(self.cores, self.exponent)
        } else {
            self.rounded(Truncation::to(0.0))
        }
    }

    /// A rounded train's norm, which is all in its last core.
    pub fn rounded_norm(&self) -> Wide {
        Wide::new(norm(&self.cores[self.cores.len() - 1].data), self.exponent)
    }
}
