//! The squared error at scattered points, over the data's own sum of squares.

use ftt_dense::{add_scaled, dot, norm};
use ftt_engine::{Batch, Engine, Order};
use rayon::prelude::*;

use super::subnetworks::{Subnetworks, amplitude};
use crate::error::Result;
use crate::problem::Samples;
use crate::solution::Function;
use crate::training::{Objective, local};

/// Points in a block, whose cores stay in cache between the two passes.
const BLOCK: usize = 1440;

struct Block {
    batches: Vec<Box<dyn Batch>>,
    /// For each axis `[point][left, right]`: the cores, then their adjoints.
    cores: Vec<Vec<f64>>,
    /// For each bond, the product of the cores on its left at one point; and on its right.
    lefts: Vec<Vec<f64>>,
    rights: Vec<Vec<f64>>,
    targets: Vec<f64>,
    gradient: Vec<f64>,
    loss: f64,
}

pub struct DataLoss {
    subnetworks: Subnetworks,
    blocks: Vec<Block>,
    /// The factor in front of the networks, in units of the data's norm.
    scale: f64,
    size: f64,
}

impl DataLoss {
    pub fn new(
        subnetworks: Subnetworks,
        samples: &Samples,
        engine: Engine,
        parameters: &[f64],
    ) -> Result<Self> {
        let (sides, size) = (subnetworks.domain.sides(), norm(&samples.values).max(f64::MIN_POSITIVE));
        let outputs: usize = subnetworks.shapes.iter().map(|shape| shape.outputs).sum();
        let numbers =
            samples.values.len() as f64 * (outputs as f64 + 5.0 * parameters.len() as f64 / BLOCK as f64);
        crate::limits::check(
            "the memory for this rank and sample, in numbers,",
            numbers,
            crate::limits::NUMBERS,
        )?;
        let mut blocks = Vec::new();
        for (points, values) in samples.points.chunks(BLOCK * sides.len()).zip(samples.values.chunks(BLOCK)) {
            let mut batches = Vec::new();
            for (axis, &shape) in subnetworks.shapes.iter().enumerate() {
                let inputs: Vec<f64> =
                    points[axis..].iter().step_by(sides.len()).map(|&x| local(sides[axis], x)).collect();
                batches.push(engine.batch(shape, Order::Value)?);
                batches[axis].set_points(&inputs, None);
            }
            let cores =
                subnetworks.shapes.iter().map(|shape| vec![0.0; values.len() * shape.outputs]).collect();
            let lefts: Vec<_> = subnetworks.ranks.iter().map(|&rank| vec![1.0; rank]).collect();
            let (targets, gradient) =
                (values.iter().map(|value| value / size).collect(), vec![0.0; parameters.len()]);
            blocks.push(Block { batches, cores, rights: lefts.clone(), lefts, targets, gradient, loss: 0.0 });
        }
        let start = subnetworks.function(parameters, 1.0.into()).values(&samples.points)?;
        let length = crate::wide::Wide::from(norm(&start));
        let scale =
            amplitude(length * length, (dot(&start, &samples.values) / size).into(), 1.0.into()).to_f64();
        Ok(Self { subnetworks, blocks, scale, size })
    }
}

impl Block {
    fn evaluate(&mut self, subnetworks: &Subnetworks, parameters: &[f64], scale: f64) {
        let (ranks, dimension) = (&subnetworks.ranks, self.batches.len());
        for (axis, batch) in self.batches.iter_mut().enumerate() {
            batch.forward(&parameters[subnetworks.range(axis)], &mut self.cores[axis]);
        }
        self.loss = 0.0;
        for (point, target) in self.targets.iter().enumerate() {
            for axis in 0..dimension {
                let (known, rest) = self.lefts.split_at_mut(axis + 1);
                let (core, columns) =
                    (&self.cores[axis][point * ranks[axis] * ranks[axis + 1]..], ranks[axis + 1]);
                for (j, sum) in rest[0].iter_mut().enumerate() {
                    *sum = known[axis].iter().enumerate().map(|(i, left)| left * core[i * columns + j]).sum();
                }
            }
            let residual = scale * self.lefts[dimension][0] - target;
            self.loss += residual * residual;
            self.rights[dimension][0] = 2.0 * scale * residual;
            for axis in (0..dimension).rev() {
                let (rest, known) = self.rights.split_at_mut(axis + 1);
                let (core, columns) =
                    (&mut self.cores[axis][point * ranks[axis] * ranks[axis + 1]..], ranks[axis + 1]);
                for (i, (sum, left)) in rest[axis].iter_mut().zip(&self.lefts[axis]).enumerate() {
                    let row = core[i * columns..][..columns].iter_mut().zip(&known[0]);
                    *sum = row.map(|(entry, right)| std::mem::replace(entry, left * right) * right).sum();
                }
            }
        }
        for (axis, batch) in self.batches.iter_mut().enumerate() {
            let range = subnetworks.range(axis);
            batch.pull_back(&parameters[range.clone()], &self.cores[axis], &mut self.gradient[range]);
        }
    }
}

impl Objective for DataLoss {
    fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        self.blocks
            .par_iter_mut()
            .for_each(|block| block.evaluate(&self.subnetworks, parameters, self.scale));
        gradient.fill(0.0);
        self.blocks.iter().for_each(|block| add_scaled(gradient, 1.0, &block.gradient));
        self.blocks.iter().map(|block| block.loss).sum()
    }

    fn function(&self, parameters: &[f64]) -> Function {
        self.subnetworks.function(parameters, crate::wide::Wide::from(self.scale) * self.size)
    }
}
