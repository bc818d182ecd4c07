//! A sum of products of atoms, as a train of low rank.
//!
//! Read left to right, a term is waiting to start, or has a *suffix* of atoms still to come. Terms with one
//! suffix merge, and at each axis only the independent states are kept. The cost is the number of factors
//! plus, for each axis, the open suffixes times the rank squared. The states are those of the finite
//! automaton of Crosswhite and Bacon (2008).

use ftt_dense::Matrix;
use rustc_hash::FxHashMap;

use super::compress::reduce_states;
use super::{Atom, Entry, Separated, Site};
use crate::error::Result;

/// `coefficient · Π atom`, with each factor an axis and an index of an atom, in the order of the axes.
pub struct Monomial {
    pub coefficient: f64,
    pub factors: Vec<(usize, usize)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Suffix {
    axis: usize,
    atom: usize,
    rest: usize,
}

/// The index of the atom 1, and of the empty suffix.
const ONE: usize = 0;

/// `atoms[0]` must be the function 1.
pub fn train(monomials: &[Monomial], atoms: &[Atom], dimension: usize) -> Result<Separated> {
    let mut suffixes = vec![Suffix { axis: usize::MAX, atom: ONE, rest: ONE }];
    let mut indices = FxHashMap::default();
    let mut starts = vec![Vec::new(); dimension];
    for monomial in monomials {
        let whole = monomial.factors.iter().rev().fold(ONE, |rest, &(axis, atom)| {
            *indices.entry(Suffix { axis, atom, rest }).or_insert_with(|| {
                suffixes.push(Suffix { axis, atom, rest });
                suffixes.len() - 1
            })
        });
        starts[monomial.factors.first().map_or(0, |factor| factor.0)].push((whole, monomial.coefficient));
    }
    let last_start = starts.iter().rposition(|terms| !terms.is_empty()).unwrap_or(0);

    let mut open = Vec::new();
    let mut weights = Matrix::zeros(0, 0);
    let mut sites = Vec::new();
    for axis in 0..dimension {
        // The waiting state comes after the others.
        let waiting = weights.rows();
        let mut next_open = Vec::new();
        let mut states = FxHashMap::default();
        let mut entries = Vec::new();
        let mut advance = |left: usize, suffix: usize, value: f64| {
            let head = suffixes[suffix];
            let (atom, rest) = if head.axis == axis { (head.atom, head.rest) } else { (ONE, suffix) };
            let right = *states.entry(rest).or_insert_with(|| {
                next_open.push(rest);
                next_open.len() - 1
            });
            entries.push(Entry { left, atom, right, value });
        };
        for left in 0..waiting {
            let live = open.iter().zip(weights.row(left)).filter(|(_, weight)| **weight != 0.0);
            live.for_each(|(&suffix, &weight)| advance(left, suffix, weight));
        }
        starts[axis].iter().for_each(|&(suffix, coefficient)| advance(waiting, suffix, coefficient));

        let slots = (waiting + starts[axis].len()).min(entries.len());
        crate::limits::check(
            "the size of a formula's core",
            slots as f64 * next_open.len() as f64,
            crate::limits::FACTORS,
        )?;
        if axis + 1 < dimension {
            (entries, weights) = reduce_states(&entries, next_open.len());
        } else {
            weights = Matrix::identity(1);
        }
        open = next_open;
        if axis < last_start {
            entries.push(Entry { left: waiting, atom: ONE, right: weights.rows(), value: 1.0 });
        }
        let (left, right) =
            (waiting + usize::from(axis <= last_start), weights.rows() + usize::from(axis < last_start));
        Separated::check_rank(right)?;
        let site_atoms = entries.iter().map(|entry| atoms[entry.atom].clone()).collect();
        entries.iter_mut().enumerate().for_each(|(index, entry)| entry.atom = index);
        sites.push(Site { left, right, atoms: site_atoms, entries }.tidied());
    }
    Ok(Separated::compressed(sites))
}
