//! A train of sites, and its algebra.

use ftt_dense::Matrix;
use rustc_hash::FxHashMap;

use super::compress::compressed;
use super::site::{Entry, Site};
use super::term::{Action, Atom, masked_product};
use crate::error::Result;
use crate::field::{Field, Program};
use crate::limits;

/// A site is evaluated by dense products once one place in this many is filled, unless it has fewer places
/// than `SMALL_SITE`. Both chosen by trial.
const DENSE_FROM_ONE_IN: usize = 8;
const SMALL_SITE: usize = 2000;

#[derive(Clone, Debug)]
pub struct Separated {
    pub sites: Vec<Site>,
}

impl Separated {
    pub(super) fn compressed(sites: Vec<Site>) -> Self {
        Self { sites: compressed(sites) }
    }

    pub fn max_rank(&self) -> usize {
        self.sites.iter().map(|site| site.right).fold(1, usize::max)
    }

    pub(super) fn check_rank(rank: usize) -> Result<()> {
        limits::check("the rank of a formula", rank as f64, limits::FORMULA_RANK)
    }

    pub fn plus(&self, other: &Self) -> Result<Self> {
        let last = self.sites.len() - 1;
        let sites = self.sites.iter().zip(&other.sites).enumerate().map(|(axis, (site, other))| {
            let (rows, columns) =
                (if axis == 0 { 0 } else { site.left }, if axis == last { 0 } else { site.right });
            let moved = |e: &Entry| Entry {
                left: e.left + rows,
                atom: e.atom + site.atoms.len(),
                right: e.right + columns,
                ..*e
            };
            let entries = site.entries.iter().copied().chain(other.entries.iter().map(moved)).collect();
            let atoms = [&site.atoms[..], &other.atoms].concat();
            Site { left: other.left + rows, right: other.right + columns, atoms, entries }.tidied()
        });
        let sum = Self::compressed(sites.collect());
        Self::check_rank(sum.max_rank()).map(|()| sum)
    }

    /// The pointwise product, with actions joined.
    pub fn times(&self, other: &Self) -> Result<Self> {
        let pairs = || self.sites.iter().zip(&other.sites);
        Self::check_rank(pairs().map(|(site, other)| site.right * other.right).fold(1, usize::max))?;
        let factors: f64 =
            pairs().map(|(site, other)| site.entries.len() as f64 * other.entries.len() as f64).sum();
        limits::check("the number of factors in a product", factors, limits::FACTORS)?;
        let mut products = FxHashMap::default();
        let sites = pairs().map(|(site, other)| {
            let (mut atoms, mut scales) = (Vec::new(), Vec::new());
            for (a, b) in site.atoms.iter().flat_map(|a| other.atoms.iter().map(move |b| (a, b))) {
                let product: &Field =
                    products.entry((a.function.key(), b.function.key())).or_insert_with(|| {
                        masked_product(vec![(a.function.clone(), 1.0), (b.function.clone(), 1.0)])
                    });
                atoms.push(Atom { function: product.clone(), action: a.action.and(b.action) });
                scales.push(f64::from(!product.is_zero()));
            }
            let entries =
                site.entries.iter().flat_map(|a| other.entries.iter().map(move |b| (a, b))).map(|(a, b)| {
                    let atom = a.atom * other.atoms.len() + b.atom;
                    let (left, right) = (a.left * other.left + b.left, a.right * other.right + b.right);
                    Entry { left, atom, right, value: a.value * b.value * scales[atom] }
                });
            Site {
                left: site.left * other.left,
                right: site.right * other.right,
                entries: entries.collect(),
                atoms,
            }
            .tidied()
        });
        Ok(Self::compressed(sites.collect()))
    }

    /// With the derivatives moved from the unknown to the test function.
    pub fn transposed(&self) -> Self {
        let mut transposed = self.clone();
        for atom in transposed.sites.iter_mut().flat_map(|site| &mut site.atoms) {
            std::mem::swap(&mut atom.action.trial, &mut atom.action.test);
        }
        transposed
    }

    /// The values at points, with `weight` standing for each axis's actions.
    pub(super) fn values(&self, points: &[f64], weight: impl Fn(usize, Action) -> f64) -> Vec<f64> {
        let dimension = self.sites.len();
        let count = points.len() / dimension;
        let mut rows = Matrix::from_fn(1, count, |_, _| 1.0);
        for (axis, site) in self.sites.iter().enumerate() {
            let coordinates: Vec<f64> = points[axis..].iter().step_by(dimension).copied().collect();
            let atoms = Program::new(&site.functions()).run(&coordinates, 1);
            if DENSE_FROM_ONE_IN * site.entries.len()
                > (site.left * site.atoms.len() * site.right).max(SMALL_SITE)
            {
                let weights: Vec<f64> = site.atoms.iter().map(|atom| weight(axis, atom.action)).collect();
                let core = site.core(&Matrix::identity(weights.len()).scale_rows(&weights));
                rows = core.carry(&rows.t().to_matrix(), &atoms.t().to_matrix()).t().to_matrix();
                continue;
            }
            let mut next = Matrix::zeros(site.right, count);
            for entry in &site.entries {
                let value = entry.value * weight(axis, site.atoms[entry.atom].action);
                let factors = rows.row(entry.left).iter().zip(atoms.row(entry.atom));
                next.row_mut(entry.right)
                    .iter_mut()
                    .zip(factors)
                    .for_each(|(sum, (a, b))| *sum += value * a * b);
            }
            rows = next;
        }
        rows.into_data()
    }
}
