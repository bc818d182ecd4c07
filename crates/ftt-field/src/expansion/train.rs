//! Features on each axis, and a train of their coefficients.

use std::sync::{Arc, OnceLock};

use ftt_dense::Matrix;
use ftt_train::{Core, Train};

use super::features::Features;
use super::trust::Trust;
use crate::axis::Mesh;

/// A functional tensor train (Gorodetsky, Karaman and Marzouk 2019): features on each axis, and a train of
/// their coefficients.
#[derive(Clone, Debug)]
pub struct Expansion {
    pub features: Vec<Arc<Features>>,
    pub train: Train,
    pub trust: Option<Trust>,
    by_feature: OnceLock<Vec<Matrix>>,
}

impl Expansion {
    pub fn new(features: Vec<Arc<Features>>, train: Train) -> Self {
        Self { features, train, trust: None, by_feature: OnceLock::new() }
    }

    pub fn polynomial(meshes: impl IntoIterator<Item = Mesh>, train: Train) -> Self {
        Self::new(meshes.into_iter().map(|mesh| Arc::new(Features::Polynomial(mesh))).collect(), train)
    }

    /// Each core as `[feature] × [left, right]`.
    pub(super) fn by_feature(&self) -> &[Matrix] {
        self.by_feature.get_or_init(|| self.train.cores.iter().map(Core::by_feature).collect())
    }
}
