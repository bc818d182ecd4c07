//! `A u = f`, by alternating solves in frames that the residual widens.

use ftt_dense::{Matrix, Svd, add_scaled, norm, qr, svd};

use super::frames::widened;
use super::local::{Directness, LocalProblem};
use super::residual::{Residual, Summand};
use super::subspaces::Subspaces;
use super::surroundings::{Among, Surroundings};
use super::{Effort, Halt, Quality, Scales, Settling, Stiffness, Surrogate, Sweeper, footprint};
use crate::train::{Bases, Core, Mpo, Reduced, Train, Truncation, mirrored};
use crate::wide::Wide;

/// The highest rank at which a load is offered as directions. Beyond it the residual's own do as well.
const GUIDE_RANK: usize = 24;

/// The rounding that each axis adds to a sweep's change: about ten ulps.
const ROUNDING_PER_AXIS: f64 = 2e-15;

/// A bond at the rank limit is held back by it if it loses this many times its share of the error.
const HELD_BACK: f64 = 2.0;

/// A probe of an operator that couples its axes gets this many directions of the error, since a corner needs new
/// functions on two axes at once.
const PROBE_OFFER: usize = 4;

/// Where many terms are minor, so are most bonds' directions, and each costs a rank in every term. This share of the
/// residual waits for the next sweep, which is about what a sweep leaves anyway.
const MINOR_DIRECTIONS: f64 = 0.1;

/// A direction is nearly null if the operator shrinks it to this share of the slowest rate.
const NEARLY_NULL: f64 = 1e-3;

pub struct System<'a> {
    pub operator: &'a Mpo,
    /// `None` if the operator is a Kronecker sum.
    pub surrogate: Option<&'a Surrogate>,
    pub stiffness: &'a Stiffness,
    pub scales: Scales,
    /// They add up to the right-hand side. They are never rounded together: the image of boundary data has
    /// huge rough parts, whose rounding errors would swamp its smooth ones.
    pub loads: Vec<Train>,
    /// How many of the first loads may lie outside the frames of the start, and are offered as directions.
    pub guides: usize,
}

/// One sweep's state. The core being solved is between orthonormal ones.
struct Sweep<'a> {
    system: &'a System<'a>,
    cores: Vec<Core>,
    exponent: i64,
    /// With the operator, then its surrogate's sum and mass if it has one.
    around: Surroundings,
    is_mirrored: bool,
}

impl<'a> Sweep<'a> {
    fn new(system: &'a System<'a>, start: Train, subspaces: Option<Subspaces>) -> Self {
        let exponent = match start.cores.iter().any(|core| core.data.iter().all(|&entry| entry == 0.0)) {
            true => system.loads.iter().map(|load| load.exponent).fold(i64::MIN, i64::max),
            false => start.exponent,
        };
        let stand_ins = system.surrogate.into_iter().flat_map(|surrogate| [&surrogate.sum, &surrogate.mass]);
        let operators = [system.operator].into_iter().chain(stand_ins);
        let around = Surroundings::new(system.stiffness, operators, &system.loads, subspaces);
        Self { system, cores: start.cores, exponent, around, is_mirrored: false }
    }

    /// From orthonormal columns in all cores but the last: turns round, ready to solve for that one first.
    fn turn_at_last_core(&mut self) {
        (0..self.cores.len() - 1).for_each(|axis| self.advance(axis));
        self.mirror();
    }

    fn advance(&mut self, axis: usize) {
        if let Some(turn) = self.around.advance(axis, &mut self.cores[axis]) {
            self.cores[axis + 1] = self.cores[axis + 1].after(turn.view());
        }
    }

    fn mirror(&mut self) {
        self.is_mirrored = !self.is_mirrored;
        self.cores = mirrored(&self.cores);
        self.around.mirror();
    }

    /// With orthonormal columns in every core but the last.
    fn into_solution(self) -> Reduced {
        Reduced { bases: self.around.bases(), train: Train::from_orthonormal(self.cores, self.exponent) }
    }

    fn solve_core(
        &mut self,
        sweeper: &mut Sweeper,
        (axis, among): (usize, Among),
        tolerance: f64,
        quality: &mut Quality,
    ) -> Result<(), Halt> {
        if sweeper.must_stop() {
            return Err(Halt::ToldToStop);
        }
        self.around.open(axis, &mut self.cores[axis..=axis], among);
        let core = &mut self.cores[axis];
        let mut load = Core::zeros(core.left, core.size, core.right);
        self.around.loads.iter().for_each(|frames| frames.add_to(axis, self.exponent, &mut load));
        let local = LocalProblem {
            operator: self.around.operators[0].at(axis),
            surrogate: self.system.surrogate.map(|_| [1, 2].map(|k| self.around.operators[k].at(axis))),
            symmetric: self.system.operator.symmetric,
            scales: self.system.scales,
            directness: Directness::new(sweeper, self.system.stiffness.dimension()),
            load,
        };
        // A drift does nothing within a frame of one real function. With a negative reaction, one core's problem can
        // so be singular although the whole is not.
        let may_break_down =
            !local.symmetric && local.scales.softening > 0.0 && self.system.stiffness.dimension() > 1;
        let before = may_break_down.then(|| core.clone());
        let mut found = *quality;
        local.solve(core, tolerance, &mut found);
        sweeper.local_solves += 1;
        match before.filter(|before| self.has_broken_down(sweeper, axis, before)) {
            Some(before) => self.cores[axis] = before,
            None => *quality = found,
        }
        self.around.close(axis, &mut self.cores[axis..=axis], among, tolerance);
        Ok(())
    }

    /// Whether the core has moved from `before` in a direction that is null to its own problem, but not to the operator.
    fn has_broken_down(&self, sweeper: &mut Sweeper, axis: usize, before: &Core) -> bool {
        let System { operator, stiffness, scales, .. } = *self.system;
        let mut step = self.cores[axis].clone();
        add_scaled(&mut step.data, -1.0, &before.data);
        let soft = NEARLY_NULL * scales.slowest * norm(&step.data);
        let own_image = norm(&self.around.operators[0].at(axis).apply(&step).data);
        if own_image >= soft {
            return false;
        }
        let mut cores = self.cores.clone();
        cores[axis] = step;
        let train = Train::new(if self.is_mirrored { mirrored(&cores) } else { cores });
        let bases = if self.is_mirrored { self.around.bases().mirrored() } else { self.around.bases() };
        let summands = vec![Summand { factor: 1.0, operator: Some(operator), train: &train, bases: &bases }];
        let image = Residual { summands, stiffness, roughness: 0.0 }
            .leading(sweeper, PROBE_OFFER, 0.0)
            .rounded_norm()
            .to_f64();
        image > soft
    }

    /// Solves for every core but the last, and discards nothing.
    fn go_there(&mut self, sweeper: &mut Sweeper, tolerance: f64) -> Result<Quality, Halt> {
        let mut quality = Quality::default();
        for axis in 0..self.cores.len() - 1 {
            self.solve_core(sweeper, (axis, Among::AllFeatures), tolerance, &mut quality)?;
            self.step(axis, qr(self.cores[axis].tall()));
        }
        Ok(quality)
    }

    /// Leaves the orthonormal `frame` at `axis`, and hands `carry` to the next core.
    fn step(&mut self, axis: usize, (frame, carry): (Matrix, Matrix)) {
        self.cores[axis] = Core::from_tall(frame, self.cores[axis].size);
        self.cores[axis + 1] = self.cores[axis + 1].after(carry.view());
        self.advance(axis);
    }
}

impl System<'_> {
    /// The numbers that a sweep of `solution` holds, if it is offered so many directions.
    fn footprint(&self, solution: &Reduced, offer: usize) -> f64 {
        // The loads, and their frames' copies running each way.
        let loads: usize = self.loads.iter().map(Train::number_count).sum();
        footprint::of_sweep(self.operator, self.stiffness, &solution.train, offer, 1) + 3.0 * loads as f64
    }

    /// The leading directions of the error of a rounded `solution`, with the size of the smoothed residual.
    fn directions(&self, sweeper: &mut Sweeper, solution: &Reduced, rank: usize) -> Train {
        self.residual(solution).leading(sweeper, rank, self.footprint(solution, rank))
    }

    fn residual<'b>(&'b self, solution: &'b Reduced) -> Residual<'b> {
        let load = |train| Summand { factor: 1.0, operator: None, train, bases: Bases::PLAIN };
        let Reduced { bases, train } = solution;
        let mut summands: Vec<_> = self.loads.iter().map(load).collect();
        summands.push(Summand { factor: -1.0, operator: Some(self.operator), train, bases });
        Residual { summands, stiffness: self.stiffness, roughness: self.stiffness.roughness(solution) }
    }

    /// One sweep from next to zero, in the frames of the rounded train `faint` and of the loads' leading directions.
    /// It suits a step of an outer iteration, whose loads have high ranks and nearly cancel.
    pub fn sweep_once(
        &self,
        sweeper: &mut Sweeper,
        faint: &Reduced,
        truncation: Truncation,
    ) -> Result<(Reduced, Quality), Halt> {
        let offer = faint.train.max_rank().max(2 * PROBE_OFFER);
        if !sweeper.has_room_for(self.footprint(faint, offer)) {
            return Err(Halt::OutOfRoom);
        }
        let mut residual = self.residual(faint);
        // The image of next to zero is not worth forming.
        residual.summands.pop();
        let directions = [residual.leading(sweeper, offer, self.footprint(faint, offer))];
        let subspaces = Subspaces::new(self.stiffness, (&faint.bases, &faint.train.cores), &directions);
        let (solution, quality) = self.sweep(sweeper, faint, (&directions, subspaces), truncation)?;
        sweeper.sweeps += 1;
        let residual =
            directions[0].rounded_norm().share_of(solution.train.rounded_norm() * self.scales.firmness);
        Ok((solution, Quality { residual, ..quality }))
    }

    /// One sweep from zero in the frames of `directions`, among all features.
    pub fn sweep_along(
        &self,
        sweeper: &mut Sweeper,
        directions: &[Train],
        truncation: Truncation,
    ) -> Result<Train, Halt> {
        let zero = self.stiffness.zero().into();
        Ok(self.sweep(sweeper, &zero, (directions, None), truncation)?.0.train)
    }

    /// There and back, in the frames of `solution` and `directions`. The way back truncates.
    fn sweep(
        &self,
        sweeper: &mut Sweeper,
        solution: &Reduced,
        (directions, subspaces): (&[Train], Option<Subspaces>),
        truncation: Truncation,
    ) -> Result<(Reduced, Quality), Halt> {
        let bases = subspaces.as_ref().map(Subspaces::bases).unwrap_or_default();
        // It starts at the last core, so that the way back leaves the train as rounding would.
        let directions = directions.iter().map(|train| bases.holding(train).mirrored()).collect();
        let start = widened(&solution.in_bases(&bases).mirrored(), directions);
        let mut sweep = Sweep::new(self, start.mirrored(), subspaces);
        drop(start);
        let dimension = sweep.cores.len();
        let tolerance = truncation.error / (dimension as f64).sqrt();

        sweep.turn_at_last_core();
        let there = sweep.go_there(sweeper, tolerance)?;

        let mut quality = Quality { null_load: there.null_load, ..Quality::default() };
        let mut discarded = 0.0f64;
        sweep.mirror();
        for axis in 0..dimension {
            let among = if axis == 0 { Among::AllFeatures } else { Among::KnownFunctions };
            sweep.solve_core(sweeper, (axis, among), tolerance, &mut quality)?;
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
        Ok((sweep.into_solution(), quality))
    }

    /// Solves for each core once, and discards nothing.
    fn probe(
        &self,
        sweeper: &mut Sweeper,
        solution: &Reduced,
        error: f64,
    ) -> Result<(Reduced, Quality), Halt> {
        let directions =
            Vec::from_iter(self.surrogate.map(|_| self.directions(sweeper, solution, PROBE_OFFER)));
        let subspaces = Subspaces::new(self.stiffness, (&solution.bases, &solution.train.cores), &directions);
        let bases = subspaces.as_ref().map(Subspaces::bases).unwrap_or_default();
        let directions = directions.iter().map(|train| bases.holding(train)).collect();
        let mut sweep = Sweep::new(self, widened(&solution.in_bases(&bases), directions), subspaces);
        let last = sweep.cores.len() - 1;
        let tolerance = error / (last as f64 + 1.0).sqrt();
        sweep.mirror();
        sweep.turn_at_last_core();
        let mut quality = sweep.go_there(sweeper, tolerance)?;
        sweep.solve_core(sweeper, (last, Among::AllFeatures), tolerance, &mut quality)?;

        Ok((sweep.into_solution(), quality))
    }

    /// Sweeps from the rounded train `solution` until it settles. Changes count against its norm plus
    /// `known_part`, the norm of what the caller will add to it. It halts only if no sweep has ended.
    pub fn settle(
        &self,
        sweeper: &mut Sweeper,
        (mut solution, known_part): (Reduced, Wide),
        truncation: Truncation,
        effort: Effort,
        report: &dyn Fn(usize, &Reduced),
    ) -> Result<(Reduced, Quality), Halt> {
        if effort == Effort::Probe {
            return self.probe(sweeper, &solution, truncation.error);
        }
        let noise = truncation.error.max(ROUNDING_PER_AXIS * self.stiffness.dimension() as f64);
        let mut settling = Settling::new(noise, effort);
        settling.contraction = sweeper.contraction;
        settling.is_steady =
            self.operator.symmetric && self.surrogate.is_none() && self.scales.softening == 0.0;
        settling.is_one_step = self.stiffness.dimension() == 1;
        let mut last: Option<Quality> = None;
        let halt = loop {
            let offer = settling.offer(&solution.train);
            // In high dimension a part of the load can be orthogonal to all the frames, and too rough to survive smoothing.
            let guides = self.loads.iter().take(self.guides).filter(|_| last.is_none());
            let guides: Vec<_> =
                guides.map(|load| load.rounded(Truncation { max_rank: GUIDE_RANK, ..truncation })).collect();
            if !sweeper.has_room_for(
                self.footprint(&solution, offer + guides.iter().map(Train::max_rank).sum::<usize>()),
            ) {
                break Some(Halt::OutOfRoom);
            }
            let residual = self.directions(sweeper, &solution, offer);
            let residual_size = residual.rounded_norm();
            let residual = match self.scales.has_minor_terms {
                true => residual.rounded(Truncation::to(MINOR_DIRECTIONS)),
                false => residual,
            };
            let directions = [vec![residual], guides].concat();
            let subspaces =
                Subspaces::new(self.stiffness, (&solution.bases, &solution.train.cores), &directions);
            let (next, mut quality) =
                match self.sweep(sweeper, &solution, (&directions, subspaces), truncation) {
                    Ok(swept) => swept,
                    Err(halt) => break Some(halt),
                };
            let size = next.train.rounded_norm() + known_part;
            quality.residual = residual_size.share_of(size * self.scales.firmness);
            let change = next.distance(&solution, Train::rounded_distance).share_of(size);
            let is_done = settling.is_done_sweeping(change, [&solution.train, &next.train]);
            let needs_residual = last.is_none() && settling.doubts_first(quality.residual);
            solution = next;
            last = Some(quality);
            sweeper.sweeps += 1;
            report(sweeper.sweeps, &solution);
            if is_done && !needs_residual {
                break None;
            }
        };
        sweeper.contraction = settling.contraction;
        Ok((solution, settling.conclude(last, halt)?))
    }
}
