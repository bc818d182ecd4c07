//! The observed entries of a grid, by fibres along the last axis: nine bytes an entry.

use ftt_core::{Domain, Error, Field};
use ftt_dense::{Matrix, add_scaled};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::settings::finite_values;

/// A slab has about this many grid points, so that its moments stay in cache.
const SLAB_POINTS: usize = 100_000;

/// The fibres of a run of *stems*. A stem is an index for each axis but the last two.
pub struct Slab {
    pub stems: std::ops::Range<usize>,
    /// The number observed on each fibre.
    counts: Vec<u8>,
    nodes: Vec<u8>,
    values: Vec<f64>,
}

/// Observes each grid point with probability `share`.
pub fn observe(
    target: &Field,
    domain: &Domain,
    nodes: usize,
    share: f64,
    seed: u64,
) -> Result<Vec<Slab>, Error> {
    let dimension = domain.dimension();
    let (stems, step) = (nodes.pow(dimension as u32 - 2), (SLAB_POINTS / (nodes * nodes)).max(1));
    let grids: Vec<_> = domain.sides().iter().map(|side| side.breakpoints(nodes - 1)).collect();
    let slab = |index: usize| {
        let (stems, mut rng) = (index * step..stems.min((index + 1) * step), ChaCha8Rng::seed_from_u64(seed));
        rng.set_stream(1 + index as u64);
        let mut slab = Slab { counts: Vec::new(), nodes: Vec::new(), values: Vec::new(), stems };
        let (mut points, mut point) = (Vec::new(), vec![0.0; dimension]);
        let mut gap = || ((1.0 - rng.random::<f64>()).ln() / (1.0 - share).ln()) as usize;
        let mut next = gap();
        for fibre in slab.stems.start * nodes..slab.stems.end * nodes {
            (0..dimension - 1).rev().fold(fibre, |rest, axis| {
                point[axis] = grids[axis][rest % nodes];
                rest / nodes
            });
            let before = slab.nodes.len();
            while next < nodes {
                point[dimension - 1] = grids[dimension - 1][next];
                points.extend(&point);
                slab.nodes.push(next as u8);
                next = next.saturating_add(1 + gap());
            }
            next -= nodes;
            slab.counts.push((slab.nodes.len() - before) as u8);
        }
        slab.nodes.shrink_to_fit();
        slab.values = finite_values(target, &points, dimension)?;
        Ok(slab)
    };
    (0..stems.div_ceil(step)).into_par_iter().map(slab).collect()
}

impl Slab {
    fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let mut entries = self.nodes.iter().zip(&self.values);
        for (fibre, &count) in self.counts.iter().enumerate() {
            entries.by_ref().take(count.into()).for_each(|(&node, &value)| visit(fibre, node.into(), value));
        }
    }

    /// Each fibre's sum of the last core's moments, `[node] × [moment]`, the last `linear` of them times the value.
    pub fn gather(&self, moments: &Matrix, linear: usize) -> Matrix {
        let mut sums = Matrix::zeros(self.counts.len(), moments.columns());
        self.for_each(|fibre, node, value| add_moment(sums.row_mut(fibre), moments.row(node), linear, value));
        sums
    }

    /// The other way: each node's sum of the fibres' moments.
    pub fn scatter(&self, moments: &Matrix, linear: usize, nodes: usize) -> Matrix {
        let mut sums = Matrix::zeros(nodes, moments.columns());
        self.for_each(|fibre, node, value| add_moment(sums.row_mut(node), moments.row(fibre), linear, value));
        sums
    }
}

#[inline(always)]
fn add_moment(sum: &mut [f64], moment: &[f64], linear: usize, value: f64) {
    let split = moment.len() - linear;
    add_scaled(&mut sum[..split], 1.0, &moment[..split]);
    add_scaled(&mut sum[split..], value, &moment[split..]);
}
