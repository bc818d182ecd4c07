//! One core of a separated train.

use ftt_dense::{Matrix, add_scaled};
use ftt_train::Core;
use rustc_hash::FxHashMap;

use super::eliminate::sum_or_zero;
use super::term::Atom;
use crate::field::Field;

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub left: usize,
    pub atom: usize,
    pub right: usize,
    pub value: f64,
}

/// One axis: the matrix `Σ value · atom` at `[left][right]`.
#[derive(Clone, Debug)]
pub struct Site {
    pub left: usize,
    pub right: usize,
    pub atoms: Vec<Atom>,
    pub entries: Vec<Entry>,
}

impl Site {
    pub(super) fn single(function: Field) -> Self {
        let entries = vec![Entry { left: 0, atom: 0, right: 0, value: 1.0 }];
        Self { left: 1, right: 1, atoms: vec![Atom::plain(function)], entries }
    }

    pub(super) fn identity(rank: usize) -> Self {
        let entries = (0..rank).map(|k| Entry { left: k, atom: 0, right: k, value: 1.0 }).collect();
        Self { left: rank, right: rank, entries, ..Self::single(1.0.into()) }
    }

    /// Merges equal atoms and equal places, and drops what is zero or unused.
    pub(super) fn tidied(mut self) -> Self {
        let mut atoms = Vec::new();
        let mut indices = FxHashMap::default();
        let mut renamed = vec![None; self.atoms.len()];
        self.entries.retain(|entry| entry.value != 0.0);
        for entry in &mut self.entries {
            let atom = &self.atoms[entry.atom];
            entry.atom = *renamed[entry.atom].get_or_insert_with(|| {
                *indices.entry(atom.key()).or_insert_with(|| {
                    atoms.push(atom.clone());
                    atoms.len() - 1
                })
            });
        }
        self.entries.sort_by_key(|entry| (entry.left, entry.right, entry.atom));
        self.entries.dedup_by(|next, kept| {
            let same = (next.left, next.right, next.atom) == (kept.left, kept.right, kept.atom);
            if same {
                kept.value = sum_or_zero(kept.value, next.value);
            }
            same
        });
        self.entries.retain(|entry| entry.value != 0.0);
        Self { atoms, ..self }
    }

    pub fn functions(&self) -> Vec<Field> {
        self.atoms.iter().map(|atom| atom.function.clone()).collect()
    }

    /// The core of numbers, given a row of them for each atom.
    pub fn core(&self, rows: &Matrix) -> Core {
        let mut blocks = Matrix::zeros(self.left * self.right, rows.columns());
        for entry in &self.entries {
            add_scaled(
                blocks.row_mut(entry.left * self.right + entry.right),
                entry.value,
                rows.row(entry.atom),
            );
        }
        Core::from_features(blocks.t(), self.left)
    }
}
