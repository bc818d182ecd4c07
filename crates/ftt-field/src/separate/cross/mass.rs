//! Points drawn where a train has its mass and where it is likely to err, with their exact density.
//!
//! At each bond the train is `Σ σ_j L_j R_j`, with orthonormal functions on each side. What it lacks lies where the last
//! of those do, far out in its tails, so points are drawn from `(L_j R_j)²` for every `j`, whatever `σ_j`. Each side is
//! drawn one axis after another (Dolgov, Anaya-Izquierdo, Fox and Scheichl 2020), as constant on the cell round each node.

use std::sync::Arc;

use ftt_dense::{Matrix, Svd, dot, norm, scale, svd};
use ftt_train::Core;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::expansion::{Expansion, Features};
use crate::sample::weighted_choice;

/// The shares of the points that come from the train's square, from a pair of functions of some bond, and from
/// any cell of one axis between the first functions on each side, which shows a poor mesh. Chosen by trial.
const SHARES: [f64; 3] = [0.2, 0.6, 0.2];

/// Points that go through the cores together. Chosen by trial.
const BLOCK_POINTS: usize = 48;

/// Bond `b` lies before axis `b`. Cores hold values at the nodes, times the roots of their weights.
pub struct Mass {
    /// With orthonormal rows: from bond `b` on, they give its `R_j`.
    rightward: Vec<Core>,
    /// The same from the other end, last axis first. Its functions at a bond, times that bond's `turns`, are the `L_j`.
    leftward: Vec<Core>,
    /// `[j] × [function]`
    turns: Vec<Matrix>,
    /// The ends of each axis's cells.
    ends: Vec<Vec<f64>>,
}

/// Where a walk through some cores starts, and with which combination of the functions there.
struct Start {
    core: usize,
    row: Vec<f64>,
}

/// Some functions' values on a cell, scaled to norm 1, and the logarithm of their sum of squares.
type Scaled = (Vec<f64>, f64);

impl Mass {
    /// The train must be rounded.
    pub fn new(expansion: &Expansion) -> Self {
        let on_axis = |(core, features): (&Core, &Arc<Features>)| {
            let mesh = features.mesh();
            let rule = mesh.quadrature();
            let mut ends = vec![mesh.lower()];
            rule.weights.iter().for_each(|weight| ends.push(ends[ends.len() - 1] + weight * mesh.length()));
            ends[rule.weights.len()] = mesh.upper();
            (core.mapped(mesh.sample(&rule.nodes, 0).scale_rows(&rule.root_weights()).view()), ends)
        };
        let (cores, ends): (Vec<Core>, _) =
            expansion.train.cores.iter().zip(&expansion.features).map(on_axis).unzip();
        let mut carry = Matrix::identity(1);
        let mut turns = vec![Matrix::identity(1)];
        let mut rightward = Vec::new();
        for core in cores.iter().rev() {
            let Svd { left, values, right } = svd(core.before(carry.view()).flat());
            rightward.push(Core::from_flat(right, core.size));
            turns.push(left.t().to_matrix());
            carry = left.scale_columns(&values);
        }
        rightward.reverse();
        turns.reverse();
        Self { rightward, leftward: cores.iter().rev().map(Core::mirrored).collect(), turns, ends }
    }

    /// Later functions are drawn more often, since only they reach the edge of what the train holds.
    fn chances(&self, bond: usize) -> impl Iterator<Item = f64> {
        let rank = self.turns[bond].rows();
        (1..=rank).map(move |j| 2.0 * j as f64 / (rank * (rank + 1)) as f64)
    }

    pub fn draw(&self, count: usize, rng: &mut ChaCha8Rng) -> Vec<Vec<f64>> {
        let blocks: Vec<(usize, u64)> = (0..count)
            .step_by(BLOCK_POINTS)
            .map(|first| (BLOCK_POINTS.min(count - first), rng.random()))
            .collect();
        blocks
            .into_par_iter()
            .flat_map_iter(|(count, seed)| self.draw_block(count, &mut ChaCha8Rng::seed_from_u64(seed)))
            .collect()
    }

    fn draw_block(&self, count: usize, rng: &mut ChaCha8Rng) -> Vec<Vec<f64>> {
        let dimension = self.ends.len();
        let mut starts = |_| {
            let (left_bond, right_bond, j) = match weighted_choice(&SHARES, rng) {
                0 => (0, 0, 0),
                1 => {
                    let bond = rng.random_range(1..dimension);
                    (bond, bond, weighted_choice(&Vec::from_iter(self.chances(bond)), rng))
                }
                _ => {
                    let axis = rng.random_range(0..dimension);
                    (axis, axis + 1, 0)
                }
            };
            let unit = (0..self.turns[right_bond].rows()).map(|k| f64::from(k == j)).collect();
            (
                Start { core: dimension - left_bond, row: self.turns[left_bond].row(j).to_vec() },
                Start { core: right_bond, row: unit },
            )
        };
        let (to_left, to_right) = (0..count).map(&mut starts).unzip();
        let left_cells = walk(&self.leftward, to_left, rng);
        let right_cells = walk(&self.rightward, to_right, rng);
        let point = |(left, right): (&Vec<Option<usize>>, &Vec<Option<usize>>)| {
            let coordinate = |(axis, ends): (usize, &Vec<f64>)| {
                let cell = right[axis]
                    .or(left[dimension - 1 - axis])
                    .unwrap_or_else(|| rng.random_range(0..ends.len() - 1));
                ends[cell] + rng.random::<f64>() * (ends[cell + 1] - ends[cell])
            };
            self.ends.iter().enumerate().map(coordinate).collect()
        };
        left_cells.iter().zip(&right_cells).map(point).collect()
    }

    /// The logarithm of the density of the draws, relative to the uniform one.
    pub fn log_density(&self, point: &[f64]) -> f64 {
        let dimension = point.len();
        let mut cells = Vec::new();
        let mut log_volume = 0.0;
        for (&x, ends) in point.iter().zip(&self.ends) {
            let cell = ends.partition_point(|&end| end <= x).clamp(1, ends.len() - 1) - 1;
            log_volume += ((ends[cell + 1] - ends[cell]).max(f64::MIN_POSITIVE)
                / (ends[ends.len() - 1] - ends[0]))
                .ln();
            cells.push(cell);
        }
        let rights = functions(&self.rightward, &cells);
        cells.reverse();
        let mut lefts = functions(&self.leftward, &cells);
        lefts.reverse();

        let left = |bond: usize, j: usize| dot(self.turns[bond].row(j), &lefts[bond].0);
        let mut log_chance = SHARES[0].ln() + rights[0].1;
        for bond in 1..dimension {
            let pairs = self
                .chances(bond)
                .enumerate()
                .map(|(j, chance)| chance * (left(bond, j) * rights[bond].0[j]).powi(2));
            let chance = SHARES[1] / (dimension - 1) as f64 * pairs.sum::<f64>();
            log_chance = log_sum(log_chance, chance.ln() + lefts[bond].1 + rights[bond].1);
        }
        for (axis, ends) in self.ends.iter().enumerate() {
            let chance = SHARES[2] / (dimension * (ends.len() - 1)) as f64
                * (left(axis, 0) * rights[axis + 1].0[0]).powi(2);
            log_chance = log_sum(log_chance, chance.ln() + lefts[axis].1 + rights[axis + 1].1);
        }
        log_chance - log_volume
    }
}

/// For each start, the cells that it draws in the cores from there on.
fn walk(cores: &[Core], mut starts: Vec<Start>, rng: &mut ChaCha8Rng) -> Vec<Vec<Option<usize>>> {
    let mut cells = vec![vec![None; cores.len()]; starts.len()];
    for (index, core) in cores.iter().enumerate() {
        let walking: Vec<usize> = (0..starts.len()).filter(|&p| starts[p].core <= index).collect();
        if walking.is_empty() {
            continue;
        }
        let continued =
            Matrix::from_fn(walking.len(), core.left, |p, k| starts[walking[p]].row[k]).times(core.flat());
        for (row, &p) in walking.iter().enumerate() {
            let by_cell = continued.row(row);
            let masses: Vec<f64> = by_cell.chunks(core.right).map(sum_of_squares).collect();
            let cell = weighted_choice(&masses, rng);
            cells[p][index] = Some(cell);
            starts[p].row = scaled(by_cell[cell * core.right..][..core.right].to_vec()).0;
        }
    }
    cells
}

/// The functions that start at each bond, on one cell of each core.
fn functions(cores: &[Core], cells: &[usize]) -> Vec<Scaled> {
    let mut all: Vec<Scaled> = vec![(vec![1.0], 0.0)];
    for (core, cell) in cores.iter().zip(cells).rev() {
        let (later, log_later) = &all[all.len() - 1];
        let value = |k: usize| dot(&core.data[(k * core.size + cell) * core.right..][..core.right], later);
        let (values, log_square) = scaled((0..core.left).map(value).collect());
        all.push((values, log_square + log_later));
    }
    all.reverse();
    all
}

/// For rows too short to repay a vectorised kernel's dispatch.
fn sum_of_squares(values: &[f64]) -> f64 {
    let (quads, rest) = values.as_chunks::<4>();
    let sums = quads.iter().fold([0.0; 4], |sums, quad| std::array::from_fn(|k| sums[k] + quad[k] * quad[k]));
    sums.iter().sum::<f64>() + rest.iter().map(|value| value * value).sum::<f64>()
}

fn scaled(mut values: Vec<f64>) -> Scaled {
    let size = norm(&values).max(f64::MIN_POSITIVE);
    scale(&mut values, 1.0 / size);
    (values, 2.0 * size.ln())
}

/// `ln(eᵃ + eᵇ)`, of which one must be finite.
pub fn log_sum(a: f64, b: f64) -> f64 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

#[test]
fn the_density_is_that_of_the_draws() {
    use ftt_train::{Train, Truncation};

    let entries = |count: usize| (0..count).map(|k| ((k * k + count) as f64).cos()).collect();
    let cores =
        [(1, 3), (3, 2), (2, 1)].map(|(left, right)| Core::new(left, 4, right, entries(left * 4 * right)));
    let mesh = crate::axis::Mesh::uniform(&[0.0, 0.3, 2.0], 1);
    let mass = Mass::new(&Expansion::polynomial(
        vec![mesh; 3],
        Train::new(cores.into()).rounded(Truncation::to(0.0)),
    ));
    let points = mass.draw(100_000, &mut ChaCha8Rng::seed_from_u64(0));
    let weighted =
        |point: &Vec<f64>| point[0] * point[1] * point[2].powi(2) * (-mass.log_density(point)).exp();
    let mean = points.iter().map(weighted).sum::<f64>() / points.len() as f64;
    assert!((mean - 4.0 / 3.0).abs() < 0.05, "{mean}");
}
