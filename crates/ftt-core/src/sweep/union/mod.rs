//! Unions of boxes.
//!
//! The functions that vanish on the boundary are sums of *pieces* that each vanish outside one maximal box.
//! Each step solves roughly for the residual in every such box, then takes the best combination of the
//! iterate, those corrections and the previous step: conjugate gradients or LOBPCG, with overlapping Schwarz
//! as preconditioner. Pieces are rounded one by one, so rounding cannot break the boundary condition.

mod modes;
mod source;

use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_field::Result;
use ftt_field::separate::{Separator, Term};
use ftt_train::{Train, Truncation, Wide};
use rustc_hash::FxHashMap;

use super::frames::reweighted;
use super::level::{Level, Quality, Request, Run, Spaces, State, expanded, projected};
use super::linear::{System, zero};
use super::mpo::Mpo;
use super::settling::Settling;
use super::space::Space;
use super::surrogate::Surrogate;

/// A correction need only point the right way, and a step is made of a few of them.
const CORRECTION: Truncation = Truncation { error: 1e-2, max_rank: 64 };
const STEP: Truncation = Truncation { error: 1e-4, max_rank: 160 };

/// Near a corner the solution has far more energy than mass, so nothing here is truncated in L². With the
/// stiffness of each axis to this power, a piece's norm bounds that energy and is still finite.
const ENERGY_POWER: f64 = 0.375;

struct Subdomain {
    spaces: Vec<Arc<Space>>,
    /// The operator, shifted so that it is definite on this box.
    preconditioner: Mpo,
    surrogate: Option<Surrogate>,
}

/// A function that vanishes on the boundary, as Legendre coefficients.
#[derive(Clone)]
struct Vector {
    /// The index of a maximal box, and the part in it.
    pieces: Vec<(usize, Train)>,
    whole: Train,
}

/// A combination of functions from `spaces`, rounded in their energy.
fn rounded_in(spaces: &Spaces, terms: &[(f64, &Train)], truncation: Truncation) -> Train {
    let weighted = reweighted(projected(&Train::combination(terms), spaces), spaces, 0.0, ENERGY_POWER);
    expanded(&reweighted(weighted.rounded(truncation), spaces, 0.0, -ENERGY_POWER), spaces)
}

struct Union<'a> {
    level: &'a Level<'a>,
    subdomains: Vec<Subdomain>,
    /// The spaces of the bounding box.
    bounds: Vec<Arc<Space>>,
    operator: Mpo,
    mass: Option<Mpo>,
    /// For the pieces of the solution.
    truncation: Truncation,
}

impl<'a> Union<'a> {
    fn new(run: &Run, level: &'a Level<'a>, shift: f64, accuracy: f64) -> Result<Self> {
        let (setup, domain) = (run.setup, run.setup.problem.domain());
        let constant = Separator::new(domain, 1.0, &()).separate(&[Term::plain(shift.into())])?;
        let shifted = setup
            .operator
            .plus(&setup.mass.as_ref().map_or(Ok(constant.clone()), |mass| mass.times(&constant))?)?;
        let (mut known, mut subdomains) = (FxHashMap::default(), Vec::new());
        let mut spaces_of = |cuboid: &quad::Cuboid| -> Vec<_> {
            let space = |(side, &family): (&quad::Interval, &usize)| {
                let key = (family, side.lower().to_bits(), side.upper().to_bits());
                Arc::clone(known.entry(key).or_insert_with(|| {
                    Arc::new(Space::between(&level.meshes[family], side.lower(), side.upper()))
                }))
            };
            cuboid.sides().iter().zip(&setup.family_of).map(space).collect()
        };
        let bounds = spaces_of(domain.bounds());
        for spaces in domain.maximal_boxes().iter().map(spaces_of) {
            let preconditioner = level.operator(&shifted, Some(&spaces), true)?;
            subdomains.push(Subdomain {
                surrogate: Surrogate::new(level, &preconditioner, &spaces)?,
                preconditioner,
                spaces,
            });
        }
        let mass = setup.mass.as_ref().map(|mass| level.operator(mass, None, false)).transpose()?;
        let error = if setup.eigenpairs().is_some() { 0.01 * accuracy.sqrt() } else { 0.05 * accuracy };
        let truncation = Truncation { error: error.max(1e-14), max_rank: level.max_rank(run.settings) };
        Ok(Self {
            level,
            subdomains,
            bounds,
            operator: level.operator(&setup.operator, None, false)?,
            mass,
            truncation,
        })
    }

    /// The sum is rounded as a continuous function. Rounded as Legendre coefficients it would have jumps of
    /// ε/√h on the smallest elements, and the residual would be wrong by that times the flux.
    fn vector(&self, pieces: Vec<(usize, Train)>) -> Vector {
        let whole = match &pieces[..] {
            [(_, only)] => only.clone(),
            _ => rounded_in(
                &self.bounds,
                &pieces.iter().map(|piece| (1.0, &piece.1)).collect::<Vec<_>>(),
                Truncation::to(1e-14),
            ),
        };
        Vector { pieces, whole }
    }

    fn combination<'b>(
        &self,
        terms: impl Iterator<Item = (f64, &'b Vector)>,
        truncation: Truncation,
    ) -> Vector {
        let mut parts: Vec<(usize, f64, &Train)> = terms
            .flat_map(|(c, vector)| vector.pieces.iter().map(move |(m, train)| (*m, c, train)))
            .collect();
        parts.sort_by_key(|part| part.0);
        let piece = |own: &[(usize, f64, &Train)]| {
            let terms: Vec<_> = own.iter().map(|part| (part.1, part.2)).collect();
            (own[0].0, rounded_in(&self.subdomains[own[0].0].spaces, &terms, truncation))
        };
        self.vector(parts.chunk_by(|a, b| a.0 == b.0).map(piece).collect())
    }

    fn weighted(&self, train: &Train) -> Train {
        self.mass.as_ref().map_or_else(|| train.clone(), |mass| mass.apply(train))
    }

    /// In each box, a rough solution for the residual whose terms are `loads`. `None` if told to stop.
    fn corrections(&self, run: &mut Run, loads: &[Train]) -> Option<Vec<Vector>> {
        let mut corrections = Vec::new();
        for (index, Subdomain { spaces, preconditioner, surrogate }) in self.subdomains.iter().enumerate() {
            let system = System {
                operator: preconditioner,
                surrogate: surrogate.as_ref(),
                spaces,
                loads: loads.iter().map(|load| projected(load, spaces)).collect(),
            };
            // The directions that hold most of the error's energy, and then those that hold most of its mass.
            let residual =
                Train::combination(&system.loads.iter().map(|load| (1.0, load)).collect::<Vec<_>>());
            let leading = |power: f64| reweighted(residual.clone(), spaces, 0.0, power).rounded(CORRECTION);
            let directions = vec![reweighted(leading(-0.25), spaces, 0.0, -0.25), leading(-0.6)];
            let correction = system.sweep(run, &zero(spaces), directions, Truncation::to(1e-9))?.0;
            if !correction.norm().is_zero() {
                corrections.push(self.vector(vec![(index, expanded(&correction, spaces))]));
            }
        }
        Some(corrections)
    }

    /// `⟨basis_i, image(basis_j)⟩` with each vector divided by its scale.
    fn gram(basis: &[Vector], scales: &[Wide], symmetric: bool, image: impl Fn(&Train) -> Train) -> Matrix {
        let mut gram = Matrix::zeros(basis.len(), basis.len());
        for j in 0..basis.len() {
            let image = image(&basis[j].whole);
            for i in if symmetric { j } else { 0 }..basis.len() {
                gram[(i, j)] = basis[i].whole.dot(&image).share_of(scales[i] * scales[j]);
                gram[(j, i)] = if symmetric { gram[(i, j)] } else { gram[(j, i)] };
            }
        }
        gram
    }

    fn is_symmetric(&self) -> bool {
        self.subdomains.iter().all(|subdomain| subdomain.preconditioner.symmetric)
    }

    fn state(
        &self,
        modes: Vec<Train>,
        vectors: &[Vector],
        eigenvalues: Vec<f64>,
        settling: &Settling,
        softest: f64,
    ) -> State {
        let zero = vectors[0].whole.clone().scaled(0.0);
        let piece = |vector: &Vector, index: usize| {
            vector.pieces.iter().find(|piece| piece.0 == index).map_or(&zero, |piece| &piece.1).clone()
        };
        let pieces: Vec<Vec<_>> = vectors
            .iter()
            .map(|vector| (0..self.subdomains.len()).map(|index| piece(vector, index)).collect())
            .collect();
        let rank_limited = pieces.iter().flatten().any(|piece| piece.max_rank() >= self.truncation.max_rank)
            && settling.remainder() > 30.0 * settling.noise;
        let remainder =
            settling.remainder() + self.truncation.error.powi(if eigenvalues.is_empty() { 1 } else { 2 });
        State {
            modes,
            pieces,
            eigenvalues,
            quality: Quality { remainder, rank_limited, softest, null_load: None },
        }
    }
}

/// Iterates on one level until it settles.
pub fn solve(run: &mut Run, level: &Level, request: Request) -> Result<Option<State>> {
    let Request { start, accuracy, thorough } = request;
    // Every box's lowest eigenvalue is above the union's, so a shift just short of that keeps the boxes definite.
    let lowest = start.and_then(|start| start.eigenvalues.first());
    let shift = lowest
        .map_or(run.setup.softening, |lowest| (0.3 * run.setup.slowest).min(0.3 * lowest.abs()) - lowest);
    let union = Union::new(run, level, shift, accuracy)?;
    let vector = |pieces: &Vec<Train>| union.vector(pieces.iter().cloned().enumerate().collect());
    let start = start.map_or(Vec::new(), |start| start.pieces.iter().map(vector).collect());
    let settling = Settling::new(accuracy / 3.0, thorough, 1.0);
    if run.setup.eigenpairs().is_some() {
        union.solve_eigen(run, start, settling)
    } else {
        union.solve_source(run, start, settling)
    }
}
