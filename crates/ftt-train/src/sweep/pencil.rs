//! The lowest pairs of `A u = λ M u`. All modes share every core but the one being solved, where the block
//! is found whole; so repeated eigenvalues need no care, and each axis in turn can offer a lower mode.

use ftt_dense::{Matrix, Svd, svd};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::frames::widened;
use super::local::{Directness, LocalPencil, Pairs};
use super::modes::labelled;
use super::residual::{Residual, Summand};
use super::subspaces::Subspaces;
use super::surroundings::{Among, Surroundings};
use super::{Effort, Halt, Modes, Quality, Settling, Stiffness, Surrogate, Sweeper, footprint};
use crate::train::{Core, Mpo, Reduced, Train, Truncation, mirrored};

/// Two digits of a mixture of modes are enough to say how rough it is.
const ROUGH_COPY: Truncation = Truncation::to(1e-2);

/// The way there keeps singular values down to this share of the tolerance.
const FINER_ON_THE_WAY_THERE: f64 = 0.03;

/// The rounding of an eigenvalue, for each root of the dimension: a few ulps.
const ROUNDING: f64 = 1e-15;

/// On a periodic axis each number of waves has two features, and a mode may be the first to have that number.
const STIRRED_PER_MODE: usize = 2;

pub struct Pencil<'a> {
    pub operator: Mpo,
    /// `None` for the identity.
    pub mass: Option<Mpo>,
    /// Only if the diffusion varies across the axes: a potential is better averaged in the modes themselves.
    pub surrogate: Option<Surrogate>,
    pub stiffness: &'a Stiffness,
    /// How many eigenvalues must settle. Further modes are guards.
    pub wanted: usize,
    /// The usual distance between eigenvalues.
    pub gap: f64,
}

pub struct Eigenpairs {
    pub eigenvalues: Vec<f64>,
    /// Rounded.
    pub vectors: Vec<Reduced>,
    pub quality: Quality,
}

/// One sweep's state: orthonormal cores, and in place of the current one a vector for each mode.
struct Sweep<'a> {
    pencil: &'a Pencil<'a>,
    cores: Vec<Core>,
    vectors: Vec<Core>,
    /// With the operator, then the mass if there is one, then the surrogate's sum and mass if there is one.
    around: Surroundings,
}

impl<'a> Sweep<'a> {
    /// In the frames of `modes` and `directions`. It is mirrored, and ready to solve for its last core.
    fn new(pencil: &'a Pencil<'a>, modes: &Modes, directions: &[Train]) -> Self {
        let subspaces = Subspaces::new(pencil.stiffness, (&modes.bases, &modes.block.cores[1..]), directions);
        let bases = subspaces.as_ref().map(Subspaces::bases).unwrap_or_default();
        let block = modes.block.map(|place, core| match place.checked_sub(1) {
            Some(axis) => core.rewritten(modes.bases.get(axis), bases.get(axis)),
            None => core.clone(),
        });
        let directions =
            directions.iter().map(|train| labelled(bases.holding(train), vec![1.0; modes.count()]));
        let start = widened(&block, directions.collect());

        let stand_ins = pencil.surrogate.iter().flat_map(|surrogate| [&surrogate.sum, &surrogate.mass]);
        let operators = [&pencil.operator].into_iter().chain(&pencil.mass).chain(stand_ins);
        let mut around = Surroundings::new(pencil.stiffness, operators, &[], subspaces);
        around.mirror();
        let mut cores = mirrored(&start.cores[1..]);
        for axis in 0..cores.len() - 1 {
            if let Some(turn) = around.advance(axis, &mut cores[axis]) {
                cores[axis + 1] = cores[axis + 1].after(turn.view());
            }
        }
        let first = cores[cores.len() - 1].mirrored().after(start.cores[0].tall());
        let vector = |data: &[f64]| Core::new(1, first.size, first.right, data.to_vec()).mirrored();
        let vectors = first.data.chunks(first.size * first.right).map(vector).collect();
        Self { pencil, cores, vectors, around }
    }

    fn mirror(&mut self) {
        self.cores = mirrored(&self.cores);
        self.vectors = self.vectors.iter().map(Core::mirrored).collect();
        self.around.mirror();
    }

    fn solve_core(
        &mut self,
        sweeper: &mut Sweeper,
        (axis, among): (usize, Among),
        tolerance: f64,
    ) -> Result<Pairs, Halt> {
        if sweeper.must_stop() {
            return Err(Halt::ToldToStop);
        }
        self.around.open(axis, &mut self.vectors, among);
        let frames = &self.around.operators;
        let count = frames.len();
        let local = LocalPencil {
            operator: frames[0].at(axis),
            mass: self.pencil.mass.as_ref().map(|_| frames[1].at(axis)),
            surrogate: self
                .pencil
                .surrogate
                .as_ref()
                .map(|_| [count - 2, count - 1].map(|k| frames[k].at(axis))),
            gap: self.pencil.gap,
            directness: Directness::new(sweeper, self.cores.len()),
        };
        sweeper.local_solves += 1;
        // The other half of the tolerance is for truncation.
        let pairs = local.solve(&mut self.vectors, tolerance / 2.0);
        self.around.close(axis, &mut self.vectors, among, tolerance);
        Ok(pairs)
    }

    /// Solves for every core but the last, and keeps more than `cut` asks for, for the way back to judge.
    fn go_there(&mut self, sweeper: &mut Sweeper, cut: Truncation) -> Result<(), Halt> {
        let generous =
            Truncation { error: FINER_ON_THE_WAY_THERE * cut.error, max_rank: 3 * cut.max_rank / 2 };
        self.mirror();
        for axis in 0..self.cores.len() - 1 {
            self.solve_core(sweeper, (axis, Among::AllFeatures), cut.error)?;
            self.step(axis, generous);
        }
        Ok(())
    }

    /// Moves the vectors to the next core, keeping what `cut` allows. Returns whether its rank limit cost more.
    fn step(&mut self, axis: usize, cut: Truncation) -> bool {
        let Core { left, size, right, .. } = self.vectors[0];
        let (count, next) = (self.vectors.len(), &self.cores[axis + 1]);
        let side_by_side = Matrix::from_fn(left * size, count * right, |row, at| {
            self.vectors[at / right].data[row * right + at % right]
        });
        let whole = svd(side_by_side.view());
        // The next core must have room for every mode.
        let room = (2 * count).div_ceil(next.size * next.right).min(whole.values.len());
        let needed = whole.rank_within(cut.error);
        let rank = needed.min(cut.max_rank).max(room);
        let Svd { left: frame, values, right: carry } = whole.truncated(rank);
        let mut carry = carry.scale_rows(&values);
        let mut frame = Core::from_tall(frame, size);
        if let Some(turn) = self.around.advance(axis, &mut frame) {
            carry = turn.times(carry.view());
        }
        self.vectors =
            (0..count).map(|k| next.after(carry.view().column_range(k * right..(k + 1) * right))).collect();
        self.cores[axis] = frame;
        rank < needed
    }

    /// After the way back.
    fn into_modes(self, eigenvalues: Vec<f64>) -> Modes {
        let count = self.vectors.len();
        let data = self.vectors.iter().flat_map(|vector| vector.mirrored().data).collect();
        let mut cores = mirrored(&self.cores);
        cores[0] = Core::new(count, self.vectors[0].size, self.vectors[0].left, data);
        cores.insert(0, Core::from_tall(Matrix::identity(count), count));
        Modes { block: Train::new(cores), bases: self.around.bases().mirrored(), eigenvalues }
    }
}

impl Pencil<'_> {
    /// The directions of the error in a random mixture of the modes, and the error of an eigenvalue that the
    /// size of its residual suggests.
    fn error_directions(&self, sweeper: &mut Sweeper, modes: &Modes, rank: usize) -> (Train, f64) {
        let rng = &mut sweeper.rng;
        // Bounded away from zero, so that no mode is left out.
        let mut weight = |_| rng.random_range(0.5..1.0) * if rng.random() { 1.0 } else { -1.0 };
        let weights: Vec<f64> = modes.eigenvalues.iter().map(&mut weight).collect();
        let times_eigenvalues: Vec<f64> =
            weights.iter().zip(&modes.eigenvalues).map(|(a, b)| a * b).collect();
        let mixture = modes.mixture(&weights);
        let right_side = modes.mixture(&times_eigenvalues);
        let summands = vec![
            Summand { factor: 1.0, operator: Some(&self.operator), train: &mixture, bases: &modes.bases },
            Summand { factor: -1.0, operator: self.mass.as_ref(), train: &right_side, bases: &modes.bases },
        ];
        let rough_copy = Reduced { bases: modes.bases.clone(), train: mixture.rounded(ROUGH_COPY) };
        let residual = Residual {
            summands,
            stiffness: self.stiffness,
            roughness: self.stiffness.roughness(&rough_copy),
        };
        let directions = residual.leading(
            sweeper,
            rank,
            footprint::of_sweep(&self.operator, self.stiffness, &mixture, rank, modes.count()),
        );

        let largest = Modes::error_scales(&modes.eigenvalues, self.gap).into_iter().fold(0.0, f64::max);
        let weighted = self.mass.as_ref().map_or_else(
            || rough_copy.train.rounded_norm(),
            |mass| modes.bases.behind(mass).apply(&rough_copy.train).norm(),
        );
        let vector_error = directions.rounded_norm().share_of(weighted * largest);
        (directions, vector_error * vector_error)
    }

    /// Mostly the smoothest function of each axis, and a little of the others up to `features`.
    fn random_directions(&self, rng: &mut ChaCha8Rng, rank: usize, features: usize) -> Train {
        let dimension = self.stiffness.dimension();
        let spread = 1.0 / (dimension as f64).sqrt();
        let core = |(axis, size): (usize, usize)| {
            let left = if axis == 0 { 1 } else { rank };
            let right = if axis + 1 == dimension { 1 } else { rank };
            let entry = |at: usize| match (at / right / size, at / right % size, at % right) {
                (a, 0, b) if a == b || left == 1 || right == 1 => 1.0,
                (_, feature, _) if feature >= features => 0.0,
                (_, feature, _) => spread * rng.random_range(-1.0..1.0) / (1 + feature) as f64,
            };
            Core::new(left, size, right, (0..left * size * right).map(entry).collect())
        };
        Train::new(self.stiffness.sizes().enumerate().map(core).collect()).rounded(Truncation::to(0.0))
    }

    /// There and back. Each bond is cut by `cut`.
    fn sweep(
        &self,
        sweeper: &mut Sweeper,
        modes: &Modes,
        directions: &[Train],
        cut: Truncation,
    ) -> Result<(Modes, Quality), Halt> {
        let mut sweep = Sweep::new(self, modes, directions);
        sweep.go_there(sweeper, cut)?;

        let mut eigenvalues = Vec::new();
        let mut quality = Quality::default();
        sweep.mirror();
        for axis in 0..sweep.cores.len() {
            let among = if axis == 0 { Among::AllFeatures } else { Among::KnownFunctions };
            let pairs = sweep.solve_core(sweeper, (axis, among), cut.error)?;
            eigenvalues = pairs.values;
            quality.remainder = quality.remainder.max(pairs.error * pairs.error);
            if axis + 1 < sweep.cores.len() {
                quality.rank_limited |= sweep.step(axis, cut);
            }
        }
        Ok((sweep.into_modes(eigenvalues), quality))
    }

    /// Solves for each core once.
    fn probe(&self, sweeper: &mut Sweeper, modes: &Modes, cut: Truncation) -> Result<Eigenpairs, Halt> {
        let mut sweep = Sweep::new(self, modes, &[]);
        sweep.go_there(sweeper, cut)?;
        let last = sweep.cores.len() - 1;
        let eigenvalues = sweep.solve_core(sweeper, (last, Among::AllFeatures), cut.error)?.values;
        let train = |vector: &Core| Reduced {
            bases: sweep.around.bases(),
            train: Train::from_orthonormal([&sweep.cores[..last], std::slice::from_ref(vector)].concat(), 0),
        };
        Ok(Eigenpairs {
            eigenvalues,
            vectors: sweep.vectors.iter().map(train).collect(),
            quality: Quality::default(),
        })
    }

    /// Sweeps until the eigenvalues settle. `truncation.error` is for them; the vectors get about its root.
    /// It halts only if no sweep has ended.
    pub fn settle(
        &self,
        sweeper: &mut Sweeper,
        mut modes: Modes,
        truncation: Truncation,
        effort: Effort,
        report: &dyn Fn(usize, &Modes),
    ) -> Result<Eigenpairs, Halt> {
        let root_dimension = (self.stiffness.dimension() as f64).sqrt();
        let cut = Truncation { error: truncation.error.sqrt() / (2.0 * root_dimension), ..truncation };
        if effort == Effort::Probe {
            return self.probe(sweeper, &modes, cut);
        }
        let mut settling = Settling::new(truncation.error.max(ROUNDING * root_dimension), effort);
        settling.is_one_step = self.stiffness.dimension() == 1;
        let mut last: Option<Quality> = None;
        let halt = loop {
            let offer = settling.offer(&modes.block);
            if !sweeper.has_room_for(footprint::of_sweep(
                &self.operator,
                self.stiffness,
                &modes.shape(),
                offer,
                modes.count(),
            )) {
                break Some(Halt::OutOfRoom);
            }
            let is_first = modes.eigenvalues.is_empty();
            let (mut directions, residual) = match is_first {
                true => (Vec::new(), f64::INFINITY),
                false => {
                    let (directions, residual) = self.error_directions(sweeper, &modes, offer);
                    (vec![directions], residual)
                }
            };
            if modes.count() > 1 {
                // No residual leads out of a symmetry class.
                let rank = if is_first { 2 + modes.count() / 4 } else { 2 };
                // Reduced bases would have to hold every feature that is stirred.
                let is_reduced = Subspaces::are_worthwhile(self.stiffness, &modes.block.cores[1..], offer);
                let features = if is_reduced { STIRRED_PER_MODE * modes.count() } else { usize::MAX };
                directions.push(self.random_directions(&mut sweeper.rng, rank, features));
            }
            let (next, quality) = match self.sweep(sweeper, &modes, &directions, cut) {
                Ok(swept) => swept,
                Err(halt) => break Some(halt),
            };
            let change = match is_first {
                true => 1.0,
                false => Modes::change([&modes.eigenvalues, &next.eigenvalues], self.wanted, self.gap),
            };
            let is_done = settling.is_done_sweeping(change, [&modes.block, &next.block]);
            let needs_residual = last.is_none() && settling.doubts_first(residual);
            modes = next;
            last = Some(Quality { residual, ..quality });
            sweeper.sweeps += 1;
            report(sweeper.sweeps, &modes);
            if is_done && !needs_residual {
                break None;
            }
        };
        let quality = settling.conclude(last, halt)?;
        let vectors = (0..modes.count()).map(|index| modes.mode(index)).collect();
        Ok(Eigenpairs { eigenvalues: modes.eigenvalues, vectors, quality })
    }
}
