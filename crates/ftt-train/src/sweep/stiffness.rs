//! How rough each feature is, and the smoothing that this allows.

use std::sync::Arc;

use ftt_dense::{Matrix, norm, r_factor, scale};

use crate::train::{AxisMatrix, Reduced, Train};
use crate::wide::{shift, take_exponent};

/// Beyond this many times the least energy, a feature's energy counts for less and less in a roughness. A spike
/// at a face has any energy, and says nothing of the rest of the function.
const SPIKE: f64 = 1e4;

/// For each axis, each feature's energy: mostly the mean square of its derivative. Features are orthonormal, smoothest first.
#[derive(Clone)]
pub struct Stiffness(pub Vec<Arc<[f64]>>);

impl Stiffness {
    pub fn dimension(&self) -> usize {
        self.0.len()
    }

    /// The number of features on each axis.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|axis| axis.len())
    }

    /// The product of each axis's first feature.
    pub fn smoothest(&self) -> Train {
        Train::product(self.sizes().map(|size| (0..size).map(|k| f64::from(k == 0)).collect()))
    }

    pub fn zero(&self) -> Train {
        self.smoothest().scaled(0.0)
    }

    /// About a train's energy over its squared norm; the train must be rounded.
    pub fn roughness(&self, function: &Reduced) -> f64 {
        let spike = SPIKE * self.least();
        let mut energy = Matrix::zeros(1, 1);
        for (axis, (core, stiffness)) in function.train.cores.iter().zip(&self.0).enumerate() {
            let mut factors = AxisMatrix::Diagonal(
                stiffness.iter().map(|energy| energy / (1.0 + (energy / spike).sqrt())).collect(),
            );
            if let Some(basis) = function.bases.get(axis) {
                factors = AxisMatrix::Dense(basis.t().times(factors.times(basis).view()));
            }
            let mut image = core.after(energy.view());
            factors.apply(1.0, core, &mut image.data);
            energy = core.tall().t().times(image.tall());
        }
        energy[(0, 0)] / norm(&function.train.cores[self.dimension() - 1].data).powi(2)
    }

    /// Applies `⊗ (1 + K_i / roughness)^power`, where `K` is each axis's stiffness. This product of rank one
    /// stands in for a power of the operator.
    pub fn reweighted(&self, train: Train, roughness: f64, power: f64) -> Train {
        let cores = train.cores.into_iter().zip(self.weights(roughness, power));
        Train { cores: cores.map(|(core, weights)| core.scale_features(&weights)).collect(), ..train }
    }

    /// The same load, with its size in its exponent. A steep coefficient's stiff features have huge loads, whose
    /// rounding in any factorisation would reach the soft ones', so the cores are only scaled.
    pub fn levelled(&self, mut load: Train) -> Train {
        let mut factor = Matrix::identity(1);
        for (core, weights) in load.cores.iter_mut().zip(self.weights(0.0, -1.0)) {
            factor = r_factor(core.after(factor.view()).scale_features(&weights).tall());
            let exponent = take_exponent(factor.data_mut());
            scale(&mut core.data, shift(1.0, -exponent));
            load.exponent += exponent;
        }
        load
    }

    /// The energy of the smoothest function that is not constant, roughly.
    pub(super) fn least(&self) -> f64 {
        // Where the first feature is a constant, the second sets the scale.
        let gentlest = |axis: &Arc<[f64]>| axis[0].max(axis[1.min(axis.len() - 1)] / 4.0);
        self.0.iter().map(gentlest).sum::<f64>().max(f64::MIN_POSITIVE)
    }

    /// That product's factors.
    pub(super) fn weights(&self, roughness: f64, power: f64) -> Vec<Vec<f64>> {
        let unit = roughness.max(self.least());
        self.0
            .iter()
            .map(|axis| axis.iter().map(|energy| (1.0 + energy / unit).powf(power)).collect())
            .collect()
    }
}
