use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_train::sweep::Stiffness;
use ftt_train::{Reduced, Train};

use super::space::Space;

/// A space for each axis. Like axes share theirs.
#[derive(Clone)]
pub struct Spaces {
    pub by_axis: Vec<Arc<Space>>,
    pub stiffness: Stiffness,
}

impl Spaces {
    pub fn new(by_axis: Vec<Arc<Space>>) -> Self {
        Self { stiffness: Stiffness(by_axis.iter().map(|space| space.stiffness.clone()).collect()), by_axis }
    }

    /// Legendre coefficients, from those in the spaces.
    pub fn expanded(&self, train: &Train) -> Train {
        train.map(|axis, core| core.mapped(self.by_axis[axis].basis.view()))
    }

    /// The same for a reduced train, which stays reduced.
    pub fn leave(&self, function: &Reduced) -> Reduced {
        function.mapped(|axis| &self.by_axis[axis].basis, Matrix::view)
    }

    /// The L² projection of a rounded function on the spaces, rounded too.
    pub fn enter(&self, function: &Reduced) -> Reduced {
        let Reduced { bases, train } = function.mapped(|axis| &self.by_axis[axis].basis, Matrix::t);
        Reduced { bases, train: train.rounded_after_projection() }
    }

    /// The L² projection on the spaces, from Legendre coefficients.
    pub fn projected(&self, train: &Train) -> Train {
        train.map(|axis, core| core.mapped(self.by_axis[axis].basis.t()))
    }
}
