//! Turns a surrogate, as one core sees it, into a Kronecker sum.

use std::sync::Arc;

use ftt_dense::{Matrix, View, add_scaled, cholesky, max_abs, solve};

use super::kronecker::KroneckerSum;
use crate::sweep::frames::Projected;
use crate::train::{AxisMatrix, Core};

/// A diagonal mass this near the identity is not worth a change of basis.
const NEAR_IDENTITY: f64 = 1e-12;

/// A mass whose skew part is below this share is symmetric but for rounding.
const SYMMETRIC: f64 = 1e-8;

/// Changes of basis, one for each of a core's indices, that make the surrogate's masses identities.
pub struct Whitening {
    /// For the left and the right rank.
    ranks: Option<[Change; 2]>,
    middle: Option<Change>,
}

/// `tests · mass · trialsᵀ` is the identity.
struct Change {
    tests: Matrix,
    trials: Matrix,
}

impl Change {
    fn new(mass: &Matrix) -> Self {
        let identity = Matrix::identity(mass.rows());
        let mut skew = mass.symmetric_part();
        add_scaled(skew.data_mut(), -1.0, mass.data());
        // The mass of a wave's slab is an integral in time.
        if max_abs(skew.data()) > SYMMETRIC * max_abs(mass.data()) {
            return Self { tests: solve(mass.view(), identity.view()), trials: identity };
        }
        let factor =
            cholesky(mass.view()).map_or(identity.clone(), |factor| solve(factor.view(), identity.view()));
        Self { tests: factor.clone(), trials: factor }
    }

    fn turned(&self, matrix: &Matrix) -> Matrix {
        self.tests.times(matrix.view()).times(self.trials.t())
    }
}

impl Whitening {
    /// For a model that is a Kronecker sum as it stands.
    pub const NONE: Self = Self { ranks: None, middle: None };

    /// Also returns the surrogate in those bases, where it is a Kronecker sum.
    pub fn new(sum: Projected, mass: Projected) -> (Self, KroneckerSum) {
        let weight = &mass.core.blocks[0].matrix;
        let is_plain = matches!(&**weight, AxisMatrix::Diagonal(entries) if entries.iter().all(|entry| (entry - 1.0).abs() < NEAR_IDENTITY));
        let ranks = [Change::new(&mass.left[0]), Change::new(&mass.right[0])];
        let middle = (!is_plain).then(|| Change::new(&weight.to_dense()));

        let mut core = sum.core.clone();
        for block in &mut core.blocks {
            if Arc::ptr_eq(&block.matrix, weight) {
                block.matrix = Arc::new(AxisMatrix::Diagonal(vec![1.0; sum.core.size]));
            } else if let Some(change) = &middle {
                block.matrix = Arc::new(AxisMatrix::Dense(change.turned(&block.matrix.to_dense())));
            }
        }
        let [left, right] = [(&ranks[0], sum.left), (&ranks[1], sum.right)]
            .map(|(change, parts)| parts.iter().map(|part| change.turned(part)).collect::<Vec<_>>());
        let model = KroneckerSum::of_sum(Projected { left: &left, core: &core, right: &right });
        (Self { ranks: Some(ranks), middle }, model)
    }

    fn changed(&self, core: &Core, way: fn(&Change) -> View) -> Core {
        let Some([left, right]) = &self.ranks else { return core.clone() };
        let outer = core.after(way(left)).before(way(right).t());
        match &self.middle {
            Some(middle) => outer.mapped(way(middle)),
            None => outer,
        }
    }

    /// A function in the original bases, from the whitened ones.
    pub fn undone(&self, core: &Core) -> Core {
        self.changed(core, |change| change.trials.t())
    }

    /// Applies `inverse`, which works in the whitened bases, to a load in the original ones.
    pub fn around(&self, load: &Core, inverse: impl Fn(&Core) -> Core) -> Core {
        match self.ranks {
            Some(_) => self.undone(&inverse(&self.changed(load, |change| change.tests.view()))),
            None => inverse(load),
        }
    }
}
