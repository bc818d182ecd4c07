//! The factors of a singular value decomposition.

use crate::Matrix;

/// `left · diag(values) · right`, with the values in decreasing order.
pub struct Svd {
    pub left: Matrix,
    pub values: Vec<f64>,
    pub right: Matrix,
}

impl Svd {
    /// The least rank, one at least, whose discarded values have a norm within `error`.
    pub fn rank_within(&self, error: f64) -> usize {
        let (mut rank, mut discarded) = (self.values.len(), 0.0f64);
        while rank > 1 && discarded.hypot(self.values[rank - 1]) <= error {
            rank -= 1;
            discarded = discarded.hypot(self.values[rank]);
        }
        rank
    }

    pub fn truncated(self, rank: usize) -> Self {
        let left = self.left.view().column_range(0..rank).to_matrix();
        Self {
            left,
            values: self.values[..rank].to_vec(),
            right: self.right.view().row_range(0..rank).to_matrix(),
        }
    }
}
