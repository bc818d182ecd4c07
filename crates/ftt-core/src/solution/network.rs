//! A sine network of all the variables, as the baselines train it.

use std::sync::Arc;

use ftt_engine::{Order, Shape, native_batch};
use ftt_field::expansion::{boundary_factor, local};
use quad::Domain;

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
