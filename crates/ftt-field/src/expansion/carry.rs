//! The kernel of evaluation: a few points' vectors through one core, with a point in each SIMD lane.
//!
//! ```text
//!   forward:  out[b] = Σ_aj C[a, j, b] · (in[a] φ_j)        backward:  out[a] = Σ_jb C[a, j, b] · (φ_j in[b])
//! ```
//!
//! Each is a matrix product, O(m r²) a point, that never forms the core's value. A general product would spend as long
//! again on gathering and packing its operands.

use std::ops::Range;

use ftt_dense::Matrix;
use ftt_train::Core;
use pulp::{Arch, Simd, WithSimd};

/// A tile's sums stay in registers: this many SIMD vectors of points, for at most this many outputs.
const TILE_VECTORS: usize = 2;
const TILE_OUTPUTS: usize = 6;

/// Loads are quickest from a multiple of this many bytes.
const CACHE_LINE: usize = 64;

#[derive(Clone, Copy)]
pub enum Direction {
    /// From a core's left rank to its right.
    Forward,
    Backward,
}

pub struct Carry<'a> {
    pub direction: Direction,
    pub core: &'a Core,
    /// Those that are not zero at the points, and their values as `[feature] × [point]`.
    pub features: Range<usize>,
    pub values: &'a Matrix,
    /// The points' rows in `inputs` and `outputs`, which are `[point] × [rank]`.
    pub rows: &'a [usize],
    pub inputs: &'a Matrix,
    pub outputs: &'a mut Matrix,
    pub scratch: &'a mut Vec<f64>,
}

/// One number for each point of a tile.
type Lanes<S> = [<S as Simd>::f64s; TILE_VECTORS];

fn as_lanes<S: Simd>(numbers: &mut [f64]) -> &mut [Lanes<S>] {
    S::as_mut_simd_f64s(numbers).0.as_chunks_mut().0
}

impl Carry<'_> {
    pub fn run(self) {
        Arch::new().dispatch(self);
    }
}

impl WithSimd for Carry<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { direction, core, features, values, rows, inputs, outputs, scratch } = self;
        let width = size_of::<Lanes<S>>() / size_of::<f64>();
        let lengths =
            [inputs.columns(), features.len(), inputs.columns() * features.len(), outputs.columns()];
        scratch.resize(scratch.len().max(width * lengths.iter().sum::<usize>() + CACHE_LINE), 0.0);
        let start = scratch.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        let mut free = &mut scratch[start..];
        let [components, weights, pairs, sums] =
            lengths.map(|length| free.split_off_mut(..width * length).unwrap_or_default());

        // Lanes beyond the last point hold earlier numbers, whose results are not read.
        for (tile, rows) in rows.chunks(width).enumerate() {
            for (lane, &row) in rows.iter().enumerate() {
                components
                    .chunks_exact_mut(width)
                    .zip(inputs.row(row))
                    .for_each(|(lanes, &x)| lanes[lane] = x);
            }
            for (j, lanes) in weights.chunks_exact_mut(width).enumerate() {
                lanes.iter_mut().zip(&values.row(j)[tile * width..]).for_each(|(lane, &x)| *lane = x);
            }
            let [components, weights, pairs] = [&mut *components, weights, pairs].map(as_lanes::<S>);
            match direction {
                Direction::Forward => all_products(simd, components, weights, pairs),
                Direction::Backward => all_products(simd, weights, components, pairs),
            }
            let product = Product { simd, direction, core, features: features.clone(), pairs };
            let mut first = 0;
            for tiles_left in (1..=outputs.columns().div_ceil(TILE_OUTPUTS)).rev() {
                let count = (outputs.columns() - first).div_ceil(tiles_left);
                let sums = &mut as_lanes::<S>(sums)[first..first + count];
                match count {
                    1 => sums.copy_from_slice(&product.outputs::<1>(first)),
                    2 => sums.copy_from_slice(&product.outputs::<2>(first)),
                    3 => sums.copy_from_slice(&product.outputs::<3>(first)),
                    4 => sums.copy_from_slice(&product.outputs::<4>(first)),
                    5 => sums.copy_from_slice(&product.outputs::<5>(first)),
                    _ => sums.copy_from_slice(&product.outputs::<TILE_OUTPUTS>(first)),
                }
                first += count;
            }
            for (lane, &row) in rows.iter().enumerate() {
                outputs
                    .row_mut(row)
                    .iter_mut()
                    .zip(sums.chunks_exact(width))
                    .for_each(|(x, lanes)| *x = lanes[lane]);
            }
        }
    }
}

/// `products` is `[outer][inner]`.
#[inline(always)]
fn all_products<S: Simd>(simd: S, outer: &[Lanes<S>], inner: &[Lanes<S>], products: &mut [Lanes<S>]) {
    for (products, &first) in products.chunks_exact_mut(inner.len()).zip(outer) {
        for (product, second) in products.iter_mut().zip(inner) {
            for v in 0..TILE_VECTORS {
                product[v] = simd.mul_f64s(first[v], second[v]);
            }
        }
    }
}

/// The core's coefficients times one tile's products of components and features.
struct Product<'a, S: Simd> {
    simd: S,
    direction: Direction,
    core: &'a Core,
    features: Range<usize>,
    pairs: &'a [Lanes<S>],
}

impl<S: Simd> Product<'_, S> {
    /// The coefficients for one left index: `[feature][right]`.
    #[inline(always)]
    fn slice(&self, left: usize) -> &[f64] {
        let Core { size, right, ref data, .. } = *self.core;
        &data[(left * size + self.features.start) * right..][..self.features.len() * right]
    }

    #[inline(always)]
    fn add(&self, sum: &mut Lanes<S>, coefficient: f64, pair: Lanes<S>) {
        let coefficient = self.simd.splat_f64s(coefficient);
        for v in 0..TILE_VECTORS {
            sum[v] = self.simd.mul_add_e_f64s(coefficient, pair[v], sum[v]);
        }
    }

    /// `N` of them, from the `first`.
    #[inline(always)]
    fn outputs<const N: usize>(&self, first: usize) -> [Lanes<S>; N] {
        let mut sums = [[self.simd.splat_f64s(0.0); TILE_VECTORS]; N];
        let Core { left, size, right, ref data } = *self.core;
        match self.direction {
            Direction::Forward => {
                // A whole core's rows follow each other, and make one long run.
                let runs = if self.features.len() == size { 1 } else { left };
                for (a, pairs) in self.pairs.chunks_exact(self.pairs.len() / runs).enumerate() {
                    let mut at = (a * size + self.features.start) * right + first;
                    for &pair in pairs {
                        let coefficients = &data[at..at + N];
                        for k in 0..N {
                            self.add(&mut sums[k], coefficients[k], pair);
                        }
                        at += right;
                    }
                }
            }
            Direction::Backward => {
                let mut slices = [&data[..0]; N];
                for k in 0..N {
                    slices[k] = &self.slice(first + k)[..self.pairs.len()];
                }
                for (index, &pair) in self.pairs.iter().enumerate() {
                    for k in 0..N {
                        self.add(&mut sums[k], slices[k][index], pair);
                    }
                }
            }
        }
        sums
    }
}
