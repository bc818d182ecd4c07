//! One pass over the axes: at each bond, the rows from which the others can be interpolated.
//!
//! For a function that fills its box, all samples count alike. For one that does not, a low wide peak can outweigh
//! a high narrow one, so rows and columns are weighted by the volume that they stand for, and elimination
//! sees the L² error. The counts here were chosen by trial.

use ftt_dense::{Matrix, norm, scale, skeleton};
use ftt_train::{Core, Train, Truncation, Wide};
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;

use super::rounding::round;
use super::target::{Samples, Target};
use crate::axis::Mesh;
use crate::error::Result;
use crate::sample::weighted_choice;
use crate::separate::search::random_point;

/// Elimination leaves about this much of a matrix whatever its rank.
const NOISE: f64 = 5e-15;

/// A hungry bond is offered as many new columns as it has pivots, and another a quarter; but at least these.
/// Random columns also make up a hungry bond's hints to the first number.
const FEWEST_FOR_HUNGRY: usize = 10;
const FEWEST_OFFERED: usize = 5;

/// At least half as many rows as pivots are kept in reserve, with a chance that goes as this power of their mass, so that tails are among them.
const RESERVE_POWER: f64 = 0.125;

/// Keeps the ratio of two rows' weights finite.
const LEAST_WEIGHT: f64 = 1e-140;

/// A whole point, of which the coordinates on one side of a bond count, and the root of the volume that it
/// stands for, relative to the others of that bond.
#[derive(Clone)]
struct Pivot {
    point: Vec<f64>,
    weight: f64,
}

#[derive(Clone)]
struct Bond {
    /// Their coordinates count on the side last visited.
    pivots: Vec<Pivot>,
    /// Rows that the last pass did not choose, to be offered to the next.
    reserves: Vec<Pivot>,
    /// The last pass took nearly all the points that it was offered.
    hungry: bool,
}

impl Bond {
    fn appetite(&self) -> usize {
        if self.hungry {
            self.pivots.len().max(FEWEST_FOR_HUNGRY)
        } else {
            (self.pivots.len() / 4).max(FEWEST_OFFERED)
        }
    }
}

/// What a pass should look at, beside the last one's pivots.
#[derive(Default)]
pub struct Hints {
    /// They count by the function's values there.
    pub plain: Vec<Vec<f64>>,
    /// In a weighted pass, each counts as this share of the mass, however small its values.
    pub urged: Vec<(Vec<f64>, f64)>,
}

pub struct Pivots<'a> {
    target: &'a Target,
    is_weighted: bool,
    bonds: Vec<Bond>,
    pub passes: usize,
    /// Operations so far.
    pub work: f64,
}

/// A pass's cores at the nodes, in the order visited, as `[ahead] × [behind, node]`.
pub struct Pass {
    at_nodes: Vec<Matrix>,
    log_scale: f64,
    forward: bool,
}

impl<'a> Pivots<'a> {
    pub fn new(target: &'a Target, is_weighted: bool) -> Self {
        let bond = Bond { pivots: Vec::new(), reserves: Vec::new(), hungry: true };
        Self { target, is_weighted, bonds: vec![bond; target.sides.len() - 1], passes: 0, work: 0.0 }
    }

    /// Whether some rank still leaps from pass to pass.
    pub fn are_hungry(&self) -> bool {
        self.bonds.iter().any(|bond| bond.hungry)
    }

    /// Passes go each way in turn. `threshold` is the relative error that all the bonds together may leave.
    pub fn pass(
        &mut self,
        meshes: &[Mesh],
        hints: &Hints,
        threshold: f64,
        max_rank: usize,
        rng: &mut ChaCha8Rng,
    ) -> Result<Pass> {
        let dimension = meshes.len();
        let forward = self.passes.is_multiple_of(2);
        self.passes += 1;
        let share = (threshold / (dimension.max(2) as f64 - 1.0).sqrt()).max(NOISE);
        let mut behind = vec![Pivot { point: vec![0.0; dimension], weight: 1.0 }];
        let mut pass = Pass { at_nodes: Vec::new(), log_scale: 0.0, forward };
        for step in 0..dimension {
            let k = if forward { step } else { dimension - 1 - step };
            let known = if forward { 0..k + 1 } else { k..dimension };
            let rows = Rows::new(&behind, k, &meshes[k]);
            if step + 1 == dimension {
                let last = self.target.sample(&rows.points, &behind[0].point, known, self.is_weighted)?;
                pass.at_nodes.push(last.values);
                pass.log_scale = last.log_scales[0];
                break;
            }
            let index = if forward { k } else { k - 1 };
            let bond = &self.bonds[index];
            let offered = bond.appetite();
            let mut columns: Vec<f64> =
                bond.pivots.iter().chain(&bond.reserves).flat_map(|pivot| &pivot.point).copied().collect();
            columns.extend(hints.urged.iter().map(|(point, _)| point).chain(&hints.plain).flatten());
            let lacking_hints = if bond.hungry {
                FEWEST_FOR_HUNGRY.saturating_sub(hints.plain.len() + hints.urged.len())
            } else {
                0
            };
            let random = if self.is_weighted { FEWEST_OFFERED } else { offered + lacking_hints };
            columns.extend((0..random).flat_map(|_| random_point(&self.target.sides, true, rng)));
            let samples = self.target.sample(&rows.points, &columns, known, self.is_weighted)?;
            self.work += (samples.values.data().len() * (samples.cost + samples.values.rows())) as f64;

            let values =
                if self.is_weighted { weighted(samples, &rows, bond, hints) } else { samples.values };
            let masses = self.is_weighted.then(|| row_masses(&values));
            let (chosen, mut interpolant) = skeleton(values, share, max_rank);
            let hungry = chosen.len() >= bond.pivots.len() + offered * 3 / 4;
            let mut bond = Bond {
                pivots: chosen.iter().map(|&row| rows.pivot(row)).collect(),
                reserves: Vec::new(),
                hungry,
            };
            if let Some(masses) = masses {
                interpolant = bond.weigh(interpolant, &rows, &masses, rng);
            }
            behind = bond.pivots.clone();
            self.bonds[index] = bond;
            pass.at_nodes.push(interpolant);
        }
        Ok(pass)
    }
}

/// Each pivot behind an axis, continued to each node of it.
struct Rows {
    /// `[row][axis]`
    points: Vec<f64>,
    weights: Vec<f64>,
}

impl Rows {
    fn new(behind: &[Pivot], axis: usize, mesh: &Mesh) -> Self {
        let rule = mesh.quadrature();
        let roots = rule.root_weights();
        let heaviest = behind.iter().map(|pivot| pivot.weight).fold(0.0, f64::max);
        let mut rows = Self { points: Vec::new(), weights: Vec::new() };
        for Pivot { point, weight } in behind {
            for (node, root) in rule.nodes.iter().zip(&roots) {
                let place = rows.points.len() + axis;
                rows.points.extend_from_slice(point);
                rows.points[place] = *node;
                rows.weights.push((weight / heaviest * root).max(LEAST_WEIGHT));
            }
        }
        rows
    }

    fn pivot(&self, row: usize) -> Pivot {
        let dimension = self.points.len() / self.weights.len();
        Pivot { point: self.points[row * dimension..][..dimension].to_vec(), weight: self.weights[row] }
    }
}

/// The samples, scaled so that the bond's columns together have norm 1, each urged one its share of that, and
/// the plain ones their size beside the largest column.
fn weighted(samples: Samples, rows: &Rows, bond: &Bond, hints: &Hints) -> Matrix {
    let mut values = samples.values.scale_columns(&rows.weights);
    let sizes: Vec<f64> = (0..values.rows()).map(|column| norm(values.row(column))).collect();
    let log_sizes: Vec<f64> =
        sizes.iter().zip(&samples.log_scales).map(|(size, log_scale)| size.ln() + log_scale).collect();
    let relative = |logs: &[f64]| {
        let largest = logs.iter().copied().fold(f64::MIN, f64::max);
        logs.iter().map(|log| (log - largest).exp()).collect::<Vec<f64>>()
    };
    let inherited = bond.pivots.iter().chain(&bond.reserves).zip(&log_sizes);
    let mut wanted =
        relative(&inherited.map(|(pivot, log_size)| log_size + pivot.weight.ln()).collect::<Vec<_>>());
    let total = norm(&wanted).max(1.0);
    scale(&mut wanted, 1.0 / total);
    wanted.extend(hints.urged.iter().map(|(_, share)| (share / hints.urged.len() as f64).sqrt()));
    let plain = &relative(&log_sizes)[wanted.len()..];
    wanted.extend(plain.iter().map(|size| size / (plain.len() as f64).sqrt()));
    for (column, (wanted, size)) in wanted.iter().zip(sizes).enumerate() {
        scale(values.row_mut(column), if size > 0.0 { wanted / size } else { 0.0 });
    }
    values
}

fn row_masses(values: &Matrix) -> Vec<f64> {
    let mut masses = vec![f64::MIN_POSITIVE; values.columns()];
    for column in 0..values.rows() {
        masses.iter_mut().zip(values.row(column)).for_each(|(mass, value)| *mass += value * value);
    }
    masses
}

impl Bond {
    /// Weighs each pivot by the norm of its interpolating function, draws the reserves, and returns the
    /// interpolant of the rows without their weights.
    fn weigh(&mut self, interpolant: Matrix, rows: &Rows, masses: &[f64], rng: &mut ChaCha8Rng) -> Matrix {
        let chosen_weights: Vec<f64> = self.pivots.iter().map(|pivot| pivot.weight).collect();
        self.pivots.iter_mut().enumerate().for_each(|(k, pivot)| pivot.weight *= norm(interpolant.row(k)));

        let chances: Vec<f64> = masses.iter().map(|mass| mass.powf(RESERVE_POWER)).collect();
        let total: f64 = chances.iter().sum();
        let count = self.appetite().max(self.pivots.len() / 2 + FEWEST_FOR_HUNGRY);
        let reserve = |_| {
            let row = weighted_choice(&chances, rng);
            // No reserve stands for more than all the rows.
            let stands_for = (total / (chances[row] * count as f64)).min(chances.len() as f64);
            Pivot { weight: rows.weights[row] * stands_for.sqrt(), ..rows.pivot(row) }
        };
        self.reserves = (0..count).map(reserve).collect();

        let inverses: Vec<f64> = rows.weights.iter().map(|weight| 1.0 / weight).collect();
        interpolant.scale_rows(&chosen_weights).scale_columns(&inverses)
    }
}

impl Pass {
    /// The Legendre coefficients, and each bond's relative singular values.
    pub fn into_rounded_train(mut self, meshes: &[Mesh], truncation: Truncation) -> (Train, Vec<Vec<f64>>) {
        if !self.forward {
            self.at_nodes.reverse();
        }
        let core = |(values, mesh): (&Matrix, &Mesh)| {
            let core = Core::from_tall(values.t().to_matrix(), mesh.size());
            let core = core.mapped(mesh.projector(&mesh.quadrature()).view());
            if self.forward { core } else { core.mirrored() }
        };
        let train = Train::new(self.at_nodes.par_iter().zip(meshes).map(core).collect());
        let twos = (self.log_scale / std::f64::consts::LN_2).round().max(i32::MIN.into());
        let size = Wide::new((self.log_scale - twos * std::f64::consts::LN_2).exp(), twos as i64);
        round(&train.scaled(size), self.forward, truncation)
    }
}
