//! Removes the states of a separated train that are combinations of others.
//!
//! Rounding in L² would be wrong here. A well in a potential can have no L² weight to speak of in forty
//! dimensions and still move the ground state. So a state goes only if every one of its entries cancels,
//! which does not depend on how atoms or states are scaled. This is the delinearisation of Hubig, McCulloch and
//! Schollwöck (2017), by elimination.

use ftt_dense::Matrix;
use rustc_hash::FxHashMap;

use super::eliminate::{independent_rows, sum_or_zero};
use super::site::{Entry, Site};

/// From entries whose `right` counts up to `states`: the independent states' entries, renumbered, and
/// the weights `[kept] × [state]`. One state is always kept.
pub fn reduce_states(entries: &[Entry], states: usize) -> (Vec<Entry>, Matrix) {
    let mut slots = Vec::new();
    let mut indices = FxHashMap::default();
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

/// One pass each way.
pub fn compressed(sites: Vec<Site>) -> Vec<Site> {
    mirrored(reduced(mirrored(reduced(sites))))
}

fn mirrored(mut sites: Vec<Site>) -> Vec<Site> {
    sites.reverse();
    for site in &mut sites {
        std::mem::swap(&mut site.left, &mut site.right);
        site.entries.iter_mut().for_each(|entry| std::mem::swap(&mut entry.left, &mut entry.right));
    }
    sites
}

fn reduced(mut sites: Vec<Site>) -> Vec<Site> {
    for axis in 1..sites.len() {
        let site = &sites[axis - 1];
        if site.right == 1 {
            continue;
        }
        let (entries, weights) = reduce_states(&site.entries, site.right);
        let rank = weights.rows();
        if rank == site.right {
            continue;
        }
        sites[axis - 1] = Site { right: rank, entries, ..site.clone() }.tidied();
        let next = &sites[axis];
        let weights = &weights;
        let spread = |&e: &Entry| {
            (0..rank).map(move |left| Entry { left, value: e.value * weights[(left, e.left)], ..e })
        };
        let entries = next.entries.iter().flat_map(spread).filter(|entry| entry.value != 0.0).collect();
        sites[axis] = Site { left: rank, right: next.right, atoms: next.atoms.clone(), entries }.tidied();
    }
    sites
}
