//! Parameters and their gradients, laid out for the kernels.

use super::lanes::Buffer;
use crate::Shape;

/// The three layers with padded rows. The padding stays zero.
pub struct Padded {
    pub matrices: [Buffer; 3],
    /// A row's length is a multiple of this.
    pub lanes: usize,
}

impl Padded {
    pub fn zeros(shape: Shape, lanes: usize) -> Self {
        let lengths =
            shape.layer_sizes().map(|(inputs, outputs)| (inputs + 1) * outputs.next_multiple_of(lanes));
        Self { matrices: lengths.map(Buffer::zeros), lanes }
    }

    pub fn clear(&mut self) {
        self.matrices.iter_mut().for_each(|layer| layer.fill(0.0));
    }

    pub fn add_to(&self, shape: Shape, gradient: &mut [f64]) {
        for (layer, to) in shape.layers_mut(gradient).into_array().into_iter().enumerate() {
            let outputs = shape.layer_sizes()[layer].1;
            let row = outputs.next_multiple_of(self.lanes);
            for (to, from) in to.chunks_mut(outputs).zip(self.matrices[layer].chunks(row)) {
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
    pub fn zeros(shape: Shape, lanes: usize) -> Self {
        let transposed = shape
            .layer_sizes()
            .map(|(inputs, outputs)| Buffer::zeros(outputs * inputs.next_multiple_of(lanes)));
        Self { layers: Padded::zeros(shape, lanes), transposed }
    }

    pub fn load(&mut self, shape: Shape, parameters: &[f64]) {
        for (layer, from) in shape.layers(parameters).into_array().into_iter().enumerate() {
            let (inputs, outputs) = shape.layer_sizes()[layer];
            let [padded_inputs, padded_outputs] =
                [inputs, outputs].map(|n| n.next_multiple_of(self.layers.lanes));
            for (to, from) in self.layers.matrices[layer].chunks_mut(padded_outputs).zip(from.chunks(outputs))
            {
                to[..outputs].copy_from_slice(from);
            }
            for (output, row) in self.transposed[layer].chunks_mut(padded_inputs).enumerate() {
                for (input, entry) in row[..inputs].iter_mut().enumerate() {
                    *entry = from[input * outputs + output];
                }
            }
        }
    }
}
