//! Features on each axis, and a train of their coefficients.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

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
    /// For the values and two derivatives, once many points have asked for them.
    pub(super) cells: [OnceLock<Vec<Option<Cells>>>; 3],
}

/// One axis's core, or its derivative, on a finer mesh of lower degree.
#[derive(Clone, Debug)]
pub(super) struct Cells {
    pub mesh: Mesh,
    /// One for each cell.
    pub cores: Vec<Core>,
    /// For each cell, the number of terms that give two digits of every function.
    pub rough_terms: Vec<usize>,
}

impl Expansion {
    pub fn new(features: Vec<Arc<Features>>, train: Train) -> Self {
        Self { features, train, trust: None, cells: Default::default() }
    }

    pub fn polynomial(meshes: impl IntoIterator<Item = Mesh>, train: Train) -> Self {
        Self::new(meshes.into_iter().map(|mesh| Arc::new(Features::Polynomial(mesh))).collect(), train)
    }

    /// In the cores and the features. A basis counts once, however many axes share it.
    pub fn number_count(&self) -> usize {
        let mut counted = HashSet::new();
        let in_features = |features: &Arc<Features>| match &**features {
            Features::Reduced(reduced) if counted.insert(Arc::as_ptr(features)) => reduced.basis.data().len(),
            Features::Sine(sine) => sine.hidden.len(),
            _ => 0,
        };
        self.train.number_count() + self.features.iter().map(in_features).sum::<usize>()
    }
}
