use std::sync::{Arc, OnceLock};

use ftt_dense::Matrix;
use ftt_train::{Core, Train};

use super::Features;
use crate::axis::Mesh;

/// A functional tensor train: features on each axis, and a train of their coefficients.
#[derive(Clone, Debug)]
pub struct Expansion {
    pub features: Vec<Arc<Features>>,
    pub train: Train,
    pub trust: Option<Trust>,
    by_feature: OnceLock<Vec<Matrix>>,
}

/// What judging a point value needs. The cores must have orthonormal columns as functions.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Trust {
    /// Each bond's singular values, relative to their norm.
    pub spectra: Vec<Vec<f64>>,
    /// The estimated relative L² error of the function.
    pub error: f64,
    /// The relative error that a point value may have without a warning.
    pub allowed: f64,
    /// The function's root mean square over the bounding box, as a decimal logarithm.
    pub log_size: f64,
}

impl Trust {
    /// For a rounded train with these spectra and this error, which was solved for to `tolerance`.
    pub fn new(train: &Train, spectra: Vec<Vec<f64>>, error: f64, tolerance: f64) -> Self {
        let size = train.rounded_norm();
        Self {
            spectra,
            error,
            allowed: (100.0 * tolerance).clamp(1e-9, 0.03),
            log_size: size.log10().max(-1e300),
        }
    }
}

impl Expansion {
    pub fn new(features: Vec<Arc<Features>>, train: Train) -> Self {
        Self { features, train, trust: None, by_feature: OnceLock::new() }
    }

    pub fn polynomial(meshes: impl IntoIterator<Item = Mesh>, train: Train) -> Self {
        Self::new(meshes.into_iter().map(|mesh| Arc::new(Features::Polynomial(mesh))).collect(), train)
    }

    /// Each core as `[feature] × [left, right]`.
    pub fn by_feature(&self) -> &[Matrix] {
        self.by_feature.get_or_init(|| self.train.cores.iter().map(Core::by_feature).collect())
    }
}
