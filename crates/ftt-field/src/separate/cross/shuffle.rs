//! Random points that share their coordinates, so that a train's cores are formed once for several of them.
//!
//! Each group is a replicated Latin hypercube (McKay 1995): every axis has one level in each of its strata, and deals
//! the levels out to the points in its own random order. No two points need share more than a coordinate.

use ftt_dense::{Matrix, View, multiply_into};
use ftt_train::wide::shift;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::expansion::Expansion;

/// The points that share a level. With more, carrying them costs as much as forming the cores.
pub const SHARING: usize = 4;

/// Levels whose cores are formed in one product, which stays in cache. Chosen by trial.
const BLOCK_LEVELS: usize = 16;

#[derive(Clone, Default)]
struct Deal {
    levels: Vec<f64>,
    /// The points at each level in turn.
    holders: Vec<usize>,
}

pub struct Shuffle {
    axes: Vec<Deal>,
    pub points: Vec<Vec<f64>>,
}

impl Shuffle {
    pub fn new(dimension: usize) -> Self {
        Self { axes: vec![Deal::default(); dimension], points: Vec::new() }
    }

    /// Adds `SHARING · strata` points. `place` takes an axis and a uniform number in [0, 1] to a coordinate.
    pub fn add(&mut self, strata: usize, place: impl Fn(usize, f64) -> f64, rng: &mut ChaCha8Rng) {
        let group = self.points.len()..self.points.len() + SHARING * strata;
        self.points.resize(group.end, vec![0.0; self.axes.len()]);
        for (axis, deal) in self.axes.iter_mut().enumerate() {
            deal.holders.extend(group.clone());
            deal.holders[group.clone()].shuffle(rng);
            for (stratum, holders) in deal.holders[group.clone()].chunks(SHARING).enumerate() {
                let level = place(axis, (stratum as f64 + rng.random::<f64>()) / strata as f64);
                holders.iter().for_each(|&point| self.points[point][axis] = level);
                deal.levels.push(level);
            }
        }
    }

    /// The values at the points. The train must be rounded, which keeps the partial products in range.
    pub fn values(&self, expansion: &Expansion) -> Vec<f64> {
        let count = self.points.len();
        // Each point's partial product is in the row where the last axis dealt it.
        let mut products = Matrix::new(count, 1, vec![1.0; count]);
        let mut rows = Vec::from_iter(0..count);
        for ((deal, core), features) in self.axes.iter().zip(&expansion.train.cores).zip(&expansion.features)
        {
            let coefficients = core.by_feature();
            let basis = features.sample(&deal.levels, 0);
            let carry = |cores: &mut Vec<f64>, (block, next): (usize, &mut [f64])| {
                let first = block * BLOCK_LEVELS;
                let levels = first..deal.levels.len().min(first + BLOCK_LEVELS);
                cores.resize(levels.len() * coefficients.columns(), 0.0);
                multiply_into(cores, false, 1.0, basis.view().row_range(levels), coefficients.view());
                let holders = deal.holders[SHARING * first..].chunks(SHARING);
                let by_level =
                    cores.chunks(coefficients.columns()).zip(next.chunks_mut(SHARING * core.right));
                let mut held = vec![0.0; SHARING * core.left];
                for ((at_level, next), holders) in by_level.zip(holders) {
                    for (row, &point) in held.chunks_mut(core.left).zip(holders) {
                        row.copy_from_slice(products.row(rows[point]));
                    }
                    let at_level = View::new(at_level, core.left, core.right);
                    multiply_into(next, false, 1.0, View::new(&held, SHARING, core.left), at_level);
                }
            };
            let mut next = Matrix::zeros(count, core.right);
            let blocks = next.data_mut().par_chunks_mut(BLOCK_LEVELS * SHARING * core.right);
            blocks.enumerate().for_each_init(Vec::new, carry);
            products = next;
            deal.holders.iter().enumerate().for_each(|(row, &point)| rows[point] = row);
        }
        rows.iter().map(|&row| shift(products[(row, 0)], expansion.train.exponent)).collect()
    }
}

#[test]
fn the_values_are_those_at_the_points_and_every_stratum_is_visited() {
    use ftt_train::{Core, Train, Truncation};
    use rand::SeedableRng;

    let entries = |count: usize| (0..count).map(|k| 1e30 * ((k * k + count) as f64).cos()).collect();
    let core = |(left, right)| Core::new(left, 20, right, entries(left * 20 * right));
    let train = Train::new([(1, 19), (19, 2), (2, 1)].map(core).into()).rounded(Truncation::to(0.0));
    let expansion = Expansion::polynomial(vec![crate::axis::Mesh::uniform(&[0.0, 2.0], 19); 3], train);
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut shuffle = Shuffle::new(3);
    shuffle.add(50, |_, t| 2.0 * t, &mut rng);
    shuffle.add(3, |axis, t| 0.5 * axis as f64 + 0.1 * t, &mut rng);

    let expected = expansion.values(&shuffle.points.concat());
    let mut errors = shuffle.values(&expansion);
    ftt_dense::add_scaled(&mut errors, -1.0, &expected);
    assert!(ftt_dense::norm(&errors) < 1e-13 * ftt_dense::norm(&expected));
    for (axis, stratum) in (0..3).flat_map(|axis| (0..50).map(move |stratum| (axis, stratum))) {
        let inside = shuffle.points[..200].iter().filter(|point| (25.0 * point[axis]) as usize == stratum);
        assert_eq!(inside.count(), SHARING);
    }
}
