//! Lower ranks and a smaller basis on each axis, in one sweep: the sequential truncation of Vannieuwenhoven, Vandebril
//! and Meerbergen (2012).

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use ftt_dense::{Matrix, norm, svd};

use super::span::{Leeway, Span};
use super::{Basis, Core, Reduced, Train, Truncation};

/// A step may always drop this share of the norm, which is the rounding of the steps before it.
const NOISE: f64 = 4e-15;

/// A new basis takes this share of its allowance, so that like axes find it good enough too.
const NEW_BASIS_SHARE: f64 = 0.5;

/// A new basis, with the core in it, must need at most this share of the core's numbers.
const WORTHWHILE_SIZE: f64 = 0.75;

/// An axis does not borrow a basis of which it could do without this share.
const IDLE_SHARE: f64 = 0.34;

pub struct Compact {
    /// Rounded.
    pub reduced: Reduced,
    /// Each bond's singular values, relative to their norm.
    pub spectra: Vec<Vec<f64>>,
    /// The distance from the whole train, relative to its norm.
    pub error: f64,
}

/// Each step projects what the steps before it left, so the losses are orthogonal and their squares add.
struct Budget {
    allowed: f64,
    lost: f64,
    steps_left: usize,
    noise: f64,
}

impl Budget {
    /// An even share of what is still unspent, or for a step that must be exact, only the noise.
    fn allowance(&mut self, is_exact: bool) -> f64 {
        let unspent = (self.allowed.powi(2) - self.lost.powi(2)).max(0.0);
        let share = (unspent / self.steps_left as f64).sqrt();
        self.steps_left -= 1;
        if is_exact { self.noise } else { share.max(self.noise) }
    }

    fn spend(&mut self, lost: f64) {
        self.lost = self.lost.hypot(lost);
    }
}

impl Train {
    /// For a rounded train that is not zero, and a relative `error`. Axes of one of the `kinds` have the same features,
    /// and may share a basis. The `exact` axes and the bonds between them lose nothing, so where the train is zero for
    /// some of their indices, it stays so.
    ///
    /// One sweep from the last axis, in O(d n r² (r + k)) for bases of `k` functions. It copies one core at a time.
    pub fn compacted(&self, error: f64, kinds: &[usize], exact: Range<usize>) -> Compact {
        let dimension = self.cores.len();
        let size = norm(&self.cores[dimension - 1].data);
        let mut budget =
            Budget { allowed: error * size, lost: 0.0, steps_left: 2 * dimension - 1, noise: NOISE * size };
        let mut latest_bases = HashMap::new();
        let mut bases = Vec::new();
        let mut cores = Vec::new();
        let mut carry = Matrix::identity(1);
        for (axis, core) in self.cores.iter().enumerate().rev() {
            // All the other cores are orthonormal, so this one's errors are the train's.
            let mut centre = core.before(carry.view());
            let allowance = budget.allowance(exact.contains(&axis));
            let reduced = borrowed(&centre, latest_bases.get(&kinds[axis]), allowance)
                .or_else(|| in_new_basis(&centre, allowance));
            bases.push(reduced.map(|Projection { basis, core, lost }| {
                budget.spend(lost);
                centre = core;
                latest_bases.insert(kinds[axis], basis.clone());
                basis
            }));
            if axis > 0 {
                let factors = svd(centre.flat());
                let rank = factors.rank_within(budget.allowance(exact.start < axis && axis < exact.end));
                budget.spend(norm(&factors.values[rank..]));
                let kept = factors.truncated(rank);
                carry = kept.left.scale_columns(&kept.values);
                centre = Core::from_flat(kept.right, centre.size);
            }
            cores.push(centre);
        }
        cores.reverse();
        let (train, spectra) =
            Self { cores, exponent: self.exponent }.rounded_with_spectra(Truncation::to(0.0));
        let reduced = Reduced { bases: bases.into_iter().rev().collect(), train };
        Compact { reduced, spectra, error: budget.lost / size }
    }
}

/// A core in a basis.
struct Projection {
    basis: Basis,
    core: Core,
    /// The norm of what the basis does not hold. It is measured, since a difference of squares would cancel.
    lost: f64,
}

impl Projection {
    fn new(whole: &Core, basis: Basis) -> Self {
        let core = whole.mapped(basis.t());
        let mut rest = whole.data.clone();
        core.add_mapped(-1.0, basis.view(), &mut rest);
        Self { basis, core, lost: norm(&rest) }
    }
}

fn borrowed(centre: &Core, basis: Option<&Basis>, allowance: f64) -> Option<Projection> {
    let projection = Projection::new(centre, basis?.clone());
    let by_function = projection.core.by_feature();
    let first_idle = ((1.0 - IDLE_SHARE) * by_function.rows() as f64) as usize;
    let in_last = norm(&by_function.data()[first_idle * by_function.columns()..]);
    let fits = projection.lost <= allowance && projection.lost.hypot(in_last) > NEW_BASIS_SHARE * allowance;
    fits.then_some(projection)
}

/// Its functions are combinations of the core's fibres, so they keep whatever all those obey: continuity, a period,
/// or a zero at an end.
fn in_new_basis(centre: &Core, allowance: f64) -> Option<Projection> {
    let numbers_per_function = centre.size + centre.left * centre.right;
    let most = WORTHWHILE_SIZE * centre.data.len() as f64 / numbers_per_function as f64;
    let mut span = Span::empty(centre.size);
    let leeway = Leeway { error: NEW_BASIS_SHARE * allowance, weights: None };
    span.hold(centre.by_feature(), leeway, most as usize).ok().filter(|()| span.count() > 0)?;
    let projection = Projection::new(centre, Arc::new(span.functions.t().to_matrix()));
    (projection.lost <= allowance).then_some(projection)
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODES: usize = 40;

    /// `Σ_t 3^(−t) Π_i f(t, i, x_i)` on a grid.
    fn sum_of_products(dimension: usize, factor: impl Fn(f64, usize, f64) -> f64) -> Train {
        let on_grid = |t: f64, axis| (0..NODES).map(|j| factor(t, axis, j as f64 / NODES as f64)).collect();
        let term =
            |t: i32| Train::product((0..dimension).map(|axis| on_grid(t.into(), axis))).orthogonalised();
        let terms: Vec<(f64, Train)> = (0..16).map(|t| (3f64.powi(-t), term(t))).collect();
        let terms: Vec<(f64, &Train)> = terms.iter().map(|(weight, term)| (*weight, term)).collect();
        Train::combination(&terms).rounded(Truncation::to(0.0))
    }

    #[test]
    fn the_stated_error_is_the_distance_and_like_axes_share() {
        let train = sum_of_products(12, |t, _, x| x * (-t * x).exp());
        for error in [1e-4, 1e-7, 1e-10] {
            let compact = train.compacted(error, &[0; 12], 0..0);
            let distance = compact.reduced.expanded().distance(&train).share_of(train.norm());
            assert!(compact.error <= error && (distance / compact.error - 1.0).abs() < 1e-3, "{distance:e}");
            assert!(4 * compact.reduced.train.number_count() < train.number_count());
            let mut bases: Vec<_> = (0..12).filter_map(|axis| compact.reduced.bases.get(axis)).collect();
            bases.dedup_by(|a, b| Arc::ptr_eq(a, b));
            assert!((1..=4).contains(&bases.len()), "{} bases", bases.len());
            // Every fibre starts with a zero.
            assert!(bases.iter().all(|basis| norm(basis.row(0)) < 1e-4));
        }
    }

    #[test]
    fn unlike_axes_get_bases_of_their_own() {
        let train = sum_of_products(6, |t, axis, x| (9.0 * axis as f64 * x).cos() * (-t * x).exp());
        let compact = train.compacted(1e-7, &[0; 6], 0..0);
        assert!(compact.reduced.expanded().distance(&train).share_of(train.norm()) <= 1e-7);
        let [first, second] = [2, 3].map(|axis| compact.reduced.bases.get(axis).unwrap());
        assert!(!Arc::ptr_eq(first, second));
    }

    #[test]
    fn a_quadrant_of_zeros_on_exact_axes_stays() {
        // Odd terms vanish on the upper half of axis 1, and even ones on that of axis 2.
        let is_cut = |t: f64, axis: usize, x: f64| x >= 0.5 && axis == 2 - t as usize % 2;
        let train = sum_of_products(5, |t, axis, x| if is_cut(t, axis, x) { 0.0 } else { (-t * x).exp() });
        let in_quadrant = |exact: Range<usize>| {
            let mask = |axis| (0..NODES).map(move |j| f64::from(!(1..3).contains(&axis) || 2 * j >= NODES));
            let compact = train.compacted(1e-4, &[0; 5], exact).reduced.expanded();
            let masked = compact.map(|axis, core| core.clone().scale_features(&Vec::from_iter(mask(axis))));
            masked.norm().share_of(train.norm())
        };
        assert!(in_quadrant(1..3) < 1e-13 && in_quadrant(0..0) > 1e-9);
    }
}
