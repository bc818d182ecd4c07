//! The lowest pairs of `A u = λ M u`. All modes share every core but the one being solved, where the block
//! is found whole; so repeated eigenvalues need no care, and each axis in turn can offer a lower mode.

use ftt_dense::{Matrix, Svd, svd};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::frames::{OperatorFrames, widened};
use super::local::lowest_pairs;
use super::modes::labelled;
use super::{Modes, Quality, Settling, Stiffness, Sweeper};
use crate::train::{Core, Mpo, Train, Truncation, mirrored};

/// Two digits of a mixture of modes are enough to say how rough it is.
const ROUGH_COPY: Truncation = Truncation::to(1e-2);

/// The way there keeps singular values down to this share of the tolerance, for the way back to judge.
const FINER_ON_THE_WAY_THERE: f64 = 0.03;

/// The rounding of an eigenvalue, for each root of the dimension: a few ulps.
const ROUNDING: f64 = 1e-15;

pub struct Pencil<'a> {
    pub operator: Mpo,
    /// `None` for the identity.
    pub mass: Option<Mpo>,
    pub stiffness: &'a Stiffness,
    /// How many eigenvalues must settle. Further modes are guards.
    pub wanted: usize,
    /// The usual distance between eigenvalues.
    pub gap: f64,
}

/// One sweep's state: orthonormal cores, and in place of the current one a vector for each mode.
struct Sweep {
    cores: Vec<Core>,
    vectors: Vec<Core>,
    /// The operator, then the mass if there is one.
    frames: Vec<OperatorFrames>,
}

impl Sweep {
    /// Mirrored, and ready to solve for its last core. `start` has orthonormal rows in all cores but the first.
    fn new(pencil: &Pencil, start: &Train) -> Self {
        let cores = mirrored(&start.cores[1..]);
        let mut frames: Vec<_> =
            [&pencil.operator].into_iter().chain(&pencil.mass).map(OperatorFrames::new).collect();
        for operator in &mut frames {
            operator.mirror();
            (0..cores.len() - 1).for_each(|axis| operator.advance(axis, &cores[axis]));
        }
        let first = start.cores[1].after(start.cores[0].tall());
        let vector = |data: &[f64]| Core::new(1, first.size, first.right, data.to_vec()).mirrored();
        let vectors = first.data.chunks(first.size * first.right).map(vector).collect();
        Self { cores, vectors, frames }
    }

    fn mirror(&mut self) {
        self.cores = mirrored(&self.cores);
        self.vectors = self.vectors.iter().map(Core::mirrored).collect();
        self.frames.iter_mut().for_each(OperatorFrames::mirror);
    }

    /// Returns the eigenvalues, and the largest error left in a vector.
    fn solve_core(&mut self, axis: usize, tolerance: f64) -> (Vec<f64>, f64) {
        let mass = self.frames.get(1).map(|mass| mass.at(axis));
        lowest_pairs(self.frames[0].at(axis), mass, &mut self.vectors, tolerance)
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
        let carry = carry.scale_rows(&values);
        self.vectors =
            (0..count).map(|k| next.after(carry.view().column_range(k * right..(k + 1) * right))).collect();
        self.cores[axis] = Core::from_tall(frame, size);
        self.frames.iter_mut().for_each(|operator| operator.advance(axis, &self.cores[axis]));
        rank < needed
    }

    /// After the way back.
    fn into_block(self) -> Train {
        let count = self.vectors.len();
        let data = self.vectors.iter().flat_map(|vector| vector.mirrored().data).collect();
        let mut cores = mirrored(&self.cores);
        cores[0] = Core::new(count, self.vectors[0].size, self.vectors[0].left, data);
        cores.insert(0, Core::from_tall(Matrix::identity(count), count));
        Train::new(cores)
    }
}

impl Pencil<'_> {
    /// The directions of the error in a random mixture of the modes.
    fn error_directions(&self, rng: &mut ChaCha8Rng, modes: &Modes, rank: usize) -> Train {
        // Bounded away from zero, so that no mode is left out.
        let mut weight = |_| rng.random_range(0.5..1.0) * if rng.random() { 1.0 } else { -1.0 };
        let weights: Vec<f64> = modes.eigenvalues.iter().map(&mut weight).collect();
        let times_eigenvalues: Vec<f64> =
            weights.iter().zip(&modes.eigenvalues).map(|(a, b)| a * b).collect();
        let mixture = modes.mixture(&weights);
        let mut right_side = modes.mixture(&times_eigenvalues);
        if let Some(mass) = &self.mass {
            right_side = mass.apply(&right_side);
        }
        let residual = Train::combination(&[(1.0, &self.operator.apply(&mixture)), (-1.0, &right_side)]);
        self.stiffness.error_directions(
            residual,
            self.stiffness.roughness(&mixture.rounded(ROUGH_COPY)),
            rank,
        )
    }

    /// Mostly the smoothest functions of each axis.
    fn random_directions(&self, rng: &mut ChaCha8Rng, rank: usize) -> Train {
        let dimension = self.stiffness.dimension();
        let spread = 1.0 / (dimension as f64).sqrt();
        let core = |(axis, size): (usize, usize)| {
            let left = if axis == 0 { 1 } else { rank };
            let right = if axis + 1 == dimension { 1 } else { rank };
            let entry = |at: usize| match (at / right / size, at / right % size, at % right) {
                (a, 0, b) if a == b || left == 1 || right == 1 => 1.0,
                (_, feature, _) => spread * rng.random_range(-1.0..1.0) / (1 + feature) as f64,
            };
            Core::new(left, size, right, (0..left * size * right).map(entry).collect())
        };
        Train::new(self.stiffness.sizes().enumerate().map(core).collect()).rounded(Truncation::to(0.0))
    }

    /// There and back. `None` if told to stop.
    fn sweep(
        &self,
        sweeper: &mut Sweeper,
        modes: &Modes,
        directions: Vec<Train>,
        truncation: Truncation,
    ) -> Option<(Modes, Quality)> {
        let directions = directions.into_iter().map(|train| labelled(train, vec![1.0; modes.count()]));
        let mut sweep = Sweep::new(self, &widened(&modes.block, directions.collect()));
        let dimension = self.stiffness.dimension();
        let tolerance = truncation.error / (dimension as f64).sqrt();

        // The way there leaves its last core to the way back.
        let generous =
            Truncation { error: FINER_ON_THE_WAY_THERE * tolerance, max_rank: 3 * truncation.max_rank / 2 };
        sweep.mirror();
        for axis in 0..dimension - 1 {
            if sweeper.must_stop() {
                return None;
            }
            sweep.solve_core(axis, tolerance / 2.0);
            sweeper.local_solves += 1;
            sweep.step(axis, generous);
        }

        let mut eigenvalues = Vec::new();
        let mut quality = Quality::default();
        sweep.mirror();
        for axis in 0..dimension {
            if sweeper.must_stop() {
                return None;
            }
            let vector_error;
            (eigenvalues, vector_error) = sweep.solve_core(axis, tolerance / 2.0);
            quality.remainder = quality.remainder.max(vector_error * vector_error);
            sweeper.local_solves += 1;
            if axis + 1 < dimension {
                quality.rank_limited |= sweep.step(axis, Truncation { error: tolerance, ..truncation });
            }
        }
        Some((Modes { block: sweep.into_block(), eigenvalues }, quality))
    }

    /// Sweeps until the eigenvalues settle. `truncation.error` is for them; the vectors get about its root.
    /// `None` if told to stop before a sweep ended.
    pub fn settle(
        &self,
        sweeper: &mut Sweeper,
        mut modes: Modes,
        truncation: Truncation,
        thorough: bool,
        report: &dyn Fn(usize, &Modes),
    ) -> Option<(Modes, Quality)> {
        let noise = truncation.error.max(ROUNDING * (self.stiffness.dimension() as f64).sqrt());
        let truncation = Truncation { error: truncation.error.sqrt() / 2.0, ..truncation };
        let mut settling = Settling::new(noise, thorough);
        let mut quality = None;
        loop {
            let is_first = modes.eigenvalues.is_empty();
            let mut directions = Vec::new();
            if !is_first {
                directions.push(self.error_directions(
                    &mut sweeper.rng,
                    &modes,
                    settling.offer(&modes.block),
                ));
            }
            if modes.count() > 1 {
                // No residual leads out of a symmetry class.
                let rank = if is_first { 2 + modes.count() / 4 } else { 2 };
                directions.push(self.random_directions(&mut sweeper.rng, rank));
            }
            let Some((next, found)) = self.sweep(sweeper, &modes, directions, truncation) else { break };
            let change = match is_first {
                true => 1.0,
                false => Modes::change([&modes.eigenvalues, &next.eigenvalues], self.wanted, self.gap),
            };
            let is_done = settling.is_done_sweeping(change, [&modes.block, &next.block]);
            modes = next;
            quality = Some(found);
            sweeper.sweeps += 1;
            report(sweeper.sweeps, &modes);
            if is_done {
                break;
            }
        }
        quality.map(|found| (modes, Quality { remainder: found.remainder + settling.remainder(), ..found }))
    }
}
