//! Several eigenvectors in one train, and how their eigenvalues' errors are measured.

use ftt_dense::View;

use crate::train::{Bases, Core, Reduced, Train, Truncation};

/// Stacking and unstacking round only to remove the ranks that are exactly redundant.
const STACKING: Truncation = Truncation::to(1e-13);
const UNSTACKING: Truncation = Truncation::to(1e-14);

/// An eigenvalue below this share of the next one counts as zero, and has no relative error of its own.
const NEAR_ZERO: f64 = 1e-4;

/// The block format of Dolgov, Khoromskij, Oseledets and Savostyanov (2014).
#[derive(Clone)]
pub struct Modes {
    /// Its first core has a feature for each mode; the others are the axes'.
    pub(super) block: Train,
    /// Those that the axes' cores are written in.
    pub(super) bases: Bases,
    /// In increasing order; empty before the first sweep.
    pub eigenvalues: Vec<f64>,
}

impl Modes {
    /// From rounded trains, one at least.
    pub fn new(modes: &[Reduced], eigenvalues: Vec<f64>) -> Self {
        let bases = Reduced::common_bases(&modes.iter().collect::<Vec<_>>());
        let label = |(index, mode): (usize, &Reduced)| {
            labelled(mode.in_bases(&bases).into_owned(), unit(modes.len(), index))
        };
        let add =
            |sum: Train, term: Train| Train::combination(&[(1.0, &sum), (1.0, &term)]).rounded(STACKING);
        let block = modes.iter().enumerate().map(label).reduce(add).unwrap_or_else(|| modes[0].train.clone());
        Self { block, bases, eigenvalues }
    }

    pub fn count(&self) -> usize {
        self.block.cores[0].size
    }

    pub fn max_rank(&self) -> usize {
        self.block.max_rank()
    }

    /// `Σ weights_k · mode_k`
    pub(super) fn mixture(&self, weights: &[f64]) -> Train {
        let mixing = View::new(weights, 1, weights.len()).times(self.block.cores[0].tall());
        let mut cores = self.block.cores[1..].to_vec();
        cores[0] = cores[0].after(mixing.view());
        Train { cores, exponent: self.block.exponent }
    }

    /// A train with the axes' sizes and the block's ranks, for counting memory.
    pub(super) fn shape(&self) -> Train {
        self.mixture(&unit(self.count(), 0))
    }

    /// One mode, rounded.
    pub fn mode(&self, index: usize) -> Reduced {
        Reduced {
            bases: self.bases.clone(),
            train: self.mixture(&unit(self.count(), index)).rounded(UNSTACKING),
        }
    }

    /// What each eigenvalue's error is measured against: its size or, near zero, the next distinct one's.
    /// `gap` is the usual distance between eigenvalues, and stands in where there is no next one.
    pub fn error_scales(eigenvalues: &[f64], gap: f64) -> Vec<f64> {
        let scale = |(k, value): (usize, &f64)| {
            let mut sizes = eigenvalues[k..].iter().map(|next| next.abs());
            let next = sizes.find(|&size| size > NEAR_ZERO * gap).unwrap_or(gap);
            if value.abs() < NEAR_ZERO * next.min(gap) { next } else { value.abs() }
        };
        eigenvalues.iter().enumerate().map(scale).collect()
    }

    /// The largest relative change among the first `wanted` eigenvalues; NaN if any is.
    pub fn change([old, new]: [&[f64]; 2], wanted: usize, gap: f64) -> f64 {
        let pairs = old.iter().zip(new).zip(Self::error_scales(new, gap)).take(wanted);
        let changes = pairs.map(|((old, new), scale)| ((old - new) / scale).abs());
        changes.reduce(|a, b| if a < b || b.is_nan() { b } else { a }).unwrap_or(f64::INFINITY)
    }
}

fn unit(size: usize, index: usize) -> Vec<f64> {
    (0..size).map(|k| f64::from(k == index)).collect()
}

/// `train` in the block format, with a weight for each mode.
pub(super) fn labelled(mut train: Train, weights: Vec<f64>) -> Train {
    train.cores.insert(0, Core::new(1, weights.len(), 1, weights));
    train
}
