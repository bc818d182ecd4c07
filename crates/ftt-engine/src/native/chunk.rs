//! One thread's share of a batch, taken a tile at a time.

use std::cell::RefCell;

use pulp::{Arch, Simd};

use super::TILE_POINTS;
use super::lanes::padded;
use super::tile::{Scratch, Tile};
use super::weights::{Padded, Weights};
use crate::{Order, Shape};

thread_local! {
    /// The tile's buffers, and its directions.
    static SCRATCH: RefCell<(Scratch, Vec<f64>)> = RefCell::default();
}

#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    pub shape: Shape,
    pub order: Order,
    pub weights: &'a Weights,
    pub points: &'a [f64],
    pub curvature: Option<&'a [f64]>,
}

pub enum Task<'a> {
    Forward { jets: &'a mut [f64] },
    Backward { rows: &'a [f64], targets: Option<&'a [f64]>, gradient: &'a mut Padded },
}

impl Chunk<'_> {
    /// Returns the sum of squared residuals, where there are targets.
    pub fn run(self, arch: Arch, task: Task) -> f64 {
        SCRATCH.with_borrow_mut(|(scratch, directions)| {
            arch.dispatch(Run { chunk: self, task, scratch, directions })
        })
    }
}

struct Run<'a> {
    chunk: Chunk<'a>,
    task: Task<'a>,
    scratch: &'a mut Scratch,
    directions: &'a mut Vec<f64>,
}

impl pulp::WithSimd for Run<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { chunk: Chunk { shape, order, weights, points, curvature }, mut task, scratch, directions } =
            self;
        let Shape { inputs, outputs, .. } = shape;
        let jet = shape.streams(order) * outputs;
        // A scalar's gradient needs no stream for each input: it comes from a reverse pass, and its
        // pull-back is that of one derivative along the adjoint.
        let has_targets = matches!(task, Task::Backward { targets: Some(_), .. });
        let reverse = order == Order::First && outputs == 1 && inputs > 1 && !has_targets;
        let streams = if reverse { 2 } else { shape.streams(order) };
        let tile_points = if streams > 3 { TILE_POINTS / 3 } else { TILE_POINTS };
        scratch.reserve(shape, tile_points, streams);
        let mut loss = 0.0;
        for (index, points) in points.chunks(tile_points * inputs).enumerate() {
            let (first, count) = (index * tile_points, points.len() / inputs);
            let tangents = if order == Order::Value || reverse { 0 } else { inputs };
            let curvature = curvature.map(|all| &all[first * inputs..]);
            let mut tile = Tile { simd, shape, weights, points, tangents, directions: None, curvature };
            if let (true, Task::Backward { rows, .. }) = (reverse, &task) {
                directions.clear();
                rows[first * jet..][..count * jet].chunks(jet).for_each(|row| directions.extend(&row[1..]));
                (tile.tangents, tile.directions) = (1, Some(&directions[..]));
            }
            tile.forward(scratch);
            match &mut task {
                Task::Forward { jets } => {
                    let jets = &mut jets[first * jet..][..count * jet];
                    if reverse {
                        jets.chunks_mut(jet)
                            .zip(scratch.jets.chunks(padded(1)))
                            .for_each(|(to, from)| to[0] = from[0]);
                        for (to, from) in
                            jets.chunks_mut(jet).zip(tile.input_gradient(scratch).chunks(padded(inputs)))
                        {
                            to[1..].copy_from_slice(&from[..inputs]);
                        }
                    } else {
                        for (to, from) in jets.chunks_mut(outputs).zip(scratch.jets.chunks(padded(outputs))) {
                            to.copy_from_slice(&from[..outputs]);
                        }
                    }
                }
                Task::Backward { rows, targets, gradient } => {
                    let rows = rows[first * jet..][..count * jet].chunks(jet);
                    for (point, (row, jets)) in
                        rows.zip(scratch.jets.chunks_mut(streams * padded(outputs))).enumerate()
                    {
                        let target = targets.map(|all| all[first + point]);
                        let along_adjoint = [row[0], 1.0];
                        loss +=
                            seed_adjoint(if reverse { &along_adjoint } else { row }, target, jets, outputs);
                    }
                    tile.backward(scratch, gradient);
                }
            }
        }
        loss
    }
}

/// Replaces one point's padded jets with their adjoint, and returns its squared residual.
#[inline(always)]
fn seed_adjoint(row: &[f64], target: Option<f64>, jets: &mut [f64], outputs: usize) -> f64 {
    let residual = target.map(|target| {
        let streams = row.chunks(outputs).zip(jets.chunks(padded(outputs)));
        streams.map(|(row, jet)| row.iter().zip(jet).map(|(a, b)| a * b).sum::<f64>()).sum::<f64>() - target
    });
    let factor = residual.map_or(1.0, |residual| 2.0 * residual);
    for (row, jet) in row.chunks(outputs).zip(jets.chunks_mut(padded(outputs))) {
        jet.iter_mut().zip(row).for_each(|(adjoint, entry)| *adjoint = factor * entry);
    }
    residual.map_or(0.0, |residual| residual * residual)
}
