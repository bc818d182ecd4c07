//! The layout of an FTTNN's parameters: one network after another.

use std::sync::Arc;

use ftt_dense::View;
use ftt_engine::{Batch, Engine, Order, Shape};
use ftt_field::expansion::{Expansion, Features, SineFeatures};
use ftt_field::{Error, Result, limits};
use ftt_train::{Core, Train, Wide};
use quad::Domain;
use rand::rngs::ChaCha8Rng;

use super::{Fttnn, Start};
use crate::problem::Problem;
use crate::solution::{Body, Function};
use crate::training::{Initialisation, STARTING_SIZE, data_frequencies};

/// First layers are drawn up to this multiple of the data's frequency, so that it is well inside their range.
const HEADROOM: f64 = 1.5;

pub struct Subnetworks {
    pub domain: Arc<Domain>,
    pub ranks: Vec<usize>,
    /// Network `i` has `r_{i−1} · r_i` outputs.
    pub shapes: Vec<Shape>,
    pub vanishing: Vec<[bool; 2]>,
    /// Where each network's parameters start, and last their number.
    pub offsets: Vec<usize>,
}

/// One axis's network, and what a loss asks of it.
pub struct Subnetwork {
    pub shape: Shape,
    pub vanishing: [bool; 2],
    /// The core's derivatives that the loss has.
    pub order: Order,
    engine: Engine,
}

impl Subnetwork {
    /// Fails if the engine cannot run here.
    pub fn new(all: &Subnetworks, axis: usize, order: Order, engine: Engine) -> Result<Self> {
        engine.batch(all.shapes[axis], order)?;
        Ok(Self { shape: all.shapes[axis], vanishing: all.vanishing[axis], order, engine })
    }

    /// The core and its derivatives.
    pub fn streams(&self) -> usize {
        self.shape.streams(self.order)
    }

    pub fn batch(&self, order: Order, inputs: &[f64]) -> Box<dyn Batch + Send> {
        let mut batch = self.engine.batch(self.shape, order).expect("the engine has opened before");
        batch.set_points(inputs, None);
        batch
    }
}

fn sine_cores<'a>(function: &'a Function, problem: &Problem) -> Result<Vec<(&'a SineFeatures, &'a Core)>> {
    let cores = function
        .expansion()
        .filter(|_| function.domain().sides() == problem.domain().sides())
        .and_then(|expansion| {
            let sine = |(axis, features): (usize, &'a Arc<Features>)| match &**features {
                Features::Sine(sine) if sine.vanishing == problem.vanishing_ends(axis) => {
                    Some((sine, &expansion.train.cores[axis]))
                }
                _ => None,
            };
            expansion.features.iter().enumerate().map(sine).collect()
        });
    cores.ok_or_else(|| {
        Error::Invalid("a warm start must be an FTTNN on the same box, with u = 0 on the same faces".into())
    })
}

impl Subnetworks {
    /// Also returns the starting parameters.
    pub fn new(settings: &Fttnn, problem: &Problem, rng: &mut ChaCha8Rng) -> Result<(Self, Vec<f64>)> {
        let dimension = problem.dimension();
        let old = match &settings.start {
            Start::Random => Vec::new(),
            Start::From(function) | Start::HiddenLayersOf(function) => sine_cores(function, problem)?,
        };
        let (rank, width) = (settings.rank as f64, settings.width as f64);
        let numbers = dimension as f64 * (8.0 * width * (width + rank * rank) + 16.0 * rank.powi(4));
        limits::check("the memory for this rank and width, in numbers,", numbers, limits::NUMBERS)?;

        let rank = |bond: usize| {
            if bond.is_multiple_of(dimension) {
                1
            } else {
                old.get(bond).map_or(settings.rank, |(_, core)| core.left)
            }
        };
        let ranks: Vec<usize> = (0..=dimension).map(rank).collect();
        let frequencies =
            settings.frequency.map_or_else(|| data_frequencies(problem), |bound| vec![bound; dimension]);
        let (mut shapes, mut offsets, mut parameters) = (Vec::new(), vec![0], Vec::new());
        for axis in 0..dimension {
            let width = old.get(axis).map_or(settings.width, |(sine, _)| sine.width);
            let shape = Shape::core(width, [ranks[axis], ranks[axis + 1]]);
            let mut drawn = Initialisation::Frequencies(vec![HEADROOM * frequencies[axis]]).draw(shape, rng);
            if let Some((sine, core)) = old.get(axis) {
                drawn[..sine.hidden.len()].copy_from_slice(&sine.hidden);
                if matches!(settings.start, Start::From(_)) {
                    drawn[sine.hidden.len()..].copy_from_slice(core.by_feature().data());
                }
            }
            parameters.extend(drawn);
            shapes.push(shape);
            offsets.push(parameters.len());
        }
        let vanishing = (0..dimension).map(|axis| problem.vanishing_ends(axis)).collect();
        Ok((Self { domain: problem.domain().clone(), ranks, shapes, vanishing, offsets }, parameters))
    }

    pub fn range(&self, axis: usize) -> std::ops::Range<usize> {
        self.offsets[axis]..self.offsets[axis + 1]
    }

    /// Each network's part of `gradient`.
    pub fn split<'a>(&self, mut gradient: &'a mut [f64]) -> Vec<&'a mut [f64]> {
        self.shapes.iter().filter_map(|shape| gradient.split_off_mut(..shape.parameter_count())).collect()
    }

    /// `amplitude` times the product of the networks.
    pub fn function(&self, parameters: &[f64], amplitude: Wide) -> Function {
        let (mut features, mut cores) = (Vec::new(), Vec::new());
        for (axis, shape) in self.shapes.iter().enumerate() {
            let (hidden, output) =
                parameters[self.range(axis)].split_at(SineFeatures::hidden_count(shape.width));
            let (interval, vanishing) = (self.domain.sides()[axis], self.vanishing[axis]);
            features.push(Arc::new(Features::Sine(SineFeatures {
                interval,
                vanishing,
                width: shape.width,
                hidden: hidden.to_vec(),
            })));
            cores.push(Core::from_features(
                View::new(output, shape.width + 1, shape.outputs),
                self.ranks[axis],
            ));
        }
        Function::new(
            &self.domain,
            Body::Train(Expansion::new(features, Train::new(cores).scaled(amplitude))),
        )
    }
}

/// The fixed factor in front of the networks, from the loss `s²·quadratic − 2s·linear + constant` at the start.
/// A start that already fits is scaled to fit best. Any other is sized by the data, whatever their units.
pub fn amplitude(quadratic: Wide, linear: Wide, constant: Wide) -> Wide {
    if quadratic.is_zero() || constant.is_zero() {
        1.0.into()
    } else if (linear * linear).share_of(quadratic * constant) > 0.5 {
        linear / quadratic
    } else {
        (constant / quadratic).sqrt() * STARTING_SIZE.copysign(linear.parts().0)
    }
}
