use std::sync::Arc;

use ftt_train::Train;
use ftt_train::sweep::Stiffness;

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

    /// The L² projection on the spaces, from Legendre coefficients.
    pub fn projected(&self, train: &Train) -> Train {
        train.map(|axis, core| core.mapped(self.by_axis[axis].basis.t()))
    }
}
