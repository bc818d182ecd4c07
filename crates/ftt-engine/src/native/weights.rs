//! Parameters and their gradients, laid out for the kernels.

use super::lanes::{Buffer, padded};
use crate::Shape;

/// The three layers with padded rows. The padding stays zero.
pub struct Padded(pub [Buffer; 3]);

impl Padded {
    pub fn zeros(shape: Shape) -> Self {
        Self(shape.layer_sizes().map(|(inputs, outputs)| Buffer::zeros((inputs + 1) * padded(outputs))))
    }

    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(|layer| layer.fill(0.0));
    }

    pub fn add_to(&self, shape: Shape, gradient: &mut [f64]) {
        for (layer, to) in shape.layers_mut(gradient).into_array().into_iter().enumerate() {
            let outputs = shape.layer_sizes()[layer].1;
            for (to, from) in to.chunks_mut(outputs).zip(self.0[layer].chunks(padded(outputs))) {
                to.iter_mut().zip(from).for_each(|(to, from)| *to += from);
            }
        }
    }
}

pub struct Weights {
    pub layers: Padded,
    /// `[output][input]`, without biases.
    pub transposed: [Buffer; 3],
}

impl Weights {
    pub fn zeros(shape: Shape) -> Self {
        let transposed = shape.layer_sizes().map(|(inputs, outputs)| Buffer::zeros(outputs * padded(inputs)));
        Self { layers: Padded::zeros(shape), transposed }
    }

    pub fn load(&mut self, shape: Shape, parameters: &[f64]) {
        for (layer, from) in shape.layers(parameters).into_array().into_iter().enumerate() {
            let (inputs, outputs) = shape.layer_sizes()[layer];
            for (to, from) in self.layers.0[layer].chunks_mut(padded(outputs)).zip(from.chunks(outputs)) {
                to[..outputs].copy_from_slice(from);
            }
            for (output, row) in self.transposed[layer].chunks_mut(padded(inputs)).enumerate() {
                for (input, entry) in row[..inputs].iter_mut().enumerate() {
                    *entry = from[input * outputs + output];
                }
            }
        }
    }
}
