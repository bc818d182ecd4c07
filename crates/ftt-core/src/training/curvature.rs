//! The directions in which a loss is stiff, from the gradients that Adam sees.
//!
//! The gradient `G` of a layer's weights has a covariance near `⟨G Gᵀ⟩ ⊗ ⟨Gᵀ G⟩ / ⟨|G|²⟩`, which is large
//! where the loss is stiff. Both optimisers do better in its eigenvectors.

use ftt_dense::{Matrix, View, multiply_into, scale, symmetric_eigen};

/// The eigenvectors are found again after this many gradients.
const REFRESH: usize = 10;

const DECAY: f64 = 0.99;

struct Layer {
    /// Running sums of `G Gᵀ` and `Gᵀ G`.
    moments: [Matrix; 2],
    vectors: [Matrix; 2],
}

/// With no layers, its basis is that of the parameters.
pub struct Curvature {
    layers: Vec<Layer>,
    gradients: usize,
}

impl Curvature {
    /// The parameters are matrices of these shapes, one after another.
    pub fn new(shapes: &[[usize; 2]]) -> Self {
        let layer = |shape: &[usize; 2]| Layer {
            moments: shape.map(|size| Matrix::zeros(size, size)),
            vectors: shape.map(Matrix::identity),
        };
        Self { layers: shapes.iter().map(layer).collect(), gradients: 0 }
    }

    /// `variances` has one for each eigenvector, and follows them when they change.
    pub fn observe(&mut self, gradient: &[f64], variances: &mut [f64]) {
        let mut first = 0;
        for Layer { moments, vectors } in &mut self.layers {
            let [rows, columns] = moments.each_ref().map(Matrix::rows);
            let (own, variances) = (
                View::new(&gradient[first..][..rows * columns], rows, columns),
                &mut variances[first..][..rows * columns],
            );
            first += rows * columns;
            for (moment, factor) in moments.iter_mut().zip([own, own.t()]) {
                scale(moment.data_mut(), DECAY);
                multiply_into(moment.data_mut(), true, 1.0, factor, factor.t());
            }
            if self.gradients.is_multiple_of(REFRESH) {
                let [left, right] = [0, 1].map(|side| {
                    let old = std::mem::replace(&mut vectors[side], symmetric_eigen(moments[side].view()).1);
                    let mut shares = old.t().times(vectors[side].view());
                    shares.data_mut().iter_mut().for_each(|cosine| *cosine *= *cosine);
                    shares
                });
                let half = left.t().times(View::new(variances, rows, columns));
                multiply_into(variances, false, 1.0, half.view(), right.view());
            }
        }
        self.gradients += 1;
    }

    /// Takes a vector to the eigenvectors' basis, or back from it.
    pub fn turn(&self, mut vector: &mut [f64], back: bool) {
        for Layer { vectors, .. } in &self.layers {
            let ([left, right], own);
            [left, right] = vectors.each_ref().map(|side| if back { side.t() } else { side.view() });
            (own, vector) = vector.split_at_mut(left.rows() * right.rows());
            let half = left.t().times(View::new(own, left.rows(), right.rows()));
            multiply_into(own, false, 1.0, half.view(), right);
        }
    }
}

/// A guess at the inverse Hessian, up to a factor.
pub struct Preconditioner {
    pub curvature: Curvature,
    /// One for each eigenvector; or none, for the identity.
    pub factors: Vec<f64>,
}

impl Preconditioner {
    pub fn apply(&self, vector: &mut [f64]) {
        self.curvature.turn(vector, false);
        vector.iter_mut().zip(&self.factors).for_each(|(entry, factor)| *entry *= factor);
        self.curvature.turn(vector, true);
    }
}
