//! All that a sweep keeps besides its cores: the operators and loads as each core sees them, in its subspace.

use ftt_dense::Matrix;

use super::Stiffness;
use super::frames::{LoadFrames, OperatorFrames};
use super::sorting::Sorting;
use super::subspaces::Subspaces;
use crate::train::{Bases, Core, Mpo, Train};

/// Among which functions a core is solved for.
#[derive(Clone, Copy, PartialEq)]
pub enum Among {
    AllFeatures,
    /// Those that the cores of like axes have needed in this sweep.
    KnownFunctions,
}

pub struct Surroundings {
    pub operators: Vec<OperatorFrames>,
    pub loads: Vec<LoadFrames>,
    sorting: Option<Sorting>,
    /// `None` if every core stays in its axis's features.
    subspaces: Option<Subspaces>,
}

impl Surroundings {
    pub fn new<'a>(
        stiffness: &Stiffness,
        operators: impl Iterator<Item = &'a Mpo>,
        loads: &[Train],
        subspaces: Option<Subspaces>,
    ) -> Self {
        let mut surroundings = Self {
            operators: operators.map(OperatorFrames::new).collect(),
            loads: loads.iter().map(LoadFrames::new).collect(),
            sorting: Sorting::new(stiffness),
            subspaces,
        };
        (0..stiffness.dimension()).for_each(|axis| surroundings.follow_subspace(axis));
        surroundings
    }

    /// Those that the cores are written in, in the present order of the axes.
    pub fn bases(&self) -> Bases {
        self.subspaces.as_ref().map(Subspaces::bases).unwrap_or_default()
    }

    pub fn mirror(&mut self) {
        self.operators.iter_mut().for_each(OperatorFrames::mirror);
        self.loads.iter_mut().for_each(LoadFrames::mirror);
        self.sorting.iter_mut().for_each(Sorting::mirror);
        self.subspaces.iter_mut().for_each(Subspaces::mirror);
    }

    /// Moves past a core with orthonormal columns. If it turns them, it returns what the next core must be turned by.
    pub fn advance(&mut self, axis: usize, core: &mut Core) -> Option<Matrix> {
        let turn = self.sorting.as_mut().map(|sorting| sorting.sort(axis, core));
        self.operators.iter_mut().for_each(|frames| frames.advance(axis, core));
        self.loads.iter_mut().for_each(|frames| frames.advance(axis, core));
        turn
    }

    /// Makes the `cores` of one axis ready to be solved for.
    pub fn open(&mut self, axis: usize, cores: &mut [Core], among: Among) {
        match (&mut self.subspaces, among) {
            (None, _) => return,
            (Some(subspaces), Among::AllFeatures) => subspaces.release(axis, cores),
            (Some(subspaces), Among::KnownFunctions) => subspaces.renew(axis, cores),
        }
        self.follow_subspace(axis);
    }

    /// After they have been, to within `tolerance`.
    pub fn close(&mut self, axis: usize, cores: &mut [Core], among: Among, tolerance: f64) {
        if let Some(subspaces) = self.subspaces.as_mut().filter(|_| among == Among::AllFeatures) {
            subspaces.confine(axis, cores, tolerance);
            self.follow_subspace(axis);
        }
    }

    fn follow_subspace(&mut self, axis: usize) {
        let Some(subspace) = self.subspaces.as_ref().map(|subspaces| subspaces.at(axis)) else { return };
        self.operators.iter_mut().for_each(|frames| frames.restrict(axis, |core| subspace.restricted(core)));
        self.loads.iter_mut().for_each(|frames| frames.restrict(axis, subspace.basis.clone()));
        self.sorting.iter_mut().for_each(|sorting| sorting.restrict(axis, subspace.energies.clone()));
    }
}
