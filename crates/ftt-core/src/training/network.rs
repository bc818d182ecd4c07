//! How sine networks start.

use std::f64::consts::PI;

use ftt_engine::Shape;
use ftt_field::{Error, Result};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::problem::{Goal, Problem};
use crate::solution::{Body, Function, Network};

/// A fixed factor in front of a random network makes its image under the operator this share of the data.
#[doc(hidden)]
pub const STARTING_SIZE: f64 = 0.3;

/// Refuses a problem that fixes `u` only up to a constant. Training would pick any constant, and would not
/// notice if the data left no solution at all. Nor does it take time or outputs.
#[doc(hidden)]
pub fn check_anchored(method: &str, problem: &Problem) -> Result<()> {
    let reason = if matches!(problem.goal(), Goal::Extended) {
        "it takes no unbounded axis, parameter, constraint or nonlinear term; use spectral"
    } else if problem.time().is_some() {
        "it takes no equation in time; use spectral"
    } else if problem.outputs().is_some() {
        "it reports no outputs; use spectral"
    } else if problem.is_floating() {
        "with no Dirichlet or Robin face and no term in u, it is fixed only up to a constant; use spectral"
    } else {
        return Ok(());
    };
    Err(Error::unsupported(method, reason))
}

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
}
