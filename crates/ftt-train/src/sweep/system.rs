//! `A u = f`, by alternating solves in frames that the residual widens.

use ftt_dense::{Matrix, Svd, norm, qr, svd};

use super::frames::{LoadFrames, OperatorFrames, widened};
use super::local::LocalProblem;
use super::{Quality, Scales, Settling, Stiffness, Surrogate, Sweeper};
use crate::train::{Core, Mpo, Train, Truncation, mirrored};
use crate::wide::Wide;

/// The highest rank at which a load is offered as directions. Beyond it the residual's own do as well.
const GUIDE_RANK: usize = 24;

/// The rounding that each axis adds to a sweep's change: about ten ulps.
const ROUNDING_PER_AXIS: f64 = 2e-15;

/// A bond at the rank limit is held back by it if it loses this many times its share of the error.
const HELD_BACK: f64 = 2.0;

pub struct System<'a> {
    pub operator: &'a Mpo,
    /// `None` if the operator is a Kronecker sum.
    pub surrogate: Option<&'a Surrogate>,
    pub stiffness: &'a Stiffness,
    pub scales: Scales,
    /// They add up to the right-hand side. They are never rounded together: the image of boundary data has
    /// huge rough parts, whose rounding errors would swamp its smooth ones.
    pub loads: Vec<Train>,
}

/// One sweep's state. The core being solved is between orthonormal ones.
struct Sweep<'a> {
    system: &'a System<'a>,
    cores: Vec<Core>,
    exponent: i64,
    /// The operator, then its surrogate's sum and mass if it has one.
    operators: Vec<OperatorFrames>,
    loads: Vec<LoadFrames>,
}

impl<'a> Sweep<'a> {
    /// Ready to solve for the last core of `start`, a rounded train.
    fn new(system: &'a System<'a>, start: Train) -> Self {
        let exponent = match start.rounded_norm().is_zero() {
            true => system.loads.iter().map(|load| load.exponent).fold(i64::MIN, i64::max),
            false => start.exponent,
        };
        let stand_ins = system.surrogate.into_iter().flat_map(|surrogate| [&surrogate.sum, &surrogate.mass]);
        let operators = [system.operator].into_iter().chain(stand_ins).map(OperatorFrames::new).collect();
        let loads = system.loads.iter().map(LoadFrames::new).collect();
        let mut sweep = Self { system, cores: start.cores, exponent, operators, loads };
        (0..sweep.cores.len() - 1).for_each(|axis| sweep.advance(axis));
        sweep
    }

    fn advance(&mut self, axis: usize) {
        self.operators.iter_mut().for_each(|frames| frames.advance(axis, &self.cores[axis]));
        self.loads.iter_mut().for_each(|frames| frames.advance(axis, &self.cores[axis]));
    }

    fn mirror(&mut self) {
        self.cores = mirrored(&self.cores);
        self.operators.iter_mut().for_each(OperatorFrames::mirror);
        self.loads.iter_mut().for_each(LoadFrames::mirror);
    }

    fn solve_core(&mut self, axis: usize, tolerance: f64, quality: &mut Quality) {
        let core = &mut self.cores[axis];
        let mut load = Core::zeros(core.left, core.size, core.right);
        self.loads.iter().for_each(|frames| frames.add_to(axis, self.exponent, &mut load));
        let local = LocalProblem {
            operator: self.operators[0].at(axis),
            surrogate: self.system.surrogate.map(|_| [1, 2].map(|k| self.operators[k].at(axis))),
            symmetric: self.system.operator.symmetric,
            scales: self.system.scales,
            load,
        };
        local.solve(core, tolerance, quality);
    }

    /// Leaves the orthonormal `frame` at `axis`, and hands `carry` to the next core.
    fn step(&mut self, axis: usize, (frame, carry): (Matrix, Matrix)) {
        self.cores[axis] = Core::from_tall(frame, self.cores[axis].size);
        self.cores[axis + 1] = self.cores[axis + 1].after(carry.view());
        self.advance(axis);
    }
}

impl System<'_> {
    /// The leading directions of the error of a rounded `solution`.
    fn directions(&self, solution: &Train, rank: usize) -> Train {
        let image = self.operator.apply(solution);
        let terms: Vec<_> = self.loads.iter().map(|load| (1.0, load)).chain([(-1.0, &image)]).collect();
        self.stiffness.error_directions(Train::combination(&terms), self.stiffness.roughness(solution), rank)
    }

    /// There and back, in the frames of `solution` and `directions`. The way back truncates. `None` if told to stop.
    pub fn sweep(
        &self,
        sweeper: &mut Sweeper,
        solution: &Train,
        directions: Vec<Train>,
        truncation: Truncation,
    ) -> Option<(Train, Quality)> {
        // It starts at the last core, so that the way back leaves the train as rounding would.
        let start = widened(&solution.mirrored(), directions.iter().map(Train::mirrored).collect());
        let mut sweep = Sweep::new(self, start.mirrored());
        let dimension = sweep.cores.len();
        let tolerance = truncation.error / (dimension as f64).sqrt();

        // The way there leaves its last core to the way back.
        let mut there = Quality::default();
        sweep.mirror();
        for axis in 0..dimension - 1 {
            if sweeper.must_stop() {
                return None;
            }
            sweep.solve_core(axis, tolerance, &mut there);
            sweeper.local_solves += 1;
            sweep.step(axis, qr(sweep.cores[axis].tall()));
        }

        let mut quality = Quality { null_load: there.null_load, ..Quality::default() };
        let mut discarded = 0.0f64;
        sweep.mirror();
        for axis in 0..dimension {
            if sweeper.must_stop() {
                return None;
            }
            sweep.solve_core(axis, tolerance, &mut quality);
            sweeper.local_solves += 1;
            if axis + 1 < dimension {
                let whole = svd(sweep.cores[axis].tall());
                let all = whole.values.clone();
                let Svd { left, values: kept, right } = truncation.cut(whole, dimension);
                let lost = norm(&all[kept.len()..]) / norm(&all).max(f64::MIN_POSITIVE);
                quality.rank_limited |= kept.len() == truncation.max_rank && lost > HELD_BACK * tolerance;
                discarded = discarded.hypot(lost);
                sweep.step(axis, (left, right.scale_rows(&kept)));
            }
        }
        quality.remainder += discarded;
        Some((Train::from_orthonormal(sweep.cores, sweep.exponent), quality))
    }

    /// Sweeps from the rounded train `solution` until it settles. Changes count against its norm plus
    /// `known_part`, the norm of what the caller will add to it. `None` if told to stop before a sweep ended.
    pub fn settle(
        &self,
        sweeper: &mut Sweeper,
        (mut solution, known_part): (Train, Wide),
        truncation: Truncation,
        thorough: bool,
        report: &dyn Fn(usize, &Train),
    ) -> Option<(Train, Quality)> {
        let noise = truncation.error.max(ROUNDING_PER_AXIS * self.stiffness.dimension() as f64);
        let mut settling = Settling::new(noise, thorough);
        settling.contraction = sweeper.contraction;
        let mut quality = None;
        loop {
            let mut directions = vec![self.directions(&solution, settling.offer(&solution))];
            if !settling.has_begun() {
                // In high dimension a part of the load can be orthogonal to all the frames, and too rough to survive smoothing.
                let guide = Truncation { max_rank: GUIDE_RANK, ..truncation };
                directions.extend(self.loads.iter().map(|load| load.rounded(guide)));
            }
            let Some((next, found)) = self.sweep(sweeper, &solution, directions, truncation) else { break };
            let change = next.rounded_distance(&solution).share_of(next.rounded_norm() + known_part);
            let is_done = settling.is_done_sweeping(change, [&solution, &next]);
            solution = next;
            quality = Some(found);
            sweeper.sweeps += 1;
            report(sweeper.sweeps, &solution);
            if is_done {
                break;
            }
        }
        sweeper.contraction = settling.contraction;
        quality
            .map(|found| (solution, Quality { remainder: found.remainder + settling.remainder(), ..found }))
    }
}
