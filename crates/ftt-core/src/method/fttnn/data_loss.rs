//! The squared error at scattered points, over the data's own sum of squares.
//!
//! A core depends on one coordinate, so its network need not run at every sample. It runs at the Chebyshev nodes
//! of short panels, and the samples read the polynomials through them. Panels are added as the networks need them,
//! until they would have more nodes than there are samples.

use std::f64::consts::PI;

use ftt_dense::{Matrix, View, add_scaled, dot, max_abs, multiply_into, norm, solve};
use ftt_engine::{Batch, Order};
use ftt_field::expansion::local;
use ftt_field::{Result, limits};
use ftt_train::Wide;
use rayon::prelude::*;

use super::scattered::{Share, powers};
use super::subnetworks::{Subnetwork, Subnetworks, amplitude};
use super::{CoreEvaluation, Fttnn};
use crate::problem::Samples;
use crate::solution::Function;
use crate::training::Objective;

/// Nodes in a panel. Each sample pays for them, so they are few.
const NODES: usize = 10;
const FEWEST_PANELS: usize = 16;

/// The largest last Chebyshev coefficient of a panel that training may use, relative to the core's largest value.
/// The interpolant's error is several times smaller.
const LARGEST_TAIL: f64 = 1e-10;

/// The samples are cut into this many shares, whatever the number of threads.
const SHARES: usize = 4;

struct Axis {
    batch: Box<dyn Batch + Send>,
    /// The network at the nodes, `[panel][node][output]`; then its adjoint.
    values: Vec<f64>,
    /// `[panel][power][output]`
    table: Vec<f64>,
    /// Whether the last evaluation had too few panels.
    is_coarse: bool,
}

pub struct DataLoss {
    subnetworks: Subnetworks,
    networks: Vec<Subnetwork>,
    /// `[point][axis]`
    points: Vec<f64>,
    /// The data, over their norm.
    targets: Vec<f64>,
    size: f64,
    /// The factor in front of the networks, in units of the data's norm.
    scale: f64,
    /// On each axis. With none, every sample is a panel of one node.
    panels: Option<usize>,
    axes: Vec<Axis>,
    shares: Vec<Share>,
    /// From a panel's values to its coefficients.
    interpolation: Matrix,
}

fn nodes() -> impl Iterator<Item = f64> {
    (0..NODES).map(|k| (PI * (k as f64 + 0.5) / NODES as f64).cos())
}

impl DataLoss {
    pub fn new(
        settings: &Fttnn,
        subnetworks: Subnetworks,
        samples: &Samples,
        parameters: &[f64],
    ) -> Result<Self> {
        let size = norm(&samples.values).max(f64::MIN_POSITIVE);
        let start = subnetworks.function(parameters, 1.0.into()).values(&samples.points)?;
        let length = Wide::from(norm(&start));
        let scale = amplitude(length * length, (dot(&start, &samples.values) / size).into(), 1.0.into());
        let network = |axis: usize| Subnetwork::new(&subnetworks, axis, Order::Value, settings.engine);
        let vandermonde = Matrix::new(NODES, NODES, nodes().flat_map(powers::<NODES>).collect());
        let mut loss = Self {
            networks: (0..subnetworks.shapes.len()).map(network).collect::<Result<_>>()?,
            subnetworks,
            points: samples.points.clone(),
            targets: samples.values.iter().map(|value| value / size).collect(),
            size,
            scale: scale.to_f64(),
            panels: None,
            axes: Vec::new(),
            shares: Vec::new(),
            interpolation: solve(vandermonde.view(), Matrix::identity(NODES).view()),
        };
        let mut panels = (settings.evaluation == CoreEvaluation::Nodes).then_some(FEWEST_PANELS);
        loop {
            loss.lay_out(panels)?;
            loss.tabulate(parameters);
            panels = loss.finer_panels();
            if panels.is_none() {
                return Ok(loss);
            }
        }
    }

    /// The next number of panels, if the last evaluation had too few. Half as many again cut the tail fortyfold.
    fn finer_panels(&self) -> Option<usize> {
        self.panels.filter(|_| self.axes.iter().any(|axis| axis.is_coarse)).map(|panels| panels + panels / 2)
    }

    /// Makes the batches and the shares. Nothing changes if it fails.
    fn lay_out(&mut self, panels: Option<usize>) -> Result<()> {
        let sides = self.subnetworks.domain.sides();
        let panels = panels.filter(|panels| panels * NODES < self.targets.len());
        // A table, its values, and the shares' adjoints.
        let rows = panels.map_or(3 * self.targets.len(), |panels| (2 + SHARES) * panels * NODES);
        let outputs: usize = self.networks.iter().map(|network| network.shape.outputs).sum();
        limits::check(
            "the memory for this rank, in numbers,",
            rows as f64 * outputs as f64,
            limits::NUMBERS,
        )?;

        let inputs = |axis: usize| -> Vec<f64> {
            match panels {
                Some(panels) => (0..panels)
                    .flat_map(|panel| {
                        nodes().map(move |t| ((2 * panel + 1) as f64 + t) / panels as f64 - 1.0)
                    })
                    .collect(),
                None => {
                    self.points.chunks(sides.len()).map(|point| local(sides[axis], point[axis])).collect()
                }
            }
        };
        let axis = |(axis, network): (usize, &Subnetwork)| {
            let inputs = inputs(axis);
            let values = vec![0.0; inputs.len() * network.shape.outputs];
            Axis {
                batch: network.batch(Order::Value, &inputs),
                table: values.clone(),
                values,
                is_coarse: false,
            }
        };
        let count = self.targets.len().div_ceil(SHARES);
        let share = |(index, (points, targets)): (usize, (&[f64], &[f64]))| {
            let place = |(at, &x): (usize, &f64)| {
                let Some(panels) = panels else { return (at / sides.len(), 0.0) };
                let along = (local(sides[at % sides.len()], x) + 1.0) / 2.0 * panels as f64;
                let panel = (along as usize).min(panels - 1);
                (panel, 2.0 * (along - panel as f64) - 1.0)
            };
            let rows =
                panels.map_or(index * count..index * count + targets.len(), |panels| 0..panels * NODES);
            Share::new(points.iter().enumerate().map(place).collect(), targets, rows, &self.subnetworks.ranks)
        };
        self.axes = self.networks.iter().enumerate().map(axis).collect();
        self.shares = self
            .points
            .chunks(count * sides.len())
            .zip(self.targets.chunks(count))
            .enumerate()
            .map(share)
            .collect();
        self.panels = panels;
        Ok(())
    }

    fn tabulate(&mut self, parameters: &[f64]) {
        let networks = &self.subnetworks;
        let interpolation = self.panels.map(|_| self.interpolation.view());
        self.axes.par_iter_mut().enumerate().for_each(|(index, axis)| {
            let outputs = networks.shapes[index].outputs;
            axis.batch.forward(&parameters[networks.range(index)], &mut axis.values);
            map_panels(interpolation, &axis.values, &mut axis.table, outputs);
            // The leading coefficient of the Chebyshev polynomial of degree n is 2ⁿ⁻¹.
            let largest = LARGEST_TAIL * f64::from(1 << (NODES - 2)) * max_abs(&axis.values);
            let mut leading = axis.table.chunks(outputs).skip(NODES - 1).step_by(NODES);
            axis.is_coarse = interpolation.is_some() && leading.any(|row| max_abs(row) > largest);
        });
    }
}

/// Multiplies every panel's `[node] × [output]` block by `map`, if there is one.
fn map_panels(map: Option<View>, from: &[f64], to: &mut [f64], outputs: usize) {
    let Some(map) = map else { return to.copy_from_slice(from) };
    for (to, from) in to.chunks_mut(NODES * outputs).zip(from.chunks(NODES * outputs)) {
        multiply_into(to, false, 1.0, map, View::new(from, NODES, outputs));
    }
}

impl Objective for DataLoss {
    fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        self.tabulate(parameters);
        let networks = &self.subnetworks;
        let tables: Vec<&[f64]> = self.axes.iter().map(|axis| &axis.table[..]).collect();
        let evaluate = if self.panels.is_some() { Share::evaluate::<NODES> } else { Share::evaluate::<1> };
        self.shares.par_iter_mut().for_each(|share| evaluate(share, &tables, &networks.ranks, self.scale));
        let transposed = self.panels.map(|_| self.interpolation.t());
        let axes = self.axes.par_iter_mut().zip(networks.split(gradient)).enumerate();
        axes.for_each(|(index, (axis, gradient))| {
            let outputs = networks.shapes[index].outputs;
            axis.table.fill(0.0);
            for Share { rows, adjoints, .. } in &self.shares {
                add_scaled(&mut axis.table[rows.start * outputs..rows.end * outputs], 1.0, &adjoints[index]);
            }
            map_panels(transposed, &axis.table, &mut axis.values, outputs);
            axis.batch.pull_back(&parameters[networks.range(index)], &axis.values, gradient);
        });
        self.shares.iter().map(|share| share.loss).sum()
    }

    fn function(&self, parameters: &[f64]) -> Function {
        self.subnetworks.function(parameters, Wide::from(self.scale) * self.size)
    }

    /// Where memory allows no more panels, training goes on with those that it has.
    fn refine_nodes(&mut self) -> bool {
        self.finer_panels().is_some_and(|panels| self.lay_out(Some(panels)).is_ok())
    }

    fn node_counts(&self) -> Vec<Option<usize>> {
        vec![self.panels.map(|panels| panels * NODES); self.axes.len()]
    }

    fn direct_loss(&mut self, parameters: &[f64]) -> Option<f64> {
        let mut errors =
            self.subnetworks.function(parameters, self.scale.into()).values(&self.points).ok()?;
        add_scaled(&mut errors, -1.0, &self.targets);
        Some(dot(&errors, &errors))
    }
}
