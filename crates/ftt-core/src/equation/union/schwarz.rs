//! Functions on a union as sums of pieces, and the overlapping Schwarz preconditioner that makes them.

use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_field::Result;
use ftt_field::separate::{Separator, Term};
use ftt_train::sweep::{Halt, Quality, Settling, Surrogate, System, footprint};
use ftt_train::{Mpo, Reduced, Train, Truncation, Wide};
use quad::{Cuboid, Interval};
use rustc_hash::FxHashMap;

use crate::adapt::{Request, Run, State};
use crate::discrete::{Level, Space, Spaces};

/// A correction need only point the right way, and a step is made of a few of them.
const CORRECTION: Truncation = Truncation { error: 1e-2, max_rank: 64 };
pub const STEP: Truncation = Truncation { error: 1e-4, max_rank: 160 };

/// A correction's sweep keeps all that its directions offer, since it is rounded in L² and used in energy.
const WITHIN_CORRECTION: Truncation = Truncation::to(1e-9);

/// Sums of pieces are rounded to this share of the pieces' own error,
const SUM_SHARE: f64 = 0.03;

/// and nothing is rounded more finely than this, below which there is only noise to keep.
const ROUNDING: f64 = 1e-14;

/// Near a corner the solution has far more energy than mass, so nothing here is truncated in L². With the
/// stiffness of each axis to this power, a piece's norm bounds that energy and is still finite.
const ENERGY_POWER: f64 = 0.375;

/// The powers of each axis's stiffness that make a residual stand for the error's energy, and for its mass.
const RESIDUAL_TO_ENERGY: f64 = -0.25;
const RESIDUAL_TO_MASS: f64 = -0.6;

/// Steps are cheap beside sweeps, so they settle to this share of the level's accuracy.
const NOISE_SHARE: f64 = 1.0 / 3.0;

/// A step holds the residual in two bases, their sum and a weighted copy; and for each vector a correction, a step
/// and their sum.
const RESIDUAL_COPIES: f64 = 5.0;
const VECTOR_COPIES: f64 = 6.0;

pub struct Subdomain {
    pub spaces: Spaces,
    /// The operator, shifted so that it is definite on this box.
    preconditioner: Mpo,
    surrogate: Option<Surrogate>,
}

/// A function that vanishes on the boundary, as Legendre coefficients.
#[derive(Clone)]
pub struct Vector {
    /// The index of a maximal box, and the part in it.
    pieces: Vec<(usize, Train)>,
    pub whole: Train,
}

impl Vector {
    /// Its pieces and `lift`, added up with nothing cut, so that the boundary values stay exact.
    pub fn exact_sum(&self, lift: Option<&Train>) -> Train {
        let trains = lift.into_iter().chain(self.pieces.iter().map(|piece| &piece.1));
        Train::combination(&trains.map(|train| (1.0, train)).collect::<Vec<_>>())
            .rounded(Truncation::to(ROUNDING))
    }
}

/// A combination of functions from `spaces`, rounded in their energy.
fn rounded_in(spaces: &Spaces, terms: &[(f64, &Train)], truncation: Truncation) -> Train {
    let weighted =
        spaces.stiffness.reweighted(spaces.projected(&Train::combination(terms)), 0.0, ENERGY_POWER);
    spaces.expanded(&spaces.stiffness.reweighted(weighted.rounded(truncation), 0.0, -ENERGY_POWER))
}

pub struct Schwarz<'a> {
    pub level: &'a Level<'a>,
    pub subdomains: Vec<Subdomain>,
    /// The spaces of the bounding box.
    bounds: Spaces,
    pub operator: Mpo,
    mass: Option<Mpo>,
    /// For the pieces of the solution.
    pub truncation: Truncation,
}

impl<'a> Schwarz<'a> {
    /// The boxes solve with the operator plus `shift` times the mass. Pieces are rounded to `error`.
    pub fn new(level: &'a Level<'a>, shift: f64, error: f64, max_rank: usize) -> Result<Self> {
        let (forms, domain) = (&level.setup.forms, level.setup.problem.domain());
        let mut shift = Separator::new(domain, 1.0, &()).separate(&[Term::plain(shift.into())])?;
        if let Some(mass) = &forms.mass {
            shift = mass.separated.times(&shift)?;
        }
        let shifted = forms.operator.separated.plus(&shift)?;

        let mut known = FxHashMap::default();
        let mut spaces_of = |cuboid: &Cuboid| {
            let space = |(side, &family): (&Interval, &usize)| {
                let between = || Arc::new(Space::between(&level.meshes[family], side.lower(), side.upper()));
                known
                    .entry((family, side.lower().to_bits(), side.upper().to_bits()))
                    .or_insert_with(between)
                    .clone()
            };
            Spaces::new(cuboid.sides().iter().zip(&level.setup.families.of_axis).map(space).collect())
        };
        let bounds = spaces_of(domain.bounds());
        let mut subdomains = Vec::new();
        for spaces in domain.maximal_boxes().iter().map(spaces_of) {
            let preconditioner = level.operator_within(&shifted, &spaces)?;
            let surrogate = level.surrogate(&preconditioner, &spaces)?;
            subdomains.push(Subdomain { spaces, preconditioner, surrogate });
        }
        Ok(Self {
            level,
            subdomains,
            bounds,
            operator: level.operator_on_polynomials(&forms.operator.separated)?,
            mass: forms
                .mass
                .as_ref()
                .map(|mass| level.operator_on_polynomials(&mass.separated))
                .transpose()?,
            truncation: Truncation { error: error.max(ROUNDING), max_rank },
        })
    }

    /// For a sum of pieces, which must stay so near them that its residual is theirs.
    pub fn for_sums(&self) -> Truncation {
        Truncation::to((SUM_SHARE * self.truncation.error).max(ROUNDING))
    }

    /// The last level's modes, and the rule for when this level's steps have settled.
    pub fn begin(&self, request: Request) -> (Vec<Vector>, Settling) {
        let vector = |pieces: &Vec<Train>| self.vector(pieces.iter().cloned().enumerate().collect());
        let start = request.start.map_or(Vec::new(), |start| start.pieces.iter().map(vector).collect());
        (start, Settling::new(NOISE_SHARE * request.accuracy, request.effort))
    }

    /// The sum is rounded as a continuous function. Rounded as Legendre coefficients it would have jumps of
    /// ε/√h on the smallest elements, and the residual would be wrong by that times the flux.
    pub fn vector(&self, pieces: Vec<(usize, Train)>) -> Vector {
        let terms: Vec<_> = pieces.iter().map(|(_, piece)| (1.0, piece)).collect();
        let whole = match terms[..] {
            [(_, only)] => only.clone(),
            _ => rounded_in(&self.bounds, &terms, self.for_sums()),
        };
        Vector { pieces, whole }
    }

    pub fn combination<'b>(
        &self,
        terms: impl Iterator<Item = (f64, &'b Vector)>,
        truncation: Truncation,
    ) -> Vector {
        let mut parts: Vec<(usize, f64, &Train)> = terms
            .flat_map(|(factor, vector)| {
                vector.pieces.iter().map(move |(index, piece)| (*index, factor, piece))
            })
            .collect();
        parts.sort_by_key(|part| part.0);
        let piece = |in_one_box: &[(usize, f64, &Train)]| {
            let index = in_one_box[0].0;
            let terms: Vec<_> = in_one_box.iter().map(|&(_, factor, piece)| (factor, piece)).collect();
            (index, rounded_in(&self.subdomains[index].spaces, &terms, truncation))
        };
        self.vector(parts.chunk_by(|a, b| a.0 == b.0).map(piece).collect())
    }

    pub fn weighted(&self, train: &Train) -> Train {
        self.mass.as_ref().map_or_else(|| train.clone(), |mass| mass.apply(train))
    }

    /// In each box, a rough solution for the residual whose terms are `loads`. `held` vectors are in use.
    pub fn corrections(
        &self,
        run: &mut Run,
        loads: &[Train],
        held: &[Vector],
    ) -> std::result::Result<Vec<Vector>, Halt> {
        let vectors =
            held.iter().flat_map(|vector| vector.pieces.iter().map(|piece| &piece.1).chain([&vector.whole]));
        let residual: f64 =
            footprint::reshaped(&loads[0], |bond, _| loads.iter().map(|load| load.cores[bond].left).sum())
                .sum();
        if !run.sweeper.has_room_for(
            RESIDUAL_COPIES * residual
                + VECTOR_COPIES * vectors.map(Train::number_count).sum::<usize>() as f64,
        ) {
            return Err(Halt::OutOfRoom);
        }
        let mut corrections = Vec::new();
        for (index, Subdomain { spaces, preconditioner, surrogate }) in self.subdomains.iter().enumerate() {
            let stiffness = &spaces.stiffness;
            let system = System {
                operator: preconditioner,
                surrogate: surrogate.as_ref(),
                stiffness,
                scales: self.level.setup.scales,
                guides: loads.len(),
                loads: loads.iter().map(|load| spaces.projected(load)).collect(),
            };
            let residual =
                Train::combination(&system.loads.iter().map(|load| (1.0, load)).collect::<Vec<_>>());
            let leading = |power: f64| stiffness.reweighted(residual.clone(), 0.0, power).rounded(CORRECTION);
            let most_energy = stiffness.reweighted(leading(RESIDUAL_TO_ENERGY), 0.0, RESIDUAL_TO_ENERGY);
            let directions = [most_energy, leading(RESIDUAL_TO_MASS)];
            let correction = system.sweep_along(&mut run.sweeper, &directions, WITHIN_CORRECTION)?;
            if !correction.norm().is_zero() {
                corrections.push(self.vector(vec![(index, spaces.expanded(&correction))]));
            }
        }
        Ok(corrections)
    }

    pub fn is_symmetric(&self) -> bool {
        self.subdomains.iter().all(|subdomain| subdomain.preconditioner.symmetric)
    }

    /// Counts a step, and tells the observer.
    pub fn report(&self, run: &mut Run, train: &Train, eigenvalue: Option<f64>) {
        run.sweeper.sweeps += 1;
        run.reporter.report(self.level, run.sweeper.sweeps, train.max_rank(), eigenvalue, &|| train.clone());
    }

    /// With `modes` made of `vectors`, whose rounding left `truncated`. `halt` ended the steps, if they did not settle.
    pub fn state(
        &self,
        modes: Vec<Train>,
        vectors: &[Vector],
        (settling, halt): (&Settling, Option<Halt>),
        truncated: f64,
    ) -> std::result::Result<State, Halt> {
        let zero = vectors[0].whole.clone().scaled(0.0);
        let pieces_of = |vector: &Vector| -> Vec<Train> {
            let piece =
                |index: usize| vector.pieces.iter().find(|piece| piece.0 == index).map(|piece| &piece.1);
            (0..self.subdomains.len()).map(|index| piece(index).unwrap_or(&zero).clone()).collect()
        };
        let pieces: Vec<_> = vectors.iter().map(pieces_of).collect();
        let is_full = pieces.iter().flatten().any(|piece| piece.max_rank() >= self.truncation.max_rank);
        // The boxes' corrections come from the true residual, and count in each step's change.
        let last = Quality {
            remainder: truncated,
            rank_limited: is_full && settling.fell_short(),
            softest: self.level.setup.scales.slowest,
            ..Quality::default()
        };
        let quality = settling.conclude(settling.has_begun().then_some(last), halt)?;
        Ok(State {
            pieces,
            ..State::new(self.level, modes.into_iter().map(Reduced::from).collect(), quality)
        })
    }
}

/// `⟨basis_i, image(basis_j)⟩` with each vector divided by its scale.
pub fn gram(basis: &[Vector], scales: &[Wide], symmetric: bool, image: impl Fn(&Train) -> Train) -> Matrix {
    let mut gram = Matrix::zeros(basis.len(), basis.len());
    for j in 0..basis.len() {
        let image = image(&basis[j].whole);
        for i in if symmetric { j } else { 0 }..basis.len() {
            gram[(i, j)] = basis[i].whole.dot(&image).share_of(scales[i] * scales[j]);
            if symmetric {
                gram[(j, i)] = gram[(i, j)];
            }
        }
    }
    gram
}
