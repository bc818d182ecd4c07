//! The observed entries of a grid, by fibres along the last axis: nine bytes an entry.

use ftt_core::{Domain, Error, Field};
use ftt_dense::{Matrix, add_scaled};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::settings::finite_values;

/// A slab has about this many grid points, so that its moments stay in cache.
const SLAB_POINTS: usize = 100_000;

/// The entries of `R Rᵀ` and of `v R`.
pub fn moment_count(rank: usize) -> usize {
    rank * rank + rank
}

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
    /// Adds a row of `moments` to one of `count` sums for each entry. `route` takes the entry's fibre and node
    /// to the two rows. The last `rank` numbers of a row are multiplied by the entry's value.
    fn accumulate(
        &self,
        moments: &Matrix,
        rank: usize,
        count: usize,
        route: impl Fn(usize, usize) -> [usize; 2],
    ) -> Matrix {
        let mut sums = Matrix::zeros(count, moments.columns());
        // The commonest ranks are constants, so that the loops over a row unroll.
        match rank {
            2 => self.add_moments(moments.data(), 2, sums.data_mut(), route),
            3 => self.add_moments(moments.data(), 3, sums.data_mut(), route),
            _ => self.add_moments(moments.data(), rank, sums.data_mut(), route),
        }
        sums
    }

    #[inline(always)]
    fn add_moments(
        &self,
        moments: &[f64],
        rank: usize,
        sums: &mut [f64],
        route: impl Fn(usize, usize) -> [usize; 2],
    ) {
        let (split, width, mut first) = (rank * rank, moment_count(rank), 0);
        for (fibre, &count) in self.counts.iter().enumerate() {
            let entries = first..first + usize::from(count);
            first = entries.end;
            for (&node, &value) in self.nodes[entries.clone()].iter().zip(&self.values[entries]) {
                let [from, to] = route(fibre, node.into());
                let (moment, sum) = (&moments[from * width..][..width], &mut sums[to * width..][..width]);
                add_scaled(&mut sum[..split], 1.0, &moment[..split]);
                add_scaled(&mut sum[split..], value, &moment[split..]);
            }
        }
    }

    /// Each fibre's sum of the last core's moments, `[node] × [moment]`.
    pub fn gather(&self, moments: &Matrix, rank: usize) -> Matrix {
        self.accumulate(moments, rank, self.counts.len(), |fibre, node| [node, fibre])
    }

    /// The other way: each node's sum of the fibres' moments.
    pub fn scatter(&self, moments: &Matrix, rank: usize, nodes: usize) -> Matrix {
        self.accumulate(moments, rank, nodes, |fibre, node| [fibre, node])
    }
}
