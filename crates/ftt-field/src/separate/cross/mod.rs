//! Cross approximation: a train from a function's values along a few fibres.
//!
//! Each pass interpolates at the previous pass's pivots and some more, so ranks grow until what the pivots
//! leave out is below the tolerance. The worst of a set of fresh points steer both pivots and meshes.
//! This is TT-cross (Oseledets and Tyrtyshnikov 2010), with random enrichment. Its thresholds were chosen by trial.

mod witnesses;

use ftt_dense::{Matrix, norm, skeleton};
use ftt_train::{Core, Train, Truncation};
use quad::{Cuboid, Interval};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;
use witnesses::{Witnesses, random_point};

use super::{Landmarks, resolve};
use crate::axis::Mesh;
use crate::error::{Error, Result};
use crate::expansion::Expansion;
use crate::field::{Field, Program, x};
use crate::stop::Interrupt;

/// These bound the time and the memory spent on a formula that has no low rank.
const MAX_RANK: usize = 120;
const MAX_PASSES: usize = 30;
const MAX_NODES: usize = 1500;

/// Passes that neither raise the rank nor halve the error, before the search ends.
const MAX_STALLS: usize = 4;

/// Random points whose fibres choose the first meshes.
const RANDOM_GUIDES: usize = 4;

/// The first pass cuts at this share of the tolerance, and a stall divides the cut by `TIGHTENING`.
const FIRST_CUT: f64 = 0.25;
const TIGHTENING: f64 = 8.0;

/// Degrees added to each element, for the fibres that no guide lies on.
const SPARE_DEGREES: usize = 2;

/// Roughly ten seconds of evaluations and eliminations.
const MAX_WORK: f64 = 3e10;

/// Elimination leaves about this much of a matrix whatever its rank.
const NOISE: f64 = 5e-15;

/// A function of some axes, as a rounded train of Legendre coefficients.
pub struct Crossed {
    pub axes: Vec<usize>,
    pub expansion: Expansion,
    pub spectra: Vec<Vec<f64>>,
    /// The relative L² error, at points that played no part.
    pub error: f64,
    pub passes: usize,
}

#[derive(Clone)]
struct Bond {
    /// Whole points, whose coordinates on the side last visited are the pivots.
    pivots: Vec<Vec<f64>>,
    /// The last pass took nearly all the points that it was offered.
    hungry: bool,
}

struct Cross<'a> {
    field: &'a Field,
    program: Program,
    axes: Vec<usize>,
    sides: Vec<Interval>,
    meshes: Vec<Mesh>,
    bonds: Vec<Bond>,
    rng: ChaCha8Rng,
    work: f64,
}

pub fn cross(original: &Field, cell: &Cuboid, tolerance: f64, interrupt: &dyn Interrupt) -> Result<Crossed> {
    let axes = original.axes();
    let field = original.substitute(&|axis| x(axes.partition_point(|&used| used < axis)));
    let sides: Vec<_> = axes.iter().map(|&axis| cell.sides()[axis]).collect();
    let program = Program::new(std::slice::from_ref(&field));
    let rng = ChaCha8Rng::seed_from_u64(0);
    let bonds = vec![Bond { pivots: Vec::new(), hungry: true }; axes.len() - 1];
    let cross = Cross { field: &field, program, axes, sides, meshes: Vec::new(), bonds, rng, work: 0.0 };
    cross.run(tolerance, interrupt).map_err(|error| match error {
        Error::Invalid(cause) => Error::Invalid(format!("in `{original:?}`: {cause}")),
        other => other,
    })
}

impl Cross<'_> {
    fn run(mut self, tolerance: f64, interrupt: &dyn Interrupt) -> Result<Crossed> {
        let seeds = witnesses::seeds(self.field, &self.sides);
        let mut guides: Vec<_> = (0..RANDOM_GUIDES)
            .map(|_| random_point(&self.sides, true, &mut self.rng))
            .chain(seeds.clone())
            .collect();
        self.choose_meshes(&guides, tolerance)?;
        let witnesses = Witnesses::new(&self.program, &self.sides, &seeds, &mut self.rng);
        let mut threshold = tolerance * FIRST_CUT;
        let mut stalls = 0;
        let mut passes = 0;
        let mut best: Option<Crossed> = None;
        let mut hints = seeds.clone();
        let mut rank = 0;
        loop {
            let forward = passes % 2 == 0;
            let at_nodes = self.pass(forward, &hints, threshold)?;
            passes += 1;
            let is_last = passes == MAX_PASSES || self.work > MAX_WORK || interrupt.stop().is_some();
            // While a rank still leaps, the error is not worth its measurement.
            if !is_last && self.bonds.iter().any(|bond| bond.hungry) {
                continue;
            }
            let (train, spectra) =
                self.interpolant(at_nodes, forward).rounded_with_spectra(Truncation::to(threshold / 2.0));
            let expansion = Expansion::polynomial(self.meshes.clone(), train);
            let (error, worst) = witnesses.error(&expansion);
            let so_far = best.as_ref().map(|best| best.error);
            let growing = expansion.train.max_rank() > rank + 1;
            rank = rank.max(expansion.train.max_rank());
            let latest = Crossed { axes: self.axes.clone(), expansion, spectra, error, passes };
            let mut better = best.filter(|best| best.error <= error).unwrap_or(latest);
            let stalled = !growing && so_far.is_some_and(|so_far| error > so_far / 2.0);
            stalls += usize::from(stalled);
            if error <= tolerance || is_last || stalls > MAX_STALLS {
                // Witnesses that have chosen pivots no longer judge.
                if so_far.is_some() {
                    let judges = Witnesses::new(&self.program, &self.sides, &seeds, &mut self.rng);
                    better.error = judges.error(&better.expansion).0;
                }
                return Ok(better);
            }
            if stalled {
                guides.extend(worst.iter().cloned());
                self.choose_meshes(&guides, tolerance)?;
                threshold /= TIGHTENING;
            }
            best = Some(better);
            hints = [&seeds[..], &worst].concat();
        }
    }

    /// Meshes that resolve the fibres through `guides`, as far as [`MAX_NODES`] allows.
    fn choose_meshes(&mut self, guides: &[Vec<f64>], tolerance: f64) -> Result<()> {
        let mesh = |(k, &side): (usize, &Interval)| {
            let fibres: Vec<_> = guides.iter().map(|point| self.field.fibre(k, point)).collect();
            let landmarks = Landmarks::find(&fibres, side);
            let mut mesh = Mesh::uniform(&side.breakpoints(MAX_NODES / 30), 14);
            for tolerance in [tolerance / 10.0, tolerance * 100.0, 1e-3] {
                let resolved = resolve(&fibres, (self.axes[k], side), &landmarks, &[], tolerance)?.mesh;
                if resolved.size() <= MAX_NODES {
                    mesh = resolved;
                    break;
                }
            }
            mesh.elements.iter_mut().for_each(|element| element.degree += SPARE_DEGREES);
            Ok(mesh)
        };
        let meshes: Vec<Result<Mesh>> = self.sides.par_iter().enumerate().map(mesh).collect();
        self.meshes = meshes.into_iter().collect::<Result<_>>()?;
        Ok(())
    }

    /// One pass over the axes. Returns each core's values in the order visited, as `[ahead] × [behind, node]`.
    fn pass(&mut self, forward: bool, hints: &[Vec<f64>], threshold: f64) -> Result<Vec<Matrix>> {
        let dimension = self.sides.len();
        let share = (threshold / (dimension.max(2) as f64 - 1.0).sqrt()).max(NOISE);
        let mut behind = vec![vec![0.0; dimension]];
        let mut cores = Vec::new();
        for step in 0..dimension {
            let k = if forward { step } else { dimension - 1 - step };
            let nodes = self.meshes[k].quadrature().nodes;
            let mut rows = Vec::new();
            for (point, node) in behind.iter().flat_map(|point| nodes.iter().map(move |node| (point, node))) {
                rows.extend(point[..k].iter().chain([node]).chain(&point[k + 1..]));
            }
            let known = if forward { 0..k + 1 } else { k..dimension };
            if step + 1 == dimension {
                cores.push(self.sample(&rows, &behind[0], known)?);
                break;
            }
            let index = if forward { k } else { k - 1 };
            let Bond { pivots, hungry } = &self.bonds[index];
            let (before, extra) =
                (pivots.len(), if *hungry { pivots.len().max(10) } else { (pivots.len() / 4).max(5) });
            let mut ahead = [&pivots[..], hints].concat();
            ahead.extend((0..extra).map(|_| random_point(&self.sides, true, &mut self.rng)));
            let (chosen, interpolant) =
                skeleton(self.sample(&rows, &ahead.concat(), known)?, share, MAX_RANK);
            behind = chosen.into_iter().map(|row| rows[row * dimension..][..dimension].to_vec()).collect();
            self.bonds[index] =
                Bond { hungry: behind.len() >= before + extra * 3 / 4, pivots: behind.clone() };
            cores.push(interpolant);
        }
        Ok(cores)
    }

    /// A pass's Legendre coefficients.
    fn interpolant(&self, mut at_nodes: Vec<Matrix>, forward: bool) -> Train {
        if !forward {
            at_nodes.reverse();
        }
        let core = |(values, mesh): (&Matrix, &Mesh)| {
            let core = Core::from_tall(values.t().to_matrix(), mesh.size());
            let core = core.mapped(mesh.projector(&mesh.quadrature()).view());
            if forward { core } else { core.mirrored() }
        };
        Train::new(at_nodes.par_iter().zip(&self.meshes).map(core).collect())
    }

    /// The function where the coordinates in `known` come from a row and the others from a column:
    /// `[column] × [row]`.
    fn sample(&mut self, rows: &[f64], columns: &[f64], known: std::ops::Range<usize>) -> Result<Matrix> {
        let dimension = self.sides.len();
        let values = self.program.run_grid([rows, columns], dimension, known.clone());
        self.work += (values.data().len() * (self.program.cost() + values.rows())) as f64;
        if norm(values.data()).is_finite() {
            return Ok(values);
        }
        let at = values.data().iter().position(|value| !value.is_finite()).unwrap_or(0);
        let (row, column) =
            (&rows[at % values.columns() * dimension..], &columns[at / values.columns() * dimension..]);
        let coordinate = |k: usize| if known.contains(&k) { row[k] } else { column[k] };
        let place = (0..dimension.min(8)).map(|k| format!("x{} = {:.4}", self.axes[k] + 1, coordinate(k)));
        Err(Error::Invalid(format!("it is not finite at {}", Vec::from_iter(place).join(", "))))
    }
}
