//! The squared error at scattered points, over the data's own sum of squares.
//!
//! A core depends on one coordinate, so its network need not run at every sample. It runs at the nodes of
//! many short panels, and the samples read the polynomials through them: ten times faster on 100,000
//! points, and the same to about 1e-13.

use ftt_dense::{Matrix, View, add_scaled, dot, max_abs, multiply_into, norm, solve};
use ftt_engine::{Batch, Engine, Order};
use ftt_field::expansion::local;
use ftt_field::{Result, limits};
use ftt_train::Wide;
use rayon::prelude::*;

use super::subnetworks::{Subnetworks, amplitude};
use crate::problem::Samples;
use crate::solution::Function;
use crate::training::Objective;

/// Nodes in a panel.
const NODES: usize = 10;
const MIN_PANELS: usize = 128;

/// The samples are cut into this many shares, whatever the number of threads.
const SHARES: usize = 4;

struct Axis {
    batch: Box<dyn Batch + Send>,
    /// The network at the nodes, `[panel][node][output]`; then its adjoint.
    values: Vec<f64>,
    /// `[panel][power][output]`
    table: Vec<f64>,
    gradient: Vec<f64>,
}

struct Share {
    /// `[point][axis]`: the panel, and the place in it on the scale of [−1, 1].
    places: Vec<(usize, f64)>,
    targets: Vec<f64>,
    /// The gradient in each axis's table.
    adjoints: Vec<Vec<f64>>,
    /// At one point: each core, the product on each bond's left, and two on the right.
    cores: Vec<Vec<f64>>,
    lefts: Vec<Vec<f64>>,
    rights: [Vec<f64>; 2],
    loss: f64,
}

pub struct DataLoss {
    subnetworks: Subnetworks,
    axes: Vec<Axis>,
    shares: Vec<Share>,
    /// From a panel's values to its coefficients.
    interpolation: Matrix,
    /// The factor in front of the networks, in units of the data's norm.
    scale: f64,
    size: f64,
}

fn powers(t: f64) -> [f64; NODES] {
    let mut powers = [1.0; NODES];
    (1..NODES).for_each(|k| powers[k] = if k == 1 { t } else { powers[k / 2] * powers[k - k / 2] });
    powers
}

impl DataLoss {
    pub fn new(
        subnetworks: Subnetworks,
        samples: &Samples,
        engine: Engine,
        parameters: &[f64],
    ) -> Result<Self> {
        let (sides, size) = (subnetworks.domain.sides(), norm(&samples.values).max(f64::MIN_POSITIVE));
        let frequencies = subnetworks
            .shapes
            .iter()
            .enumerate()
            .map(|(axis, shape)| max_abs(&parameters[subnetworks.range(axis)][..shape.width]));
        let panels = MIN_PANELS.max((8.0 * frequencies.fold(0.0, f64::max)) as usize);
        let outputs: usize = subnetworks.shapes.iter().map(|shape| shape.outputs).sum();
        limits::check(
            "the memory for this rank, in numbers,",
            panels as f64 * (NODES * (SHARES + 2) * outputs) as f64,
            limits::NUMBERS,
        )?;

        let nodes = (0..NODES).map(|k| (std::f64::consts::PI * (k as f64 + 0.5) / NODES as f64).cos());
        let vandermonde = Matrix::new(NODES, NODES, nodes.clone().flat_map(powers).collect());
        let inputs: Vec<f64> = (0..panels)
            .flat_map(|panel| nodes.clone().map(move |t| ((2 * panel + 1) as f64 + t) / panels as f64 - 1.0))
            .collect();
        let mut axes = Vec::new();
        for &shape in &subnetworks.shapes {
            let (mut batch, values) =
                (engine.batch(shape, Order::Value)?, vec![0.0; inputs.len() * shape.outputs]);
            batch.set_points(&inputs, None);
            axes.push(Axis {
                batch,
                table: values.clone(),
                values,
                gradient: vec![0.0; shape.parameter_count()],
            });
        }
        let place = |(&x, &side): (&f64, _)| {
            let along = (local(side, x) + 1.0) / 2.0 * panels as f64;
            let panel = (along as usize).min(panels - 1);
            (panel, 2.0 * (along - panel as f64) - 1.0)
        };
        let (count, ranks) = (samples.values.len().div_ceil(SHARES), &subnetworks.ranks);
        let shares = samples.points.chunks(count * sides.len()).zip(samples.values.chunks(count)).map(
            |(points, values)| Share {
                places: points.iter().zip(sides.iter().cycle()).map(place).collect(),
                targets: values.iter().map(|value| value / size).collect(),
                adjoints: axes.iter().map(|axis| axis.table.clone()).collect(),
                cores: subnetworks.shapes.iter().map(|shape| vec![0.0; shape.outputs]).collect(),
                lefts: ranks.iter().map(|&rank| vec![1.0; rank]).collect(),
                rights: [(); 2].map(|()| vec![0.0; ranks.iter().fold(1, |a, &b| a.max(b))]),
                loss: 0.0,
            },
        );
        let shares = shares.collect();
        let start = subnetworks.function(parameters, 1.0.into()).values(&samples.points)?;
        let length = Wide::from(norm(&start));
        let scale =
            amplitude(length * length, (dot(&start, &samples.values) / size).into(), 1.0.into()).to_f64();
        let interpolation = solve(vandermonde.view(), Matrix::identity(NODES).view());
        Ok(Self { subnetworks, axes, shares, interpolation, scale, size })
    }
}

impl Share {
    fn evaluate(&mut self, axes: &[&[f64]], ranks: &[usize], scale: f64) {
        let dimension = axes.len();
        self.loss = 0.0;
        self.adjoints.iter_mut().for_each(|adjoint| adjoint.fill(0.0));
        for (places, target) in self.places.chunks(dimension).zip(&self.targets) {
            for (axis, &(panel, t)) in places.iter().enumerate() {
                let (rows, columns, (known, rest)) =
                    (ranks[axis], ranks[axis + 1], self.lefts.split_at_mut(axis + 1));
                unrolled!(rows in [1, 2, 3], { unrolled!(columns in [1, 2, 3], {
                    let width = rows * columns;
                    let (table, core, powers) = (&axes[axis][panel * NODES * width..][..NODES * width], &mut self.cores[axis][..width], powers(t));
                    let (left, next) = (&known[axis][..rows], &mut rest[0][..columns]);
                    forward(table, &powers, left, core, next);
                }) });
            }
            let residual = scale * self.lefts[dimension][0] - target;
            self.loss += residual * residual;
            self.rights[0][0] = 2.0 * scale * residual;
            for (axis, &(panel, t)) in places.iter().enumerate().rev() {
                let (rows, columns, [right, next]) = (ranks[axis], ranks[axis + 1], &mut self.rights);
                unrolled!(rows in [1, 2, 3], { unrolled!(columns in [1, 2, 3], {
                    let width = rows * columns;
                    let adjoint = &mut self.adjoints[axis][panel * NODES * width..][..NODES * width];
                    backward(adjoint, &powers(t), [&self.lefts[axis][..rows], &right[..columns]], &mut self.cores[axis][..width], &mut next[..rows]);
                }) });
                std::mem::swap(right, next);
            }
        }
    }
}

/// `core = Σ_k t^k table_k` and `next = left · core`.
#[inline(always)]
fn forward(table: &[f64], powers: &[f64; NODES], left: &[f64], core: &mut [f64], next: &mut [f64]) {
    let (width, columns) = (core.len(), next.len());
    for m in 0..width {
        core[m] = (1..NODES).fold(table[m], |sum, k| sum + powers[k] * table[k * width + m]);
    }
    for j in 0..columns {
        next[j] = (0..left.len()).map(|i| left[i] * core[i * columns + j]).sum();
    }
}

/// `next = core · right` and `adjoint_k += t^k · left ⊗ right`. It overwrites the core.
#[inline(always)]
fn backward(
    adjoint: &mut [f64],
    powers: &[f64; NODES],
    [left, right]: [&[f64]; 2],
    core: &mut [f64],
    next: &mut [f64],
) {
    let (width, columns) = (core.len(), right.len());
    for i in 0..left.len() {
        next[i] = (0..columns)
            .map(|j| std::mem::replace(&mut core[i * columns + j], left[i] * right[j]) * right[j])
            .sum();
    }
    for k in 0..NODES {
        (0..width).for_each(|m| adjoint[k * width + m] += powers[k] * core[m]);
    }
}

/// Multiplies every panel's `[node] × [output]` block by `map`.
fn map_panels(map: View, from: &[f64], to: &mut [f64], outputs: usize) {
    for (to, from) in to.chunks_mut(NODES * outputs).zip(from.chunks(NODES * outputs)) {
        multiply_into(to, false, 1.0, map, View::new(from, NODES, outputs));
    }
}

impl Objective for DataLoss {
    fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let networks = &self.subnetworks;
        self.axes.par_iter_mut().enumerate().for_each(|(index, axis)| {
            axis.batch.forward(&parameters[networks.range(index)], &mut axis.values);
            map_panels(
                self.interpolation.view(),
                &axis.values,
                &mut axis.table,
                networks.shapes[index].outputs,
            );
        });
        let tables: Vec<&[f64]> = self.axes.iter().map(|axis| &axis.table[..]).collect();
        self.shares.par_iter_mut().for_each(|share| share.evaluate(&tables, &networks.ranks, self.scale));
        let adjoints: Vec<_> = self.shares.iter().map(|share| &share.adjoints).collect();
        self.axes.par_iter_mut().enumerate().for_each(|(index, axis)| {
            axis.table.fill(0.0);
            adjoints.iter().for_each(|share| add_scaled(&mut axis.table, 1.0, &share[index]));
            map_panels(self.interpolation.t(), &axis.table, &mut axis.values, networks.shapes[index].outputs);
            axis.batch.pull_back(&parameters[networks.range(index)], &axis.values, &mut axis.gradient);
        });
        self.axes
            .iter()
            .enumerate()
            .for_each(|(index, axis)| gradient[networks.range(index)].copy_from_slice(&axis.gradient));
        self.shares.iter().map(|share| share.loss).sum()
    }

    fn function(&self, parameters: &[f64]) -> Function {
        self.subnetworks.function(parameters, Wide::from(self.scale) * self.size)
    }
}
