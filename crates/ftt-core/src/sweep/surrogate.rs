//! A stand-in for an operator that couples its axes, whose cores' problems can be inverted directly.
//!
//! It is `Σ_k H_k ⊗ Π_{l≠k} M_l`, where `H_k` is the operator averaged over the other axes and `M_k` the
//! diffusion coefficient averaged likewise. That is exact when the coefficient is a product, whatever its
//! contrast. The average is taken in the smoothest function of each axis: in a rough one, such as the
//! solution may be, the parts are large and their sum need not be definite.

use std::sync::Arc;

use ftt_dense::{Matrix, View, cholesky, solve};
use ftt_field::Result;
use ftt_train::Core;

use super::frames::Projected;
use super::level::{Level, Spaces};
use super::local::KroneckerSum;
use super::mpo::{AxisMatrix, Block, Mpo, OperatorCore};

pub struct Surrogate {
    pub sum: Mpo,
    pub mass: Mpo,
}

fn first_entry(matrix: &AxisMatrix) -> f64 {
    match matrix {
        AxisMatrix::Diagonal(diagonal) => diagonal[0],
        AxisMatrix::Dense(matrix) => matrix[(0, 0)],
    }
}

/// For each axis, the operator with every other axis in its first function.
fn averages(operator: &Mpo) -> Vec<Matrix> {
    let carried = |known: &[f64], core: &OperatorCore, rightward: bool| {
        let mut next = vec![0.0; if rightward { core.right } else { core.left }];
        for block in &core.blocks {
            let (from, to) = if rightward { (block.left, block.right) } else { (block.right, block.left) };
            next[to] += known[from] * block.factor * first_entry(&block.matrix);
        }
        next
    };
    let mut rights = vec![vec![1.0]];
    operator.cores.iter().rev().for_each(|core| rights.push(carried(&rights[rights.len() - 1], core, false)));
    let mut left = vec![1.0];
    let average = |(core, right): (&OperatorCore, &Vec<f64>)| {
        let mut sum = Matrix::zeros(core.size, core.size);
        core.blocks.iter().for_each(|block| {
            block.matrix.add_to(left[block.left] * block.factor * right[block.right], &mut sum)
        });
        left = carried(&left, core, true);
        sum
    };
    operator.cores.iter().zip(rights.iter().rev().skip(1)).map(average).collect()
}

impl Surrogate {
    /// `None` if the operator is a Kronecker sum already.
    pub fn new(level: &Level, operator: &Mpo, spaces: &Spaces) -> Result<Option<Self>> {
        if level.setup.is_kronecker_sum {
            return Ok(None);
        }
        let weights = level
            .setup
            .diffusivity
            .iter()
            .map(|own| Ok(averages(&level.operator(own, Some(spaces), true)?)))
            .collect::<Result<Vec<_>>>()?;
        let (last, mut sum, mut mass) = (spaces.len() - 1, Vec::new(), Vec::new());
        for (axis, mut own) in averages(operator).into_iter().enumerate() {
            // An axis's mass stands beside the other axes' derivatives, so it takes their coefficient.
            let (size, weights) =
                (own.rows(), weights.get(usize::from(axis == 0)).or(weights.first()).map(|all| &all[axis]));
            let weight = weights
                .map_or(Matrix::identity(size), |own| own.clone().scale_rows(&vec![1.0 / own[(0, 0)]; size]));
            let (weight, mean) = (Arc::new(AxisMatrix::new(weight, 0.0)), own[(0, 0)]);
            // Every axis's average holds the mean, which belongs in the sum only once.
            weight.add_to(-mean * last as f64 / (last + 1) as f64, &mut own);
            let block = |left: usize, right: usize, matrix: &Arc<AxisMatrix>| Block {
                left,
                right,
                factor: 1.0,
                matrix: matrix.clone(),
            };
            let done = usize::from(axis < last);
            let mut blocks = vec![block(0, done, &Arc::new(AxisMatrix::new(own, 0.0)))];
            blocks.extend((axis < last).then(|| block(0, 0, &weight)));
            blocks.extend((axis > 0).then(|| block(1, done, &weight)));
            sum.push(OperatorCore { left: 1 + usize::from(axis > 0), right: 1 + done, size, blocks });
            mass.push(OperatorCore { left: 1, right: 1, size, blocks: vec![block(0, 0, &weight)] });
        }
        Ok(Some(Self {
            sum: Mpo { cores: sum, symmetric: operator.symmetric },
            mass: Mpo { cores: mass, symmetric: true },
        }))
    }
}

/// Changes of basis, one for each of a core's indices, that make the surrogate's masses identities.
pub struct Whitening {
    left: Matrix,
    middle: Option<Matrix>,
    right: Matrix,
}

fn inverse_factor(mass: &Matrix) -> Matrix {
    let identity = Matrix::identity(mass.rows());
    cholesky(mass.view()).map_or(identity.clone(), |factor| solve(factor.view(), identity.view()))
}

impl Whitening {
    /// Also returns the surrogate in those bases, where it is a Kronecker sum.
    pub fn new(sum: Projected, mass: Projected, shape: &Core) -> (Self, KroneckerSum) {
        let weight = &mass.core.blocks[0].matrix;
        let mut middle = Matrix::zeros(shape.size, shape.size);
        let is_plain = matches!(&**weight, AxisMatrix::Diagonal(entries) if entries.iter().all(|entry| (entry - 1.0).abs() < 1e-12));
        weight.add_to(1.0, &mut middle);
        let own = Self {
            left: inverse_factor(&mass.left[0]),
            middle: (!is_plain).then(|| inverse_factor(&middle)),
            right: inverse_factor(&mass.right[0]),
        };

        let turned = |factor: &Matrix, matrix: &Matrix| factor.times(matrix.view()).times(factor.t());
        let mut core = sum.core.clone();
        for block in &mut core.blocks {
            if Arc::ptr_eq(&block.matrix, weight) {
                block.matrix = Arc::new(AxisMatrix::Diagonal(vec![1.0; shape.size]));
            } else if let Some(factor) = &own.middle {
                middle.data_mut().fill(0.0);
                block.matrix.add_to(1.0, &mut middle);
                block.matrix = Arc::new(AxisMatrix::Dense(turned(factor, &middle)));
            }
        }
        let [left, right] = [(&own.left, sum.left), (&own.right, sum.right)]
            .map(|(factor, parts)| parts.iter().map(|part| turned(factor, part)).collect::<Vec<_>>());
        let model = KroneckerSum::new(
            Projected { left: &left, core: &core, right: &right },
            &Core::zeros(shape.left, shape.size, shape.right),
        );
        (own, model)
    }

    /// Applies `inverse`, which works in the whitened bases, to a load in the original ones.
    pub fn around(&self, load: &Core, inverse: impl Fn(&Core) -> Core) -> Core {
        let turned = |core: &Core, way: fn(&Matrix) -> View| {
            let outer = core.after(way(&self.left)).before(way(&self.right).t());
            match &self.middle {
                Some(middle) => outer.mapped(way(middle)),
                None => outer,
            }
        };
        turned(&inverse(&turned(load, Matrix::view)), Matrix::t)
    }
}
