//! The smallest form of an expansion that keeps its accuracy, in L² and at points.

use std::ops::Range;

use quad::Domain;

use super::bases::kinds;
use super::{Allowance, Expansion, Trust, harm};

/// A train of fewer numbers than this, half a megabyte, keeps all its digits,
const SMALL: usize = 1 << 16;

/// and so does one that would keep more than this share of its numbers.
const WORTHWHILE_SIZE: f64 = 0.6;

/// After harm to a point, the next attempt has its error divided by the excess and by this,
const RETREAT: f64 = 2.0;

/// for this many attempts in all.
const ATTEMPTS: usize = 4;

impl Expansion {
    /// The same function and trust, with bases only if it would be large without them.
    pub fn simplest(self) -> Self {
        if self.plain_number_count() < SMALL { self.without_bases() } else { self.without_idle_bases() }
    }

    /// For a rounded train of polynomials: a much smaller one with its trust, and the error that this added.
    /// `None` if there is none, or no need.
    pub fn compacted(&self, allowance: &Allowance) -> Option<(Self, f64)> {
        let Allowance { domain, added_error, error, tolerance, .. } = *allowance;
        let size = self.train.rounded_norm();
        if self.number_count() < SMALL || size.is_zero() {
            return None;
        }
        // A union's train may be large outside the domain, and what it loses may all be inside.
        let share_inside =
            if domain.is_box() { 1.0 } else { self.squared_norm(domain).sqrt().share_of(size) };
        let kinds = kinds(&self.features);
        let mut aim = added_error;
        for _ in 0..ATTEMPTS {
            let compact = self.train.compacted(aim * share_inside, &kinds, split_axes(domain));
            let added = compact.error / share_inside;
            let trust = Trust::new(&compact.reduced.train, compact.spectra, error + added, tolerance);
            let mut smaller = Self::in_bases(&self.features, compact.reduced).without_idle_bases();
            smaller.trust = Some(trust);
            let is_worthwhile = smaller.number_count() as f64 <= WORTHWHILE_SIZE * self.number_count() as f64;
            if !(is_worthwhile && added <= added_error) {
                return None;
            }
            let excess = harm::worst_excess(self, &smaller, allowance);
            if excess <= 1.0 {
                return Some((smaller, added));
            }
            aim = aim.min(added) / (RETREAT * excess);
        }
        None
    }
}

/// From the first to the last axis along which a union's boxes differ. Its inner faces lie across these.
fn split_axes(domain: &Domain) -> Range<usize> {
    let is_split =
        |&axis: &usize| domain.cells().iter().any(|cell| cell.sides()[axis] != domain.sides()[axis]);
    let split: Vec<usize> = (0..domain.dimension()).filter(is_split).collect();
    split.first().zip(split.last()).map_or(0..0, |(&first, &last)| first..last + 1)
}
