//! One level of the adaptation: a mesh for each family of axes, and the problem's trains on them.
//!
//! A form in time gives trains whose last bond is *open*: each slab adds its own core for time.

use std::collections::hash_map::Entry;
use std::sync::{Arc, OnceLock};

use ftt_dense::{Matrix, View, add_scaled};
use ftt_field::axis::Mesh;
use ftt_field::separate::{Atom, Place, Separated, Site};
use ftt_field::{Result, limits};
use ftt_train::sweep::{Stiffness, Surrogate};
use ftt_train::{AxisMatrix, Block, Mpo, OperatorCore, Train, Truncation};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::integrator::Integrator;
use super::time_forms::{StartingData, TimeForms};
use super::{Noise, Setup, Space, Spaces};

/// A probe of symmetry that cancels to this share has found only rounding.
const SYMMETRIC: f64 = 1e-12;

/// A space's basis and the factorisations that make it, in matrices of its size.
const MATRICES_PER_SPACE: usize = 10;

/// Its functions and their slopes at the rule's nodes, and the weighted copies of them.
const SAMPLES_PER_SPACE: usize = 5;

pub struct Level<'a> {
    pub setup: &'a Setup<'a>,
    /// One for each family.
    pub meshes: &'a [Mesh],
    integrators: Vec<Integrator<'a>>,
    spaces: OnceLock<Spaces>,
    polynomials: OnceLock<Spaces>,
}

impl<'a> Level<'a> {
    pub fn new(setup: &'a Setup<'a>, meshes: &'a [Mesh]) -> Self {
        let integrators = setup.families.with(meshes).map(|(family, mesh)| Integrator::new(family, mesh));
        Self {
            setup,
            meshes,
            integrators: integrators.collect(),
            spaces: OnceLock::new(),
            polynomials: OnceLock::new(),
        }
    }

    /// With these [`spaces`](Self::spaces), which must lie in the meshes' polynomials.
    pub fn in_spaces(self, spaces: Spaces) -> Self {
        Self { spaces: spaces.into(), ..self }
    }

    /// With magnified rounding errors in its integrals, or with none.
    pub fn set_noise(&mut self, noise: Option<Noise>) {
        self.integrators.iter_mut().for_each(|integrator| integrator.noise = noise);
    }

    /// The piecewise polynomials that meet a box's boundary conditions. On a union they are pinned at every
    /// edge, which makes them the spaces that interpolate boundary data.
    pub fn spaces(&self) -> &Spaces {
        self.spaces.get_or_init(|| {
            let families = &self.setup.families;
            let space =
                |(family, integrator): (_, &Integrator)| Arc::new(Space::of_family(family, &integrator.rule));
            let spaces: Vec<_> = families.all.par_iter().zip(&self.integrators).map(space).collect();
            Spaces::new(families.by_axis(&spaces))
        })
    }

    /// All Legendre polynomials, whose coefficients a state holds.
    pub fn polynomials(&self) -> &Spaces {
        self.polynomials.get_or_init(|| {
            let spaces: Vec<_> = self.meshes.iter().map(|mesh| Arc::new(Space::whole(mesh))).collect();
            Spaces::new(self.setup.families.by_axis(&spaces))
        })
    }

    /// Those of [`Space::local`], if every axis has one.
    pub fn local_spaces(&self) -> Option<Spaces> {
        let families = &self.setup.families;
        let spaces =
            families.with(self.meshes).map(|(family, mesh)| Space::local(family, mesh).map(Arc::new));
        Some(Spaces::new(families.by_axis(&spaces.collect::<Option<Vec<_>>>()?)))
    }

    /// A form with test and trial functions from `spaces`.
    pub fn form_within(&self, separated: &Separated, spaces: &Spaces) -> Result<Mpo> {
        self.operator(separated, spaces, spaces)
    }

    /// The same for the problem's operator, or a shift of it, which also learns whether it is symmetric.
    pub fn operator_within(&self, separated: &Separated, spaces: &Spaces) -> Result<Mpo> {
        let operator = self.form_within(separated, spaces)?;
        // The first level decides, since finer ones round worse.
        let probe =
            || self.setup.problem.is_plainly_symmetric() || seems_symmetric(&operator, &spaces.stiffness);
        Ok(Mpo { symmetric: *self.setup.is_symmetric.get_or_init(probe), ..operator })
    }

    /// The operator from Legendre coefficients to `spaces`: the one that turns a lift into a load.
    pub fn operator_into(&self, separated: &Separated, spaces: &Spaces) -> Result<Mpo> {
        self.operator(separated, spaces, self.polynomials())
    }

    /// The operator between Legendre coefficients: the one that joins the boxes of a union.
    pub fn operator_on_polynomials(&self, separated: &Separated) -> Result<Mpo> {
        self.operator(separated, self.polynomials(), self.polynomials())
    }

    /// A preconditioner for an [`operator_within`](Self::operator_within), if it needs one.
    pub fn surrogate(&self, operator: &Mpo, spaces: &Spaces) -> Result<Option<Surrogate>> {
        let Some(diffusivities) = &self.setup.forms.diffusivities else { return Ok(None) };
        let weights = diffusivities.iter().map(|coefficient| self.form_within(coefficient, spaces));
        Ok(Some(Surrogate::new(operator, &weights.collect::<Result<Vec<_>>>()?)))
    }

    /// The load against the functions of `tests`.
    pub fn load(&self, tests: &Spaces) -> Result<Option<Train>> {
        let Some(load) = &self.setup.forms.load else { return Ok(None) };
        Ok(Some(self.sized_load(self.tested(&load.separated, tests)?, &tests.stiffness)))
    }

    /// Data against the functions of `tests`, as they come.
    pub fn tested(&self, data: &Separated, tests: &Spaces) -> Result<Train> {
        self.train(data, tests, |integrator, atom, axis| integrator.vector(atom, &tests.by_axis[axis]))
    }

    /// The same load with its size in its exponent, and rounded where that is safe.
    pub fn sized_load(&self, load: Train, stiffness: &Stiffness) -> Train {
        let is_steep = self.setup.families.all.iter().any(|family| family.steep_profile.is_some());
        if is_steep { stiffness.levelled(load) } else { load.rounded(Truncation::to(0.0)) }
    }

    /// The Legendre coefficients of `u` at the start, and of its rate if that is given.
    pub fn start(&self, forms: &TimeForms, accuracy: f64) -> Result<Vec<Train>> {
        let meshes = self.setup.families.by_axis(&Vec::from_iter(self.meshes));
        let projected = |data: &StartingData| {
            Ok(match data {
                StartingData::Zero => self.polynomials().stiffness.zero().rounded(Truncation::to(0.0)),
                StartingData::Separated(form) => {
                    self.tested(&form.separated, self.polynomials())?.rounded(Truncation::to(0.0))
                }
                StartingData::Rough(rough) => {
                    rough.projected(&meshes, self.setup.problem.domain().sides(), accuracy)
                }
            })
        };
        forms.start.iter().map(projected).collect()
    }

    /// A function with the Dirichlet data, as Legendre coefficients. Along each axis the data are split into
    /// their pinned values and their L² projection on the space, so no part is much larger than the whole.
    pub fn lift(&self) -> Result<Option<Train>> {
        Ok(self.open_lift()?.map(|lift| lift.rounded(Truncation::to(0.0))))
    }

    /// The same, as it comes.
    pub fn open_lift(&self) -> Result<Option<Train>> {
        let Some(lift) = &self.setup.forms.lift else { return Ok(None) };
        let spaces = self.spaces();
        let coefficients = |integrator: &Integrator, atom: &Atom, axis: usize| {
            let (space, place) = (&spaces.by_axis[axis], atom.action.place);
            let mut coefficients = vec![0.0; space.basis.rows()];
            if !matches!(place, Place::At(_)) {
                let in_space = integrator.projection(&atom.function, space);
                coefficients = View::new(&in_space, 1, in_space.len()).times(space.basis.t()).into_data();
            }
            for (position, pinned) in &space.pins {
                if place == Place::Along || place == Place::At(position.to_bits()) {
                    add_scaled(&mut coefficients, integrator.edge_value(&atom.function, *position)?, pinned);
                }
            }
            Ok(coefficients)
        };
        Ok(Some(self.train(&lift.separated, spaces, coefficients)?))
    }

    /// The numbers that its spaces and operators hold.
    pub fn footprint(&self) -> f64 {
        let (families, forms) = (&self.setup.families, &self.setup.forms);
        let mut atoms = vec![0; families.all.len()];
        let mut numbers = 0.0;
        for form in [&forms.operator].into_iter().chain(&forms.mass) {
            numbers += self.summed_matrices(&form.separated);
            let sites = form.separated.sites.iter().zip(&families.of_axis);
            sites.for_each(|(site, &family)| atoms[family] = site.atoms.len().max(atoms[family]));
        }
        let matrices = |(integrator, atoms): (&Integrator, usize)| {
            let (size, nodes) = (integrator.rule.mesh.size(), integrator.rule.points.nodes.len());
            (size * ((MATRICES_PER_SPACE + atoms) * size + SAMPLES_PER_SPACE * nodes)) as f64
        };
        numbers + self.integrators.iter().zip(atoms).map(matrices).sum::<f64>()
    }

    /// The numbers in the matrices that axes do not share: those of places with several atoms.
    fn summed_matrices(&self, separated: &Separated) -> f64 {
        let numbers = |(site, &family): (&Site, &usize)| {
            let places = site.left * site.right;
            site.entries.len().saturating_sub(places).min(places) as f64
                * (self.meshes[family].size() as f64).powi(2)
        };
        separated.sites.iter().zip(&self.setup.families.of_axis).map(numbers).sum()
    }

    /// Builds something for every atom, once for all axes of a family that have the same space, and joins
    /// each axis's.
    fn for_atoms<T: Clone, Joined>(
        &self,
        separated: &Separated,
        spaces: &Spaces,
        make: impl Fn(&Integrator, &Atom, usize) -> Result<T>,
        join: impl Fn(usize, &Site, &[T]) -> Joined,
    ) -> Result<Vec<Joined>> {
        let mut known = FxHashMap::default();
        let mut joined = Vec::new();
        for (axis, (site, &family)) in separated.sites.iter().zip(&self.setup.families.of_axis).enumerate() {
            let mut made = Vec::new();
            for atom in &site.atoms {
                let key = (family, Arc::as_ptr(&spaces.by_axis[axis]), atom.key());
                if let Entry::Vacant(place) = known.entry(key) {
                    place.insert(make(&self.integrators[family], atom, axis)?);
                }
                made.push(known[&key].clone());
            }
            joined.push(join(axis, site, &made));
        }
        Ok(joined)
    }

    fn operator(&self, separated: &Separated, tests: &Spaces, trials: &Spaces) -> Result<Mpo> {
        limits::check(
            "the memory for the operator, in numbers,",
            self.summed_matrices(separated),
            limits::NUMBERS,
        )?;
        let matrix = |integrator: &Integrator, atom: &Atom, axis: usize| {
            integrator.matrix(atom, &tests.by_axis[axis], &trials.by_axis[axis]).map(Arc::new)
        };
        let core = |axis: usize, site: &Site, matrices: &[Arc<AxisMatrix>]| {
            let size = tests.by_axis[axis].size();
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

    /// From each atom's `coefficients`, which depend on its axis only through its space.
    fn train(
        &self,
        separated: &Separated,
        spaces: &Spaces,
        coefficients: impl Fn(&Integrator, &Atom, usize) -> Result<Vec<f64>>,
    ) -> Result<Train> {
        let core = |axis: usize, site: &Site, rows: &[Vec<f64>]| {
            let size = rows.first().map_or(spaces.by_axis[axis].size(), Vec::len);
            site.core(&Matrix::new(rows.len(), size, rows.concat()))
        };
        Ok(Train::new(self.for_atoms(separated, spaces, coefficients, core)?))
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
