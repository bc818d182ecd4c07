//! A stand-in for an operator that couples its axes, whose cores' problems can be inverted directly.
//!
//! It is `Σ_k H_k ⊗ Π_{l≠k} M_l`, where `H_k` is the operator averaged over the other axes and `M_k` the
//! diffusion coefficient averaged likewise. That is exact when the coefficient is a product, whatever its
//! contrast. The average is taken in the smoothest function of each axis: in a rough one, such as the
//! solution may be, the parts are large and their sum need not be definite.

use std::sync::Arc;

use ftt_dense::Matrix;

use crate::train::{AxisMatrix, Block, Mpo, OperatorCore};

pub struct Surrogate {
    pub sum: Mpo,
    /// `Π_k M_k`
    pub mass: Mpo,
}

impl Surrogate {
    /// `diffusivities` multiply by the diffusion coefficients of the first two axes: one if they are the same.
    pub fn new(operator: &Mpo, diffusivities: &[Mpo]) -> Self {
        let diffusivities: Vec<Vec<Matrix>> = diffusivities.iter().map(Mpo::averages).collect();
        let last = operator.cores.len() - 1;
        let (mut sum, mut mass) = (Vec::new(), Vec::new());
        for (axis, mut average) in operator.averages().into_iter().enumerate() {
            let size = average.rows();
            // An axis's mass stands beside the other axes' derivatives, so it takes their coefficient.
            let coefficient = diffusivities.get(usize::from(axis == 0)).or(diffusivities.first());
            let weight = coefficient.map(|axes| &axes[axis]).map_or(Matrix::identity(size), |matrix| {
                matrix.clone().scale_rows(&vec![1.0 / matrix[(0, 0)]; size])
            });
            let weight = Arc::new(AxisMatrix::new(weight, 0.0));
            // Every axis's average holds the mean, which belongs in the sum only once.
            weight.add_to(-average[(0, 0)] * last as f64 / (last + 1) as f64, &mut average);

            // State 0 waits for its `H`, and state `done` has had it.
            let block = |left: usize, right: usize, matrix: &Arc<AxisMatrix>| Block {
                left,
                right,
                factor: 1.0,
                matrix: matrix.clone(),
            };
            let done = usize::from(axis < last);
            let mut blocks = vec![block(0, done, &Arc::new(AxisMatrix::new(average, 0.0)))];
            blocks.extend((axis < last).then(|| block(0, 0, &weight)));
            blocks.extend((axis > 0).then(|| block(1, done, &weight)));
            sum.push(OperatorCore { left: 1 + usize::from(axis > 0), right: 1 + done, size, blocks });
            mass.push(OperatorCore { left: 1, right: 1, size, blocks: vec![block(0, 0, &weight)] });
        }
        Self {
            sum: Mpo { cores: sum, symmetric: operator.symmetric },
            mass: Mpo { cores: mass, symmetric: true },
        }
    }
}
