//! The terms of a core's operator that an iteration must see.
//!
//! A field of a hundred parameters has a hundred terms, and all but a few are small. A correction that is solved for
//! without those is as good as the iteration is asked to make it, and the next residual has them again.

use ftt_dense::{Matrix, norm};

use crate::sweep::frames::Projected;
use crate::train::{Block, OperatorCore};

/// With fewer terms there is little to save.
const LEAST_TERMS: usize = 12;

/// The terms that are left out come to this share of the largest. Their norms are overstated some five times.
const LEFT_OUT: f64 = 0.05;

pub struct MajorTerms {
    left: Vec<Matrix>,
    core: OperatorCore,
    right: Vec<Matrix>,
}

/// The norm of each matrix, in the basis that gives the `unit` one a diagonal of ones.
fn scaled_norms(matrices: &[Matrix], unit: usize) -> Vec<f64> {
    let scales: Vec<f64> = matrices[unit].diagonal().iter().map(|entry| entry.abs().sqrt().recip()).collect();
    matrices
        .iter()
        .map(|matrix| norm(matrix.clone().scale_rows(&scales).scale_columns(&scales).data()))
        .collect()
}

/// The matrices of the states that some of the `blocks` have, with those renumbered.
fn kept(matrices: &[Matrix], blocks: &mut [Block], state: fn(&mut Block) -> &mut usize) -> Vec<Matrix> {
    let (mut kept, mut numbers) = (Vec::new(), vec![None; matrices.len()]);
    for state in blocks.iter_mut().map(state) {
        *state = *numbers[*state].get_or_insert_with(|| {
            kept.push(matrices[*state].clone());
            kept.len() - 1
        });
    }
    kept
}

impl MajorTerms {
    /// `None` unless they are at most half of all.
    pub fn of(operator: Projected) -> Option<Self> {
        let blocks = &operator.core.blocks;
        if blocks.len() < LEAST_TERMS {
            return None;
        }
        let trace = |matrix: &Matrix| matrix.diagonal().iter().sum::<f64>();
        let middles: Vec<Matrix> = blocks.iter().map(|block| block.matrix.to_dense()).collect();
        let [lefts, rights] =
            [operator.left, operator.right].map(|side| Vec::from_iter(side.iter().map(trace)));
        let mean = |index: usize| {
            (blocks[index].factor
                * lefts[blocks[index].left]
                * trace(&middles[index])
                * rights[blocks[index].right])
                .abs()
        };
        let largest = (0..blocks.len()).max_by(|&a, &b| mean(a).total_cmp(&mean(b)))?;
        let lefts = scaled_norms(operator.left, blocks[largest].left);
        let rights = scaled_norms(operator.right, blocks[largest].right);
        let (middles, unit) =
            (scaled_norms(&middles, largest), blocks[largest].factor * (operator.core.size as f64).sqrt());
        let size = |(block, middle): (&Block, f64)| {
            (block.factor / unit * lefts[block.left] * middle * rights[block.right]).abs()
        };
        let mut sized: Vec<(f64, &Block)> = blocks.iter().zip(middles).map(size).zip(blocks).collect();
        sized.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut left_out = 0.0f64;
        let is_minor = |&(size, _): &(f64, &Block)| {
            left_out = left_out.hypot(size);
            left_out < LEFT_OUT
        };
        let mut major: Vec<Block> =
            sized.into_iter().skip_while(is_minor).map(|(_, block)| block.clone()).collect();
        if major.is_empty() || 2 * major.len() > blocks.len() {
            return None;
        }
        let left = kept(operator.left, &mut major, |block| &mut block.left);
        let right = kept(operator.right, &mut major, |block| &mut block.right);
        let core =
            OperatorCore { left: left.len(), right: right.len(), size: operator.core.size, blocks: major };
        Some(Self { left, core, right })
    }

    pub fn operator(&self) -> Projected<'_> {
        Projected { left: &self.left, core: &self.core, right: &self.right }
    }
}
