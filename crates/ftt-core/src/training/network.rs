//! Sine networks on a box: their coordinates, their boundary factor and how they start.

use std::f64::consts::PI;
use std::sync::Arc;

use ftt_engine::{Order, Shape, native_batch};
use ftt_field::expansion::{boundary_factor, local};
use quad::Domain;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::problem::Problem;
use crate::solution::{Body, Function};

/// How the weights and biases are drawn. Each is uniform, within `±1/√fan_in` unless said here.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Initialisation {
    FanIn,
    /// The first layer has frequencies within these bounds, one for each input, and any phase.
    Frequencies(Vec<f64>),
    /// The same, but each of its units sees one input. The second layer has any phase, and each input turns
    /// it by about a radian, so that it starts with products across all the axes.
    AlongAxes(Vec<f64>),
}

impl Initialisation {
    pub fn draw(&self, shape: Shape, rng: &mut ChaCha8Rng) -> Vec<f64> {
        let mut parameters = Vec::with_capacity(shape.parameter_count());
        for (layer, (inputs, outputs)) in shape.layer_sizes().into_iter().enumerate() {
            for row in 0..=inputs {
                for unit in 0..outputs {
                    let bound = match (self, layer) {
                        (Self::AlongAxes(_), 0) if row < inputs && row != unit % inputs => 0.0,
                        (Self::Frequencies(bounds) | Self::AlongAxes(bounds), 0) => {
                            bounds.get(row).copied().unwrap_or(PI)
                        }
                        (Self::AlongAxes(_), 1) if row == inputs => PI,
                        (Self::AlongAxes(_), 1) => (6.0 * shape.inputs as f64 / inputs as f64).sqrt(),
                        _ => 1.0 / (inputs as f64).sqrt(),
                    };
                    parameters.push(bound * (2.0 * rng.random::<f64>() - 1.0));
                }
            }
        }
        parameters
    }
}

/// One network of all the variables: `u(x) = scale · Π_i b_i(t_i) · N(t)`, where `t` is `x` on [−1, 1]^d
/// and `b` is the boundary factor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network {
    pub shape: Shape,
    pub parameters: Vec<f64>,
    pub scale: f64,
    pub(crate) domain: Arc<Domain>,
    pub(crate) vanishing: Vec<[bool; 2]>,
}

impl Network {
    pub fn new(problem: &Problem, width: usize, start: &Initialisation, rng: &mut ChaCha8Rng) -> Self {
        let shape = Shape::new(problem.dimension(), width, 1);
        let vanishing = (0..problem.dimension()).map(|axis| problem.vanishing_ends(axis)).collect();
        Self {
            shape,
            parameters: start.draw(shape, rng),
            scale: 1.0,
            domain: problem.domain().clone(),
            vanishing,
        }
    }

    /// The function with other parameters.
    pub fn function(&self, parameters: &[f64]) -> Function {
        Function::new(&self.domain, Body::Network(Self { parameters: parameters.to_vec(), ..self.clone() }))
    }

    /// `[point][axis]` in the network's coordinates.
    pub fn inputs(&self, points: &[f64]) -> Vec<f64> {
        points.iter().zip(self.domain.sides().iter().cycle()).map(|(&x, &side)| local(side, x)).collect()
    }

    /// `dt/dx` along an axis.
    pub fn stretch(&self, axis: usize) -> f64 {
        2.0 / self.domain.sides()[axis].length()
    }

    /// Returns `scale · Π b` at one of the [`inputs`](Self::inputs), and fills `derivatives` with its first
    /// and second in `x` along each axis.
    pub fn envelope(&self, input: &[f64], derivatives: &mut [[f64; 2]]) -> f64 {
        // Products from both ends, since a factor may be zero.
        let mut before = self.scale;
        for (axis, &t) in input.iter().enumerate() {
            let ([value, slope, bend], stretch) =
                (boundary_factor(self.vanishing[axis], t), self.stretch(axis));
            derivatives[axis] = [before * slope * stretch, before * bend * stretch * stretch];
            before *= value;
        }
        let mut after = 1.0;
        for (axis, &t) in input.iter().enumerate().rev() {
            derivatives[axis] = derivatives[axis].map(|derivative| derivative * after);
            after *= boundary_factor(self.vanishing[axis], t)[0];
        }
        before
    }

    /// Each point's value, followed by its gradient if asked for.
    pub(crate) fn jets(&self, points: &[f64], with_gradients: bool) -> Vec<f64> {
        let (order, inputs) = (if with_gradients { Order::First } else { Order::Value }, self.inputs(points));
        let (dimension, streams) = (self.shape.inputs, self.shape.streams(order));
        let (mut batch, mut jets) =
            (native_batch(self.shape, order), vec![0.0; points.len() / dimension * streams]);
        batch.set_points(&inputs, None);
        batch.forward(&self.parameters, &mut jets);
        let mut derivatives = vec![[0.0; 2]; dimension];
        for (jet, input) in jets.chunks_mut(streams).zip(inputs.chunks(dimension)) {
            let envelope = self.envelope(input, &mut derivatives);
            for axis in 0..streams - 1 {
                jet[1 + axis] = envelope * self.stretch(axis) * jet[1 + axis] + derivatives[axis][0] * jet[0];
            }
            jet[0] *= envelope;
        }
        jets
    }
}
