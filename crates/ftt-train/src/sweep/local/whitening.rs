//! Turns a surrogate, as one core sees it, into a Kronecker sum.

use std::sync::Arc;

use ftt_dense::{Matrix, View, cholesky, solve};

use super::kronecker::KroneckerSum;
use crate::sweep::frames::Projected;
use crate::train::{AxisMatrix, Core};

/// A diagonal mass this near the identity is not worth a change of basis.
const NEAR_IDENTITY: f64 = 1e-12;

/// Changes of basis, one for each of a core's indices, that make the surrogate's masses identities.
pub struct Whitening {
    /// For the left and the right rank.
    ranks: Option<[Matrix; 2]>,
    middle: Option<Matrix>,
}

fn inverse_factor(mass: &Matrix) -> Matrix {
    let identity = Matrix::identity(mass.rows());
    cholesky(mass.view()).map_or(identity.clone(), |factor| solve(factor.view(), identity.view()))
}

fn turned(factor: &Matrix, matrix: &Matrix) -> Matrix {
    factor.times(matrix.view()).times(factor.t())
}

impl Whitening {
    /// For a model that is a Kronecker sum as it stands.
    pub const NONE: Self = Self { ranks: None, middle: None };

    /// Also returns the surrogate in those bases, where it is a Kronecker sum.
    pub fn new(sum: Projected, mass: Projected) -> (Self, KroneckerSum) {
        let weight = &mass.core.blocks[0].matrix;
        let is_plain = matches!(&**weight, AxisMatrix::Diagonal(entries) if entries.iter().all(|entry| (entry - 1.0).abs() < NEAR_IDENTITY));
        let ranks = [inverse_factor(&mass.left[0]), inverse_factor(&mass.right[0])];
        let middle = (!is_plain).then(|| inverse_factor(&weight.to_dense()));

        let mut core = sum.core.clone();
        for block in &mut core.blocks {
            if Arc::ptr_eq(&block.matrix, weight) {
                block.matrix = Arc::new(AxisMatrix::Diagonal(vec![1.0; sum.core.size]));
            } else if let Some(factor) = &middle {
                block.matrix = Arc::new(AxisMatrix::Dense(turned(factor, &block.matrix.to_dense())));
            }
        }
        let [left, right] = [(&ranks[0], sum.left), (&ranks[1], sum.right)]
            .map(|(factor, parts)| parts.iter().map(|part| turned(factor, part)).collect::<Vec<_>>());
        let model = KroneckerSum::of_sum(Projected { left: &left, core: &core, right: &right });
        (Self { ranks: Some(ranks), middle }, model)
    }

    fn changed(&self, core: &Core, way: fn(&Matrix) -> View) -> Core {
        let Some([left, right]) = &self.ranks else { return core.clone() };
        let outer = core.after(way(left)).before(way(right).t());
        match &self.middle {
            Some(middle) => outer.mapped(way(middle)),
            None => outer,
        }
    }

    /// A function in the original bases, from the whitened ones.
    pub fn undone(&self, core: &Core) -> Core {
        self.changed(core, Matrix::t)
    }

    /// Applies `inverse`, which works in the whitened bases, to a load in the original ones.
    pub fn around(&self, load: &Core, inverse: impl Fn(&Core) -> Core) -> Core {
        match self.ranks {
            Some(_) => self.undone(&inverse(&self.changed(load, Matrix::view))),
            None => inverse(load),
        }
    }
}
