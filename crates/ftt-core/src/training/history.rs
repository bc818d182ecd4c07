//! The steps that L-BFGS remembers, and their estimate of the inverse Hessian.
//!
//! It is the two-loop recursion (Nocedal, 1980), with the products of steps and changes kept as in the compact
//! form (Byrd, Nocedal and Schnabel, 1994). No pair then waits for another, so threads can share the reading of
//! the history, which is nearly all of the cost. Their number changes no bit.

use std::collections::VecDeque;

use ftt_dense::{dot, max_abs, vectorised};
use rayon::prelude::*;

/// From this many parameters on, a history outgrows the caches, and is kept in single precision to halve the
/// reading. It only proposes directions: the sums, the line search and the loss are in double precision.
const SINGLE_FROM: usize = 2000;

/// The entries of a combination that one thread sums at a time: half of a first-level cache.
const STRIP: usize = 2048;

/// Independent sums in an inner product: enough to keep a processor's adders busy.
const LANES: usize = 16;

enum Entries {
    Double(Vec<f64>),
    Single(Vec<f32>),
}

/// A vector, as `scale` times entries that are within single precision's range.
struct Stored {
    entries: Entries,
    scale: f64,
}

/// Runs `$body` on the entries of either precision, with the widest instructions.
macro_rules! with_entries {
    ($stored:expr, $entries:ident => $body:expr) => {
        match &$stored.entries {
            Entries::Double($entries) => vectorised(
                #[inline(always)]
                || $body,
            ),
            Entries::Single($entries) => vectorised(
                #[inline(always)]
                || $body,
            ),
        }
    };
}

#[inline(always)]
fn mixed_dot<T: Copy + Into<f64>>(entries: &[T], vector: &[f64]) -> f64 {
    let (entries, last_entries) = entries.as_chunks::<LANES>();
    let (vector, last_of_vector) = vector.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (entries, vector) in entries.iter().zip(vector) {
        for lane in 0..LANES {
            sums[lane] += entries[lane].into() * vector[lane];
        }
    }
    let rest = last_entries.iter().zip(last_of_vector).map(|(&entry, other)| entry.into() * other);
    sums.iter().sum::<f64>() + rest.sum::<f64>()
}

#[inline(always)]
fn add_mixed<T: Copy + Into<f64>>(sum: &mut [f64], factor: f64, entries: &[T]) {
    for (sum, &entry) in sum.iter_mut().zip(entries) {
        *sum += factor * entry.into();
    }
}

impl Stored {
    /// The entries are ones, since the system hands over zeroed memory only when it is first written.
    fn new(size: usize) -> Self {
        let entries = if size < SINGLE_FROM {
            Entries::Double(vec![1.0; size])
        } else {
            Entries::Single(vec![1.0; size])
        };
        Self { entries, scale: 1.0 }
    }

    /// Also rounds `vector` to what was stored.
    fn store(&mut self, vector: &mut [f64]) {
        match &mut self.entries {
            Entries::Double(entries) => entries.copy_from_slice(vector),
            Entries::Single(entries) => {
                self.scale = max_abs(vector).max(f64::MIN_POSITIVE);
                let shrink = 1.0 / self.scale;
                for (entry, exact) in entries.iter_mut().zip(vector) {
                    *entry = (*exact * shrink) as f32;
                    *exact = self.scale * f64::from(*entry);
                }
            }
        }
    }

    fn dot(&self, vector: &[f64]) -> f64 {
        self.scale * with_entries!(self, entries => mixed_dot(entries, vector))
    }

    /// Adds `factor` times the entries from `first` on.
    fn add_to(&self, sum: &mut [f64], factor: f64, first: usize) {
        with_entries!(self, entries => add_mixed(sum, factor * self.scale, &entries[first..]));
    }
}

/// A step, and the change in the gradient over it.
struct Pair {
    step: Stored,
    change: Stored,
    /// Their inner product.
    curvature: f64,
    /// The change's inner products with earlier steps, latest first.
    overlaps: Vec<f64>,
}

pub struct History {
    /// Oldest first.
    pairs: VecDeque<Pair>,
    unused: Vec<Pair>,
    newest_change: Vec<f64>,
    /// The fewest pairs that are worth a thread.
    share: usize,
}

impl History {
    /// It takes all its memory now, so that a run which lacks it fails at once.
    pub fn new(size: usize, capacity: usize) -> Self {
        let pair = |_| Pair {
            step: Stored::new(size),
            change: Stored::new(size),
            curvature: 0.0,
            overlaps: Vec::with_capacity(capacity),
        };
        Self {
            pairs: VecDeque::with_capacity(capacity),
            unused: (0..capacity).map(pair).collect(),
            newest_change: vec![0.0; size],
            share: (16 * STRIP).div_ceil(size.max(1)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub fn clear(&mut self) {
        self.unused.extend(self.pairs.drain(..));
    }

    /// The last pair's change and curvature.
    pub fn newest(&self) -> Option<(&[f64], f64)> {
        self.pairs.back().map(|pair| (&self.newest_change[..], pair.curvature))
    }

    /// Passes over a pair whose curvature is not positive. [`apply`](Self::apply) must come before the next.
    pub fn remember(&mut self, step: &mut [f64], change: &mut [f64]) {
        let Some(mut pair) = self.unused.pop().or_else(|| self.pairs.pop_front()) else { return };
        pair.step.store(step);
        pair.change.store(change);
        pair.curvature = dot(step, change);
        pair.overlaps.clear();
        if pair.curvature > 0.0 {
            self.newest_change.copy_from_slice(change);
            self.pairs.push_back(pair);
        } else {
            self.unused.push(pair);
        }
    }

    /// Multiplies `vector` by the estimate that the pairs make of `first_guess`.
    pub fn apply(&mut self, vector: &mut [f64], first_guess: impl FnOnce(&mut [f64])) {
        // The newest change's overlaps are found here, while each step is in cache.
        let products = |pair: &Pair| (pair.step.dot(vector), pair.step.dot(&self.newest_change));
        let (mut weights, overlaps): (Vec<f64>, Vec<f64>) =
            self.pairs.par_iter().with_min_len(self.share).map(products).unzip();
        if let Some(newest) = self.pairs.back_mut() {
            newest.overlaps.clear();
            newest.overlaps.extend(overlaps.iter().rev().skip(1));
        }
        for (index, pair) in self.pairs.iter().enumerate().rev() {
            weights[index] /= -pair.curvature;
            let weight = weights[index];
            for (earlier, overlap) in weights[..index].iter_mut().rev().zip(&pair.overlaps) {
                *earlier += weight * overlap;
            }
        }
        self.combine(vector, &weights, |pair| &pair.change);
        first_guess(vector);

        let products: Vec<f64> =
            self.pairs.par_iter().with_min_len(self.share).map(|pair| pair.change.dot(vector)).collect();
        for (index, pair) in self.pairs.iter().enumerate() {
            let earlier = weights[..index].iter().rev().zip(&pair.overlaps);
            let from_earlier: f64 = earlier.map(|(weight, overlap)| weight * overlap).sum();
            weights[index] = -weights[index] - (products[index] + from_earlier) / pair.curvature;
        }
        self.combine(vector, &weights, |pair| &pair.step);
    }

    /// Adds a multiple of one `part` of each pair to `vector`.
    fn combine(&self, vector: &mut [f64], weights: &[f64], part: fn(&Pair) -> &Stored) {
        let strips = vector.len().div_ceil(STRIP);
        let strips = if strips > 1 { strips.next_multiple_of(rayon::current_num_threads()) } else { 1 };
        let length = vector.len().div_ceil(strips).max(1);
        vector.par_chunks_mut(length).enumerate().for_each(|(index, strip)| {
            for (pair, &weight) in self.pairs.iter().zip(weights) {
                part(pair).add_to(strip, weight, index * length);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use ftt_dense::{add_scaled, norm, scale};

    use super::*;

    /// BFGS's update as it is defined: `H = (I − ρ s yᵀ) H′ (I − ρ y sᵀ) + ρ s sᵀ`, from half the identity.
    fn by_definition(pairs: &[[Vec<f64>; 2]], mut vector: Vec<f64>) -> Vec<f64> {
        let Some(([step, change], earlier)) = pairs.split_last() else {
            scale(&mut vector, 0.5);
            return vector;
        };
        let along = dot(step, &vector) / dot(step, change);
        add_scaled(&mut vector, -along, change);
        let mut image = by_definition(earlier, vector);
        let back = dot(change, &image) / dot(step, change);
        add_scaled(&mut image, along - back, step);
        image
    }

    #[test]
    fn both_precisions_give_the_update_of_the_last_pairs_whatever_their_size() {
        for (size, unit, tolerance) in [(37, 1.0, 1e-13), (2 * STRIP + 5, 1e-60, 1e-6)] {
            let wave = |seed: usize| Vec::from_iter((0..size).map(|k| unit * ((k * k + seed) as f64).sin()));
            let mut history = History::new(size, 4);
            let mut pairs = Vec::new();
            for seed in 0..7 {
                let step: Vec<f64> =
                    wave(seed).iter().zip(wave(seed * seed)).rev().map(|(a, b)| a + 0.3 * b).collect();
                let change: Vec<f64> =
                    step.iter().enumerate().map(|(k, entry)| entry * (1 + k % 5) as f64).collect();
                history.remember(&mut step.clone(), &mut change.clone());
                pairs.push([step, change]);

                let mut got = wave(99);
                history.apply(&mut got, |vector| scale(vector, 0.5));
                let want = by_definition(&pairs[pairs.len().saturating_sub(4)..], wave(99));
                add_scaled(&mut got, -1.0, &want);
                assert!(norm(&got) < tolerance * norm(&want), "{size} parameters, pair {seed}");
            }
        }
    }
}
