//! One level of the adaptation: a mesh for each family of axes, and the problem's trains on them.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use ftt_dense::{Matrix, View, add_scaled};
use ftt_field::axis::Mesh;
use ftt_field::expansion::Expansion;
use ftt_field::separate::{Action, Atom, Place, Separated};
use ftt_field::{Result, limits};
use ftt_train::{Train, Truncation};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Sweeps;
use super::mpo::{AxisMatrix, Integrator, Mpo, OperatorCore};
use super::setup::Setup;
use super::space::{Space, jump, jumps};
use crate::solution::{Body, Function, Observer, Progress};

/// What lasts through a whole solve.
pub struct Run<'a> {
    pub settings: &'a Sweeps,
    pub setup: &'a Setup<'a>,
    pub observer: &'a dyn Observer,
    pub rng: ChaCha8Rng,
    pub sweeps: usize,
    pub local_solves: usize,
    pub estimate: Option<f64>,
    /// See [`Settling`](super::settling::Settling).
    pub contraction: f64,
}

impl<'a> Run<'a> {
    pub fn new(settings: &'a Sweeps, setup: &'a Setup<'a>, observer: &'a dyn Observer) -> Self {
        Self {
            settings,
            setup,
            observer,
            rng: ChaCha8Rng::seed_from_u64(settings.seed),
            sweeps: 0,
            local_solves: 0,
            estimate: None,
            contraction: 1.0,
        }
    }

    /// The first sweep always ends, so that there is something to return.
    pub fn must_stop(&self) -> bool {
        self.sweeps > 0 && self.observer.stop().is_some()
    }

    pub fn function(&self, meshes: &[Mesh], train: Train) -> Function {
        let features: Vec<_> = meshes
            .iter()
            .map(|mesh| Arc::new(ftt_field::expansion::Features::Polynomial(mesh.clone())))
            .collect();
        let expansion = Expansion::new(
            self.setup.family_of.iter().map(|&family| features[family].clone()).collect(),
            train,
        );
        Function::new(self.setup.problem.domain(), Body::Train(expansion))
    }

    /// Counts a sweep and tells the observer. `train` builds the current Legendre coefficients.
    pub fn report(&mut self, level: &Level, rank: usize, eigenvalue: Option<f64>, train: &dyn Fn() -> Train) {
        self.sweeps += 1;
        let function = || self.function(level.meshes, train());
        self.observer.progress(&Progress {
            error_estimate: self.estimate,
            eigenvalue,
            rank: Some(rank),
            ..Progress::new(self.sweeps, &function)
        });
    }
}

/// What a level's solve found.
#[derive(Clone)]
pub struct State {
    /// The solution or the eigenfunctions, as rounded trains of Legendre coefficients.
    pub modes: Vec<Train>,
    /// On a union: each mode's part in each maximal box.
    pub pieces: Vec<Vec<Train>>,
    pub eigenvalues: Vec<f64>,
    pub quality: Quality,
}

/// What the sweeps know of their own error, and of the operator.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quality {
    /// What the iteration and the last truncation leave undone, relative to the solution.
    pub remainder: f64,
    pub rank_limited: bool,
    /// About the operator's least singular value.
    pub softest: f64,
    /// The operator has a null space, and this share of the load lies in it.
    pub null_load: Option<f64>,
}

/// What is asked of one level's solve.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The last level's result, on this level's meshes.
    pub start: Option<&'a State>,
    /// The relative error that truncation may leave in the solution, or in the eigenvalues.
    pub accuracy: f64,
    /// The result may be returned, so its sweeps must be seen to contract.
    pub thorough: bool,
}

/// One space for each family.
pub type Spaces = [Arc<Space>];

pub struct Level<'a> {
    pub setup: &'a Setup<'a>,
    pub meshes: &'a [Mesh],
    integrators: Vec<Integrator<'a>>,
}

impl<'a> Level<'a> {
    pub fn new(setup: &'a Setup<'a>, meshes: &'a [Mesh]) -> Self {
        let integrators =
            setup.families.iter().zip(meshes).map(|(family, mesh)| Integrator::new(family, mesh)).collect();
        Self { setup, meshes, integrators }
    }

    /// The piecewise polynomials that meet a box's boundary conditions. On a union they are pinned at every
    /// edge, which makes them the spaces that interpolate boundary data.
    pub fn spaces(&self) -> Vec<Arc<Space>> {
        let is_box = self.setup.problem.domain().is_box();
        let spaces = self.setup.families.par_iter().zip(self.meshes).map(|(family, mesh)| {
            if !family.ends.continuous {
                return Space::whole(mesh);
            }
            let mut conditions = jumps(mesh);
            conditions.extend(family.ends.periodic.then(|| jump(mesh, mesh.elements.len() - 1, 0)));
            let pins = family.edges.iter().enumerate().filter(|(k, _)| !is_box || family.ends.dirichlet[*k]);
            Space::new(
                mesh,
                Matrix::identity(mesh.size()).view(),
                conditions,
                &pins.map(|(_, &edge)| edge).collect::<Vec<_>>(),
            )
        });
        spaces.map(Arc::new).collect()
    }

    /// Each axis's space.
    pub fn by_axis(&self, spaces: &Spaces) -> Vec<Arc<Space>> {
        self.setup.family_of.iter().map(|&family| spaces[family].clone()).collect()
    }

    /// Builds something for every atom, once for all axes of a family that have the same `space`.
    fn for_atoms<T: Clone, Site>(
        &self,
        separated: &Separated,
        spaces: Option<&Spaces>,
        make: impl Fn(&Integrator, &Atom, usize) -> Result<T>,
        join: impl Fn(usize, &[T]) -> Site,
    ) -> Result<Vec<Site>> {
        let (mut known, mut sites) = (FxHashMap::default(), Vec::new());
        for (axis, site) in separated.sites.iter().enumerate() {
            let (family, mut made) = (self.setup.family_of[axis], Vec::new());
            for atom in &site.atoms {
                let key = (family, spaces.map(|spaces| Arc::as_ptr(&spaces[axis])), atom.key());
                if let Entry::Vacant(place) = known.entry(key) {
                    place.insert(make(&self.integrators[family], atom, axis)?);
                }
                made.push(known[&key].clone());
            }
            sites.push(join(axis, &made));
        }
        Ok(sites)
    }

    fn mesh(&self, axis: usize) -> &Mesh {
        &self.meshes[self.setup.family_of[axis]]
    }

    /// An operator with test functions from each axis's space, or all Legendre polynomials; and trial
    /// functions from the same spaces if `square`, or else all Legendre polynomials.
    pub fn operator(&self, separated: &Separated, spaces: Option<&Spaces>, square: bool) -> Result<Mpo> {
        let places = |(axis, site): (usize, &ftt_field::separate::Site)| {
            let crowded =
                site.entries.len().saturating_sub(site.left * site.right).min(site.left * site.right);
            crowded as f64 * (self.mesh(axis).size() as f64).powi(2)
        };
        limits::check(
            "the memory for the operator, in numbers,",
            separated.sites.iter().enumerate().map(places).sum(),
            limits::NUMBERS,
        )?;
        let make = |integrator: &Integrator, atom: &Atom, axis: usize| {
            let Some(space) = spaces.map(|spaces| &*spaces[axis]) else {
                return Ok(Arc::new(integrator.matrix(atom)?));
            };
            if square && atom.function.constant() == Some(1.0) && atom.action == Action::orders(1, 1) {
                return Ok(space.energy.clone());
            }
            Ok(Arc::new(integrator.matrix(atom)?.restricted(space, square.then_some(space))))
        };
        let join = |axis: usize, matrices: &[Arc<AxisMatrix>]| {
            let size = spaces.map_or(self.mesh(axis).size(), |spaces| spaces[axis].size());
            OperatorCore::new(&separated.sites[axis], size, matrices)
        };
        let mut operator = Mpo { cores: self.for_atoms(separated, spaces, make, join)?, symmetric: false };
        if let Some(spaces) = spaces.filter(|_| square) {
            operator.symmetric =
                self.setup.problem.is_plainly_symmetric() || probe_symmetry(&operator, spaces);
        }
        Ok(operator)
    }

    fn train(
        &self,
        separated: &Separated,
        spaces: Option<&Spaces>,
        make: impl Fn(&Integrator, &Atom, usize) -> Result<Vec<f64>>,
    ) -> Result<Train> {
        let join = |axis: usize, rows: &[Vec<f64>]| {
            separated.sites[axis].core(&Matrix::new(rows.len(), self.mesh(axis).size(), rows.concat()))
        };
        Ok(Train::new(self.for_atoms(separated, spaces, make, join)?).rounded(Truncation::to(0.0)))
    }

    /// The load against every Legendre polynomial.
    pub fn load(&self) -> Result<Option<Train>> {
        self.setup
            .load
            .as_ref()
            .map(|load| self.train(load, None, |integrator, atom, _| integrator.vector(atom)))
            .transpose()
    }

    /// A function with the Dirichlet data, as Legendre coefficients. Along each axis the data are split into
    /// their pinned values and their L² projection on the space, so no part is much larger than the whole.
    pub fn lift(&self, spaces: &Spaces) -> Result<Option<Train>> {
        let make = |integrator: &Integrator, atom: &Atom, axis: usize| {
            let (space, place) = (&spaces[axis], atom.action.place);
            let mut coefficients = vec![0.0; space.basis.rows()];
            if !matches!(place, Place::At(_)) {
                let projection = integrator.projection(&atom.function);
                coefficients = View::new(&projection, 1, projection.len())
                    .times(space.basis.view())
                    .times(space.basis.t())
                    .into_data();
            }
            for (position, function) in
                space.pins.iter().filter(|pin| place == Place::Along || place == Place::At(pin.0.to_bits()))
            {
                add_scaled(&mut coefficients, integrator.edge_value(&atom.function, *position)?, function);
            }
            Ok(coefficients)
        };
        self.setup.lift.as_ref().map(|lift| self.train(lift, Some(spaces), make)).transpose()
    }

    /// The highest rank that the settings and the memory limit allow.
    pub fn max_rank(&self, settings: &Sweeps) -> usize {
        let features: usize = (0..self.setup.family_of.len()).map(|axis| self.mesh(axis).size()).sum();
        let copies = (1.5 * (self.setup.operator.max_rank() + 1) as f64).powi(2);
        settings.max_rank.min((limits::NUMBERS as f64 / (features as f64 * copies)).sqrt() as usize).max(1)
    }
}

/// Compares `⟨a, A b⟩` with `⟨b, A a⟩` for two smooth products that are close, so that neither is tiny.
fn probe_symmetry(operator: &Mpo, spaces: &Spaces) -> bool {
    let (mut rng, spread) = (ChaCha8Rng::seed_from_u64(0), 1.0 / (spaces.len() as f64).sqrt());
    let mut product = || {
        let mut factor = |size: usize| {
            (0..size)
                .map(|k| if k == 0 { 1.0 } else { spread * rng.random_range(-1.0..1.0) / (k * k) as f64 })
                .collect()
        };
        Train::product(spaces.iter().map(|space| factor(space.size())))
    };
    let (a, b) = (product(), product());
    let (image_a, image_b) = (operator.apply(&a), operator.apply(&b));
    (a.dot(&image_b) + b.dot(&image_a) * -1.0).share_of(image_a.norm() * b.norm()).abs() < 1e-12
}

/// Legendre coefficients, from those in the spaces.
pub fn expanded(train: &Train, spaces: &Spaces) -> Train {
    train.map(|axis, core| core.mapped(spaces[axis].basis.view()))
}

/// The L² projection on the spaces, from Legendre coefficients.
pub fn projected(train: &Train, spaces: &Spaces) -> Train {
    train.map(|axis, core| core.mapped(spaces[axis].basis.t()))
}

impl State {
    /// The same functions on other meshes; exactly, where those are finer.
    pub fn transferred(&self, setup: &Setup, from: &[Mesh], to: &[Mesh]) -> Self {
        let map = |(from, to): (&Mesh, &Mesh)| {
            let rule = to.overlay(from, |a, b| (a + b) / 2 + 1).quadrature();
            to.projector(&rule).times(from.sample(&rule.nodes, 0).view())
        };
        let maps: Vec<Matrix> = from.iter().zip(to).map(map).collect();
        let moved = |trains: &Vec<Train>| {
            trains
                .iter()
                .map(|train| train.map(|axis, core| core.mapped(maps[setup.family_of[axis]].view())))
                .collect()
        };
        Self {
            modes: moved(&self.modes),
            pieces: self.pieces.iter().map(moved).collect(),
            eigenvalues: self.eigenvalues.clone(),
            quality: self.quality,
        }
    }
}
