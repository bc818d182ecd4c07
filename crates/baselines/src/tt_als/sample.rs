//! The observed entries of a grid, by planes of the last two axes: ten bytes an entry.

use ftt_core::{Domain, Error, Field};
use ftt_dense::{Matrix, add_scaled, vectorised};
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
    /// The fibres of a stem, which run along the last axis.
    fibres_per_stem: usize,
    /// The number observed on each stem.
    counts: Vec<u16>,
    /// Each entry's fibre within its stem, and its node on that fibre.
    places: Vec<[u8; 2]>,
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
    let plane: Vec<[u8; 2]> = (0..nodes * nodes).map(|k| [(k / nodes) as u8, (k % nodes) as u8]).collect();
    let log_chance_of_a_miss = (1.0 - share).ln();
    let slab = |index: usize| {
        let stems = index * step..stems.min((index + 1) * step);
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(1 + index as u64);
        let mut gap = || ((1.0 - rng.random::<f64>()).ln() / log_chance_of_a_miss) as usize;
        let mut next = gap();
        let mut counts = Vec::new();
        let mut places = Vec::new();
        for _ in stems.clone() {
            let before = places.len();
            while let Some(&place) = plane.get(next) {
                places.push(place);
                next = next.saturating_add(1).saturating_add(gap());
            }
            next -= plane.len();
            counts.push((places.len() - before) as u16);
        }
        places.shrink_to_fit();
        let mut slab = Slab { stems, fibres_per_stem: nodes, counts, places, values: Vec::new() };
        slab.values = slab.read(target, &grids)?;
        Ok(slab)
    };
    (0..stems.div_ceil(step)).into_par_iter().map(slab).collect()
}

impl Slab {
    /// The entries of each stem.
    fn runs(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.counts.iter().scan(0, |end, &count| {
            *end += usize::from(count);
            Some(*end - usize::from(count)..*end)
        })
    }

    /// The target's values at the entries.
    fn read(&self, target: &Field, grids: &[Vec<f64>]) -> Result<Vec<f64>, Error> {
        let dimension = grids.len();
        let (stem_grids, plane_grids) = grids.split_at(dimension - 2);
        let mut points = vec![0.0; self.places.len() * dimension];
        for (mut stem, run) in self.stems.clone().zip(self.runs()) {
            let points = &mut points[run.start * dimension..run.end * dimension];
            for (axis, grid) in stem_grids.iter().enumerate().rev() {
                let coordinate = grid[stem % grid.len()];
                points.chunks_exact_mut(dimension).for_each(|point| point[axis] = coordinate);
                stem /= grid.len();
            }
        }
        for (point, &[fibre, node]) in points.chunks_exact_mut(dimension).zip(&self.places) {
            point[dimension - 2] = plane_grids[0][usize::from(fibre)];
            point[dimension - 1] = plane_grids[1][usize::from(node)];
        }
        finite_values(target, &points, dimension)
    }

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
        vectorised(
            #[inline(always)]
            || match rank {
                2 => self.add_moments(moments.data(), 2, sums.data_mut(), route),
                3 => self.add_moments(moments.data(), 3, sums.data_mut(), route),
                _ => self.add_moments(moments.data(), rank, sums.data_mut(), route),
            },
        );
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
        let split = rank * rank;
        let width = moment_count(rank);
        // One loop over a whole stem: a loop for each fibre would end where no processor can guess.
        for (stem, run) in self.runs().enumerate() {
            for (&[fibre, node], &value) in self.places[run.clone()].iter().zip(&self.values[run]) {
                let [from, to] = route(stem * self.fibres_per_stem + usize::from(fibre), node.into());
                let (moment, sum) = (&moments[from * width..][..width], &mut sums[to * width..][..width]);
                add_scaled(&mut sum[..split], 1.0, &moment[..split]);
                add_scaled(&mut sum[split..], value, &moment[split..]);
            }
        }
    }

    /// Each fibre's sum of the last core's moments, `[node] × [moment]`.
    pub fn gather(&self, moments: &Matrix, rank: usize) -> Matrix {
        self.accumulate(moments, rank, self.counts.len() * self.fibres_per_stem, |fibre, node| [node, fibre])
    }

    /// The other way: each node's sum of the fibres' moments.
    pub fn scatter(&self, moments: &Matrix, rank: usize, nodes: usize) -> Matrix {
        self.accumulate(moments, rank, nodes, |fibre, node| [fibre, node])
    }
}
