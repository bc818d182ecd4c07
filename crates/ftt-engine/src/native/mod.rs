//! The CPU engine. A batch is cut into chunks by its size alone, threads take whole chunks, and the
//! chunks' sums are added in order, so the thread count never changes a bit.
//!
//! A pull-back recomputes its tile's activations. That is cheaper than fetching them from memory, unless the
//! batch is small: then it keeps those of the last forward pass.

mod chunk;
mod lanes;
mod product;
mod sincos;
mod tile;
mod weights;

use pulp::Arch;
use rayon::prelude::*;

use crate::{Batch, Order, Shape};
use chunk::{Chunk, TILE_POINTS, Task};
use lanes::lane_count;
use tile::Scratch;
use weights::{Padded, Weights};

const MAX_CHUNKS: usize = 32;

/// Less work than this, in points × streams, is not worth a thread.
const MIN_CHUNK_ROWS: usize = 1440;

/// A batch of values with at most this many units at all its points keeps its activations: under 2.5 MB.
const MOST_KEPT_UNITS: usize = 1 << 15;

pub struct NativeBatch {
    shape: Shape,
    order: Order,
    arch: Arch,
    weights: Weights,
    points: Vec<f64>,
    curvature: Vec<f64>,
    /// The rows and the targets.
    residuals: (Vec<f64>, Vec<f64>),
    chunk_points: usize,
    /// Each chunk's gradient and loss.
    sums: Vec<(Padded, f64)>,
    /// Each tile's activations. A small batch has them from its first pull-back on.
    kept: Vec<Scratch>,
    /// The parameters that they belong to; empty once they are used up.
    kept_for: Vec<f64>,
}

impl NativeBatch {
    pub fn new(shape: Shape, order: Order, arch: Arch) -> Self {
        let (points, curvature, residuals, sums) = Default::default();
        Self {
            shape,
            order,
            arch,
            weights: Weights::zeros(shape, lane_count(arch)),
            points,
            curvature,
            residuals,
            chunk_points: 1,
            sums,
            kept: Vec::new(),
            kept_for: Vec::new(),
        }
    }

    fn jet_length(&self) -> usize {
        self.shape.streams(self.order) * self.shape.outputs
    }

    fn count(&self) -> usize {
        self.points.len() / self.shape.inputs
    }

    fn run(&self, index: usize, task: Task, kept: &mut [Scratch]) -> f64 {
        let start = index * self.chunk_points * self.shape.inputs;
        let range = start..self.points.len().min(start + self.chunk_points * self.shape.inputs);
        let (points, curvature) = (&self.points[range.clone()], self.curvature.get(range));
        Chunk { shape: self.shape, order: self.order, weights: &self.weights, points, curvature }
            .run(self.arch, task, kept)
    }

    /// Pulls back the adjoint that `rows` gives, scaled by twice the residual if there are `targets`.
    fn reduce(
        &mut self,
        parameters: &[f64],
        rows: &[f64],
        targets: Option<&[f64]>,
        gradient: &mut [f64],
    ) -> f64 {
        assert_eq!(rows.len(), self.count() * self.jet_length());
        let has_activations = self.kept_for == parameters;
        self.kept_for.clear();
        let mut sums = std::mem::take(&mut self.sums);
        sums.resize_with(self.count().div_ceil(self.chunk_points), || {
            (Padded::zeros(self.shape, self.weights.layers.lanes), 0.0)
        });
        if !has_activations {
            self.weights.load(self.shape, parameters);
        }
        let mut kept = std::mem::take(&mut self.kept);
        let run = |index: usize, (gradient, loss): &mut (Padded, f64), kept: &mut [Scratch]| {
            gradient.clear();
            let first = index * self.chunk_points;
            let (rows, targets) = (&rows[first * self.jet_length()..], targets.map(|all| &all[first..]));
            *loss = self.run(index, Task::Backward { rows, targets, gradient }, kept);
        };
        if has_activations {
            run(0, &mut sums[0], &mut kept);
        } else {
            sums.par_iter_mut().enumerate().for_each(|(index, sum)| run(index, sum, &mut []));
        }
        if self.order == Order::Value && sums.len() == 1 && self.count() * self.shape.width <= MOST_KEPT_UNITS
        {
            kept.resize_with(self.count().div_ceil(TILE_POINTS), Scratch::default);
        }
        self.kept = kept;
        gradient.fill(0.0);
        sums.iter().for_each(|(part, _)| part.add_to(self.shape, gradient));
        self.sums = sums;
        self.sums.iter().map(|(_, loss)| loss).sum()
    }
}

impl Batch for NativeBatch {
    fn set_points(&mut self, points: &[f64], curvature: Option<&[f64]>) {
        points.clone_into(&mut self.points);
        self.kept.clear();
        self.kept_for.clear();
        self.curvature.clear();
        if self.order == Order::Second {
            self.curvature.extend(curvature.unwrap_or_default());
            self.curvature.resize(points.len(), 1.0);
        }
        let chunks =
            (self.count() * self.shape.streams(self.order)).div_ceil(MIN_CHUNK_ROWS).clamp(1, MAX_CHUNKS);
        self.chunk_points = self.count().div_ceil(chunks).max(1).next_multiple_of(TILE_POINTS);
    }

    fn forward(&mut self, parameters: &[f64], jets: &mut [f64]) {
        assert_eq!(jets.len(), self.count() * self.jet_length());
        self.weights.load(self.shape, parameters);
        if self.kept.is_empty() {
            jets.par_chunks_mut(self.chunk_points * self.jet_length()).enumerate().for_each(
                |(index, jets)| {
                    self.run(index, Task::Forward { jets }, &mut []);
                },
            );
        } else {
            let mut kept = std::mem::take(&mut self.kept);
            self.run(0, Task::Forward { jets }, &mut kept);
            self.kept = kept;
            parameters.clone_into(&mut self.kept_for);
        }
    }

    fn pull_back(&mut self, parameters: &[f64], adjoint: &[f64], gradient: &mut [f64]) {
        self.reduce(parameters, adjoint, None, gradient);
    }

    fn set_residuals(&mut self, rows: &[f64], targets: &[f64]) {
        self.residuals = (rows.to_vec(), targets.to_vec());
    }

    fn least_squares(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let (rows, targets) = std::mem::take(&mut self.residuals);
        let loss = self.reduce(parameters, &rows, Some(&targets), gradient);
        self.residuals = (rows, targets);
        loss
    }
}

#[cfg(test)]
fn instruction_levels() -> Vec<Arch> {
    let mut levels = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(pulp::x86::V3::try_new().map(Arch::V3));
    levels
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wave(length: usize) -> Vec<f64> {
        (0..length).map(|k| (1.7 * k as f64).sin() / 2.0).collect()
    }

    /// The jets, a pull-back and a least-squares gradient, end to end.
    fn everything(shape: Shape, order: Order, level: Arch) -> Vec<f64> {
        let (mut batch, parameters) = (NativeBatch::new(shape, order, level), wave(shape.parameter_count()));
        let rows = wave(31 * batch.jet_length());
        let (mut jets, mut pulled, mut gradient) = (rows.clone(), parameters.clone(), parameters.clone());
        batch.set_points(&wave(31 * shape.inputs), None);
        batch.forward(&parameters, &mut jets);
        batch.pull_back(&parameters, &rows, &mut pulled);
        batch.set_residuals(&rows, &wave(31));
        batch.least_squares(&parameters, &mut gradient);
        [jets, pulled, gradient].concat()
    }

    /// Each level pads its rows differently.
    #[test]
    fn instruction_levels_agree() {
        for shape in [Shape::new(3, 21, 2), Shape::new(5, 10, 1), Shape::new(1, 35, 9)] {
            for order in [Order::Value, Order::First, Order::Second] {
                let expected = everything(shape, order, Arch::Scalar);
                for level in instruction_levels() {
                    let mut pairs = everything(shape, order, level).into_iter().zip(&expected);
                    assert!(
                        pairs.all(|(a, b)| (a - b).abs() < 1e-11 * (1.0 + b.abs())),
                        "{shape:?} {order:?}"
                    );
                }
            }
        }
    }
}
