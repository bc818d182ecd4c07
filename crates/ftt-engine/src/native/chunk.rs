//! One thread's share of a batch, taken a tile at a time.

use std::cell::RefCell;

use pulp::{Arch, Simd};

use super::lanes::padded;
use super::tile::{Scratch, Tile};
use super::weights::{Padded, Weights};
use crate::{Order, Shape};

/// A multiple of every block height of the product.
pub const TILE_POINTS: usize = 24;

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
    /// Returns the sum of squared residuals, where there are targets. If there is a `kept` scratch for each tile,
    /// a forward pass leaves its activations there, and a pull-back uses them up.
    pub fn run(self, arch: Arch, task: Task, kept: &mut [Scratch]) -> f64 {
        SCRATCH.with_borrow_mut(|(scratch, directions)| {
            arch.dispatch(Run { chunk: self, task, scratch, kept, directions })
        })
    }
}

struct Run<'a> {
    chunk: Chunk<'a>,
    task: Task<'a>,
    scratch: &'a mut Scratch,
    kept: &'a mut [Scratch],
    directions: &'a mut Vec<f64>,
}

impl pulp::WithSimd for Run<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { chunk, mut task, scratch, kept, directions } = self;
        let Chunk { shape, order, weights, points, curvature } = chunk;
        let Shape { inputs, outputs, .. } = shape;
        let jet = shape.streams(order) * outputs;
        // A scalar's gradient needs no stream for each input: it comes from a reverse pass, and its
        // pull-back is that of one derivative along the adjoint.
        let has_targets = matches!(task, Task::Backward { targets: Some(_), .. });
        let reverse = order == Order::First && outputs == 1 && inputs > 1 && !has_targets;
        let streams = if reverse { 2 } else { shape.streams(order) };
        let tile_points = if streams > 3 { TILE_POINTS / 3 } else { TILE_POINTS };
        let has_activations = !kept.is_empty() && matches!(task, Task::Backward { .. });
        let mut loss = 0.0;
        for (index, points) in points.chunks(tile_points * inputs).enumerate() {
            let scratch = kept.get_mut(index).unwrap_or(&mut *scratch);
            scratch.reserve::<S>(shape, tile_points, streams);
            let (first, count) = (index * tile_points, points.len() / inputs);
            let tangents = if order == Order::Value || reverse { 0 } else { inputs };
            let curvature = curvature.map(|all| &all[first * inputs..]);
            let mut tile = Tile { simd, shape, weights, points, tangents, directions: None, curvature };
            if let (true, Task::Backward { rows, .. }) = (reverse, &task) {
                directions.clear();
                rows[first * jet..][..count * jet].chunks(jet).for_each(|row| directions.extend(&row[1..]));
                (tile.tangents, tile.directions) = (1, Some(&directions[..]));
            }
            if !has_activations {
                tile.hidden_layers(scratch);
            }
            if has_targets || matches!(task, Task::Forward { .. }) {
                tile.output_layer(scratch);
            }
            match &mut task {
                Task::Forward { jets } => {
                    let jets = &mut jets[first * jet..][..count * jet];
                    if reverse {
                        jets.chunks_mut(jet)
                            .zip(scratch.jets.chunks(padded::<S>(1)))
                            .for_each(|(to, from)| to[0] = from[0]);
                        for (to, from) in
                            jets.chunks_mut(jet).zip(tile.input_gradient(scratch).chunks(padded::<S>(inputs)))
                        {
                            to[1..].copy_from_slice(&from[..inputs]);
                        }
                    } else {
                        for (to, from) in
                            jets.chunks_mut(outputs).zip(scratch.jets.chunks(padded::<S>(outputs)))
                        {
                            copy_short(to, from);
                        }
                    }
                }
                Task::Backward { rows, targets, gradient } => {
                    let rows = &rows[first * jet..][..count * jet];
                    let points =
                        rows.chunks(jet).zip(scratch.jets.chunks_mut(streams * padded::<S>(outputs)));
                    if let Some(targets) = targets {
                        points.zip(&targets[first..]).for_each(|((row, jets), target)| {
                            loss += seed_residual::<S>(row, *target, jets, outputs)
                        });
                    } else if reverse {
                        points.for_each(|(row, jets)| (jets[0], jets[padded::<S>(1)]) = (row[0], 1.0));
                    } else {
                        for (from, to) in
                            rows.chunks(outputs).zip(scratch.jets.chunks_mut(padded::<S>(outputs)))
                        {
                            copy_short(&mut to[..outputs], from);
                        }
                    }
                    tile.backward(scratch, gradient);
                }
            }
        }
        loss
    }
}

/// Fills `to` from the start of `from`. For a few numbers, a call to `memcpy` costs more than the copy.
#[inline(always)]
fn copy_short(to: &mut [f64], from: &[f64]) {
    match to.len() {
        1 => to[0] = from[0],
        2 => to.copy_from_slice(&from[..2]),
        4 => to.copy_from_slice(&from[..4]),
        16 => to.copy_from_slice(&from[..16]),
        length => to.copy_from_slice(&from[..length]),
    }
}

/// Replaces one point's padded jets with their adjoint, and returns its squared residual.
#[inline(always)]
fn seed_residual<S: Simd>(row: &[f64], target: f64, jets: &mut [f64], outputs: usize) -> f64 {
    let places = (0..row.len() / outputs)
        .flat_map(|stream| (0..outputs).map(move |k| stream * padded::<S>(outputs) + k));
    let residual = places.clone().zip(row).map(|(place, entry)| entry * jets[place]).sum::<f64>() - target;
    places.zip(row).for_each(|(place, entry)| jets[place] = 2.0 * residual * entry);
    residual * residual
}
