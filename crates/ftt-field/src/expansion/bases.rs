//! To and from small bases on the axes.

use std::collections::HashMap;
use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_train::Reduced;

use super::{Expansion, Features, ReducedFeatures};

/// Bases must leave less than this share of the numbers, since plain polynomials suit every reader of models.
const WORTHWHILE_SIZE: f64 = 0.8;

/// For each axis, the first that has the same features.
pub fn kinds(features: &[Arc<Features>]) -> Vec<usize> {
    let mut firsts: Vec<usize> = Vec::new();
    let kind = |axis: usize| {
        let is_alike = |&first: &usize| {
            Arc::ptr_eq(&features[first], &features[axis]) || features[first] == features[axis]
        };
        firsts.iter().copied().find(is_alike).unwrap_or_else(|| {
            firsts.push(axis);
            axis
        })
    };
    (0..features.len()).map(kind).collect()
}

/// `basis` is `[feature] × [function]`, and the features are polynomials or combinations of them.
fn combined(features: &Features, basis: &Matrix) -> Features {
    let basis = match features {
        Features::Reduced(reduced) => reduced.basis.times(basis.view()),
        _ => basis.clone(),
    };
    Features::Reduced(ReducedFeatures { mesh: features.mesh(), basis })
}

impl Expansion {
    /// The function that has these coefficients in `features`, which are polynomials or combinations of them.
    pub fn in_bases(features: &[Arc<Features>], Reduced { bases, train }: Reduced) -> Self {
        let mut shared = HashMap::new();
        let on_axis = |(axis, kind): (usize, usize)| {
            let Some(basis) = bases.get(axis) else { return features[axis].clone() };
            let reduced = || Arc::new(combined(&features[axis], basis));
            shared.entry((kind, Arc::as_ptr(basis))).or_insert_with(reduced).clone()
        };
        Self::new(kinds(features).into_iter().enumerate().map(on_axis).collect(), train)
    }

    /// What it would hold without bases.
    pub(super) fn plain_number_count(&self) -> usize {
        let size = |axis: usize| match &*self.features[axis] {
            Features::Reduced(reduced) => reduced.mesh.size(),
            features => features.size(),
        };
        self.train.cores.iter().enumerate().map(|(axis, core)| core.left * size(axis) * core.right).sum()
    }

    pub(super) fn without_idle_bases(self) -> Self {
        let gains = (self.number_count() as f64) < WORTHWHILE_SIZE * self.plain_number_count() as f64;
        if gains { self } else { self.without_bases() }
    }

    pub(super) fn without_bases(mut self) -> Self {
        for (features, core) in self.features.iter_mut().zip(&mut self.train.cores) {
            if let Features::Reduced(reduced) = &**features {
                *core = core.mapped(reduced.basis.view());
                *features = Arc::new(Features::Polynomial(reduced.mesh.clone()));
            }
        }
        Self { cells: Default::default(), ..self }
    }
}
