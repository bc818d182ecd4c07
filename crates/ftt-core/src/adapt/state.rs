use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_field::axis::Mesh;
use ftt_field::expansion::{Expansion, Features};
use ftt_train::Train;
use ftt_train::sweep::Quality;

use crate::discrete::{Level, Setup};

/// What a level's solve found.
#[derive(Clone)]
pub struct State {
    /// One for each family.
    pub meshes: Vec<Mesh>,
    /// The solution or the eigenfunctions, as rounded trains of Legendre coefficients.
    pub modes: Vec<Train>,
    /// If a mode is a sum of parts that the next level must start from: each mode's.
    pub pieces: Vec<Vec<Train>>,
    pub eigenvalues: Vec<f64>,
    pub quality: Quality,
}

impl State {
    pub fn new(level: &Level, modes: Vec<Train>, quality: Quality) -> Self {
        Self { meshes: level.meshes.to_vec(), modes, pieces: Vec::new(), eigenvalues: Vec::new(), quality }
    }

    pub fn is_finite(&self) -> bool {
        self.eigenvalues.iter().all(|value| value.is_finite()) && self.modes[0].norm().parts().0.is_finite()
    }

    /// The same functions on other meshes; exactly, where those are finer.
    pub fn transferred(&self, setup: &Setup, meshes: &[Mesh]) -> Self {
        let projection = |(from, to): (&Mesh, &Mesh)| {
            let rule = to.overlay(from, |a, b| (a + b) / 2 + 1).quadrature();
            to.projector(&rule).times(from.sample(&rule.nodes, 0).view())
        };
        let maps: Vec<Matrix> = self.meshes.iter().zip(meshes).map(projection).collect();
        let moved =
            |train: &Train| train.map(|axis, core| core.mapped(maps[setup.families.of_axis[axis]].view()));
        Self {
            meshes: meshes.to_vec(),
            modes: self.modes.iter().map(moved).collect(),
            pieces: self.pieces.iter().map(|pieces| pieces.iter().map(moved).collect()).collect(),
            eigenvalues: self.eigenvalues.clone(),
            quality: self.quality,
        }
    }
}

impl Setup<'_> {
    /// The function that has these Legendre coefficients on the families' meshes.
    pub fn expansion(&self, meshes: &[Mesh], train: Train) -> Expansion {
        let features: Vec<_> =
            meshes.iter().map(|mesh| Arc::new(Features::Polynomial(mesh.clone()))).collect();
        Expansion::new(self.families.by_axis(&features), train)
    }
}
