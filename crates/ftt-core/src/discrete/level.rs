//! One level of the adaptation: a mesh for each family of axes, and the problem's trains on them.

use std::collections::hash_map::Entry;
use std::sync::{Arc, OnceLock};

use ftt_dense::{Matrix, View, add_scaled};
use ftt_field::axis::Mesh;
use ftt_field::separate::{Action, Atom, Place, Separated, Site};
use ftt_field::{Result, limits};
use ftt_train::sweep::{Stiffness, Surrogate};
use ftt_train::{AxisMatrix, Block, Mpo, OperatorCore, Train, Truncation};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::integrator::Integrator;
use super::{Setup, Space, Spaces};

/// A probe of symmetry that cancels to this share has found only rounding.
const SYMMETRIC: f64 = 1e-12;

/// A train is widened by half, so its working copy has this many times its rank.
const WIDENING: f64 = 1.5;

pub struct Level<'a> {
    pub setup: &'a Setup<'a>,
    /// One for each family.
    pub meshes: &'a [Mesh],
    integrators: Vec<Integrator<'a>>,
    spaces: OnceLock<Spaces>,
}

impl<'a> Level<'a> {
    pub fn new(setup: &'a Setup<'a>, meshes: &'a [Mesh]) -> Self {
        let integrators = setup.families.with(meshes).map(|(family, mesh)| Integrator::new(family, mesh));
        Self { setup, meshes, integrators: integrators.collect(), spaces: OnceLock::new() }
    }

    /// With these [`spaces`](Self::spaces), which must lie in the meshes' polynomials.
    pub fn in_spaces(self, spaces: Spaces) -> Self {
        Self { spaces: spaces.into(), ..self }
    }

    /// The piecewise polynomials that meet a box's boundary conditions. On a union they are pinned at every
    /// edge, which makes them the spaces that interpolate boundary data.
    pub fn spaces(&self) -> &Spaces {
        self.spaces.get_or_init(|| {
            let families = &self.setup.families;
            let space = |(family, mesh)| Arc::new(Space::of_family(family, mesh));
            let spaces: Vec<_> = families.all.par_iter().zip(self.meshes).map(space).collect();
            Spaces::new(families.by_axis(&spaces))
        })
    }

    pub fn mesh(&self, axis: usize) -> &Mesh {
        &self.meshes[self.setup.families.of_axis[axis]]
    }

    /// The operator with test and trial functions from `spaces`: the one to solve with.
    pub fn operator_within(&self, separated: &Separated, spaces: &Spaces) -> Result<Mpo> {
        let mut operator = self.operator(separated, Some(spaces), |integrator, atom, axis| {
            let space = &spaces.by_axis[axis];
            if atom.function.constant() == Some(1.0) && atom.action == Action::orders(1, 1) {
                return Ok(space.energy.clone());
            }
            let tested = space.tested(&integrator.matrix(atom)?);
            Ok(Arc::new(AxisMatrix::new(tested.times(space.basis.view()), 0.0)))
        })?;
        operator.symmetric =
            self.setup.problem.is_plainly_symmetric() || seems_symmetric(&operator, &spaces.stiffness);
        Ok(operator)
    }

    /// The operator from Legendre coefficients to `spaces`: the one that turns a lift into a load.
    pub fn operator_into(&self, separated: &Separated, spaces: &Spaces) -> Result<Mpo> {
        self.operator(separated, Some(spaces), |integrator, atom, axis| {
            Ok(Arc::new(AxisMatrix::Dense(spaces.by_axis[axis].tested(&integrator.matrix(atom)?))))
        })
    }

    /// The operator between Legendre coefficients: the one that joins the boxes of a union.
    pub fn operator_on_polynomials(&self, separated: &Separated) -> Result<Mpo> {
        self.operator(separated, None, |integrator, atom, _| Ok(Arc::new(integrator.matrix(atom)?)))
    }

    /// A preconditioner for an [`operator_within`](Self::operator_within), if it needs one.
    pub fn surrogate(&self, operator: &Mpo, spaces: &Spaces) -> Result<Option<Surrogate>> {
        let Some(diffusivities) = &self.setup.forms.diffusivities else { return Ok(None) };
        let weights = diffusivities.iter().map(|coefficient| self.operator_within(coefficient, spaces));
        Ok(Some(Surrogate::new(operator, &weights.collect::<Result<Vec<_>>>()?)))
    }

    /// The load against every Legendre polynomial.
    pub fn load(&self) -> Result<Option<Train>> {
        let Some(load) = &self.setup.forms.load else { return Ok(None) };
        self.train(&load.separated, None, |integrator, atom, _| integrator.vector(atom)).map(Some)
    }

    /// A function with the Dirichlet data, as Legendre coefficients. Along each axis the data are split into
    /// their pinned values and their L² projection on the space, so no part is much larger than the whole.
    pub fn lift(&self) -> Result<Option<Train>> {
        let Some(lift) = &self.setup.forms.lift else { return Ok(None) };
        let spaces = self.spaces();
        let coefficients = |integrator: &Integrator, atom: &Atom, axis: usize| {
            let (space, place) = (&spaces.by_axis[axis], atom.action.place);
            let mut coefficients = vec![0.0; space.basis.rows()];
            if !matches!(place, Place::At(_)) {
                let projection = integrator.projection(&atom.function);
                let in_space = View::new(&projection, 1, projection.len()).times(space.basis.view());
                coefficients = in_space.times(space.basis.t()).into_data();
            }
            for (position, pinned) in &space.pins {
                if place == Place::Along || place == Place::At(position.to_bits()) {
                    add_scaled(&mut coefficients, integrator.edge_value(&atom.function, *position)?, pinned);
                }
            }
            Ok(coefficients)
        };
        self.train(&lift.separated, Some(spaces), coefficients).map(Some)
    }

    /// The highest rank, up to `wanted`, at which the operator's image of a train fits the memory limit.
    pub fn max_rank(&self, wanted: usize) -> usize {
        let features: usize = (0..self.setup.problem.dimension()).map(|axis| self.mesh(axis).size()).sum();
        let copies = (WIDENING * (self.setup.forms.operator.separated.max_rank() + 1) as f64).powi(2);
        wanted.min((limits::NUMBERS as f64 / (features as f64 * copies)).sqrt() as usize).max(1)
    }

    /// Builds something for every atom, once for all axes of a family that have the same space, and joins
    /// each axis's.
    fn for_atoms<T: Clone, Joined>(
        &self,
        separated: &Separated,
        spaces: Option<&Spaces>,
        make: impl Fn(&Integrator, &Atom, usize) -> Result<T>,
        join: impl Fn(usize, &Site, &[T]) -> Joined,
    ) -> Result<Vec<Joined>> {
        let mut known = FxHashMap::default();
        let mut joined = Vec::new();
        for (axis, site) in separated.sites.iter().enumerate() {
            let family = self.setup.families.of_axis[axis];
            let mut made = Vec::new();
            for atom in &site.atoms {
                let key = (family, spaces.map(|spaces| Arc::as_ptr(&spaces.by_axis[axis])), atom.key());
                if let Entry::Vacant(place) = known.entry(key) {
                    place.insert(make(&self.integrators[family], atom, axis)?);
                }
                made.push(known[&key].clone());
            }
            joined.push(join(axis, site, &made));
        }
        Ok(joined)
    }

    /// From each atom's `matrix`, whose rows are the functions of `tests`, or else all Legendre polynomials.
    fn operator(
        &self,
        separated: &Separated,
        tests: Option<&Spaces>,
        matrix: impl Fn(&Integrator, &Atom, usize) -> Result<Arc<AxisMatrix>>,
    ) -> Result<Mpo> {
        // Only places with several atoms get a matrix of their own.
        let numbers = |(axis, site): (usize, &Site)| {
            let places = site.left * site.right;
            site.entries.len().saturating_sub(places).min(places) as f64
                * (self.mesh(axis).size() as f64).powi(2)
        };
        let numbers = separated.sites.iter().enumerate().map(numbers).sum();
        limits::check("the memory for the operator, in numbers,", numbers, limits::NUMBERS)?;
        let core = |axis: usize, site: &Site, matrices: &[Arc<AxisMatrix>]| {
            let size = tests.map_or(self.mesh(axis).size(), |spaces| spaces.by_axis[axis].size());
            let blocks = site.entries.iter().map(|entry| Block {
                left: entry.left,
                right: entry.right,
                factor: entry.value,
                matrix: matrices[entry.atom].clone(),
            });
            OperatorCore::new([site.left, site.right], size, blocks.collect())
        };
        Ok(Mpo { cores: self.for_atoms(separated, tests, matrix, core)?, symmetric: false })
    }

    /// A rounded train, from each atom's Legendre `coefficients`.
    fn train(
        &self,
        separated: &Separated,
        spaces: Option<&Spaces>,
        coefficients: impl Fn(&Integrator, &Atom, usize) -> Result<Vec<f64>>,
    ) -> Result<Train> {
        let core = |axis: usize, site: &Site, rows: &[Vec<f64>]| {
            site.core(&Matrix::new(rows.len(), self.mesh(axis).size(), rows.concat()))
        };
        Ok(Train::new(self.for_atoms(separated, spaces, coefficients, core)?).rounded(Truncation::to(0.0)))
    }
}

/// Compares `⟨a, A b⟩` with `⟨b, A a⟩` for two smooth products that are close, so that neither is tiny.
fn seems_symmetric(operator: &Mpo, stiffness: &Stiffness) -> bool {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let spread = 1.0 / (stiffness.dimension() as f64).sqrt();
    let mut entry =
        |k: usize| if k == 0 { 1.0 } else { spread * rng.random_range(-1.0..1.0) / (k * k) as f64 };
    let mut product = || Train::product(stiffness.sizes().map(|size| (0..size).map(&mut entry).collect()));
    let (a, b) = (product(), product());
    let (image_a, image_b) = (operator.apply(&a), operator.apply(&b));
    (a.dot(&image_b) + b.dot(&image_a) * -1.0).share_of(image_a.norm() * b.norm()).abs() < SYMMETRIC
}
