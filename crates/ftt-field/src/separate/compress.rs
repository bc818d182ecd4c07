//! Removes the states of a separated train that are combinations of others.
//!
//! Rounding in L² would be wrong here. A well in a potential can have no L² weight to speak of in forty
//! dimensions and still move the ground state. So a state goes only if every one of its entries cancels,
//! which does not depend on how atoms or states are scaled.

use ftt_dense::{Matrix, max_abs};
use rustc_hash::FxHashMap;

use super::{Entry, Separated, Site};

/// What is left of a cancellation, relative to its operands, when it counts as exact.
const CANCELLED: f64 = 1e-14;

pub fn sum_or_zero(a: f64, b: f64) -> f64 {
    if (a + b).abs() < CANCELLED * a.abs() { 0.0 } else { a + b }
}

/// Chooses rows of `vectors` that span the others: `vectors = weightsᵀ · vectors[chosen]`.
/// Gaussian elimination with complete pivoting, O(rank · size).
pub fn independent_rows(vectors: &Matrix) -> (Vec<usize>, Matrix) {
    let (count, length) = (vectors.rows(), vectors.columns());
    let inverse = |largest: f64| {
        if largest > 1e-300 {
            ftt_train::wide::shift(1.0, -ftt_train::wide::binary_exponent(largest))
        } else {
            1.0
        }
    };
    let scales: Vec<f64> = (0..count).map(|row| inverse(max_abs(vectors.row(row)))).collect();
    let work = vectors.clone().scale_rows(&scales);
    let column_size = |j: usize| (0..count).fold(0.0, |largest: f64, row| largest.max(work[(row, j)].abs()));
    let column_scales: Vec<f64> = (0..length).map(|j| inverse(column_size(j))).collect();
    let mut work = work.scale_columns(&column_scales);
    let mut operands = Matrix::from_fn(count, length, |i, j| work[(i, j)].abs());
    let filled: Vec<usize> =
        (0..count).map(|row| work.row(row).iter().filter(|&&entry| entry != 0.0).count()).collect();

    let (mut chosen, mut multipliers) = (Vec::new(), Vec::new());
    loop {
        let sizes: Vec<f64> = (0..count).map(|row| max_abs(work.row(row))).collect();
        let largest = max_abs(&sizes);
        // Among good pivots the sparsest row, so that a small term is not written as a difference of large ones.
        let good = (0..count).filter(|&row| sizes[row] > 0.0 && sizes[row] >= largest / 4.0);
        let Some(row) = good.min_by_key(|&row| filled[row]) else { break };
        let (pivot, pivot_operands) = (work.row(row).to_vec(), operands.row(row).to_vec());
        let column = pivot.iter().position(|entry| entry.abs() == sizes[row]).unwrap_or(0);
        let factors: Vec<f64> = (0..count).map(|other| work[(other, column)] / pivot[column]).collect();
        for (other, &factor) in factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
            for (j, (entry, size)) in work.row_mut(other).iter_mut().zip(operands.row_mut(other)).enumerate()
            {
                *size = size.max(factor.abs() * pivot_operands[j]);
                *entry -= factor * pivot[j];
                if entry.abs() <= CANCELLED * *size {
                    *entry = 0.0;
                }
            }
        }
        work.row_mut(row).fill(0.0);
        chosen.push(row);
        multipliers.push(factors);
    }
    for k in (0..chosen.len()).rev() {
        let (earlier, later) = multipliers.split_at_mut(k);
        for row in earlier {
            let factor = row[chosen[k]];
            if factor != 0.0 {
                row.iter_mut()
                    .zip(&later[0])
                    .for_each(|(entry, own)| *entry = sum_or_zero(*entry, -factor * own));
            }
        }
    }
    let weights =
        Matrix::from_fn(chosen.len(), count, |k, row| multipliers[k][row] * scales[chosen[k]] / scales[row]);
    (chosen, weights)
}

/// From entries whose `right` counts up to `states`: the independent states' entries, renumbered, and
/// the weights `[kept] × [state]`. One state is always kept.
pub fn reduce_states(entries: &[Entry], states: usize) -> (Vec<Entry>, Matrix) {
    let (mut slots, mut indices) = (Vec::new(), FxHashMap::default());
    let mut slot = |entry: &Entry| {
        *indices.entry((entry.left, entry.atom)).or_insert_with(|| {
            slots.push((entry.left, entry.atom));
            slots.len() - 1
        })
    };
    let columns: Vec<usize> = entries.iter().map(&mut slot).collect();
    let mut vectors = Matrix::zeros(states, slots.len());
    for (entry, column) in entries.iter().zip(columns) {
        vectors[(entry.right, column)] = sum_or_zero(vectors[(entry.right, column)], entry.value);
    }
    let (mut chosen, mut weights) = independent_rows(&vectors);
    if chosen.len() == states || vectors.data().iter().any(|value| !value.is_finite()) {
        (chosen, weights) = ((0..states).collect(), Matrix::identity(states));
    }
    let mut kept = Vec::new();
    for (right, &state) in chosen.iter().enumerate() {
        let filled = vectors.row(state).iter().zip(&slots).filter(|(value, _)| **value != 0.0);
        kept.extend(filled.map(|(&value, &(left, atom))| Entry { left, atom, right, value }));
    }
    (kept, if weights.rows() == 0 { Matrix::zeros(1, states) } else { weights })
}

impl Separated {
    pub(super) fn compressed(self) -> Self {
        self.reduced().mirrored().reduced().mirrored()
    }

    fn mirrored(mut self) -> Self {
        self.sites.reverse();
        for site in &mut self.sites {
            std::mem::swap(&mut site.left, &mut site.right);
            site.entries.iter_mut().for_each(|entry| std::mem::swap(&mut entry.left, &mut entry.right));
        }
        self
    }

    fn reduced(mut self) -> Self {
        for axis in 1..self.sites.len() {
            let site = &self.sites[axis - 1];
            if site.right == 1 {
                continue;
            }
            let (entries, weights) = reduce_states(&site.entries, site.right);
            let rank = weights.rows();
            if rank == site.right {
                continue;
            }
            self.sites[axis - 1] = Site { right: rank, entries, ..site.clone() }.tidied();
            let (next, weights) = (&self.sites[axis], &weights);
            let spread = |&e: &Entry| {
                (0..rank).map(move |left| Entry { left, value: e.value * weights[(left, e.left)], ..e })
            };
            let entries = next.entries.iter().flat_map(spread).filter(|entry| entry.value != 0.0).collect();
            self.sites[axis] =
                Site { left: rank, right: next.right, atoms: next.atoms.clone(), entries }.tidied();
        }
        self
    }
}
