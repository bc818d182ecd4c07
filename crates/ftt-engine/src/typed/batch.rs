//! A batch on a dfdx device.

use dfdx::prelude::{Backward, Device, NoneTape, OwnedTape, ReshapeTo, SumTo, Tape, Tensor};
use dfdx::shapes::{Axes2, HasShape};
use dfdx::tensor::Cache;

use super::axes::{Inputs, LeftRank, Outputs, Points, RightRank, Width};
use super::layers::{Linear, Pointwise, Streams};
use super::memory::{Recycling, upload};
use crate::{Batch, Order, Shape};

/// A network's value, or one of its derivatives: a matrix at each point.
type Cores<D, T = NoneTape> = Tensor<(Points, LeftRank, RightRank), f64, D, T>;

type Taped<D> = OwnedTape<f64, D>;

struct Network<D: Device<f64>> {
    first: Linear<Inputs, Width<1>, D>,
    second: Linear<Width<1>, Width<2>, D>,
    output: Linear<Width<2>, Outputs, D>,
}

/// The points and the residuals stay on the device between calls, and activations never leave it.
pub struct TypedBatch<D: Device<f64> + Cache> {
    shape: Shape,
    order: Order,
    /// The points, and a unit tangent for each axis. None without points: CUDA cannot launch a kernel on nothing.
    inputs: Option<Streams<Inputs, D>>,
    /// For each axis, its weight at each point.
    curvature: Vec<Pointwise<D>>,
    /// The rows for each stream, and the targets.
    residuals: Option<(Vec<Cores<D>>, Pointwise<D>)>,
    /// Last, since fields are dropped in order.
    device: Recycling<D>,
}

impl<D: Device<f64> + Cache> TypedBatch<D> {
    pub fn new(device: D, shape: Shape, order: Order) -> Self {
        let device = Recycling::new(device);
        Self { shape, order, inputs: None, curvature: Vec::new(), residuals: None, device }
    }

    fn points(&self) -> Points {
        self.inputs.as_ref().map_or(Points(0), |inputs| inputs.value.shape().0)
    }

    fn core_shape(&self) -> (Points, LeftRank, RightRank) {
        let [left, right] = self.shape.ranks();
        (self.points(), LeftRank(left), RightRank(right))
    }

    fn network(&self, parameters: &[f64]) -> Network<D> {
        let Shape { inputs, width, outputs, .. } = self.shape;
        let layers = self.shape.layers(parameters);
        Network {
            first: Linear::upload(&*self.device, layers.first, (Inputs(inputs), Width(width))),
            second: Linear::upload(&*self.device, layers.second, (Width(width), Width(width))),
            output: Linear::upload(&*self.device, layers.output, (Width(width), Outputs(outputs))),
        }
    }

    /// One tensor for each stream.
    fn cores<T: Tape<f64, D>>(&self, network: &Network<D>) -> Vec<Cores<D, T>> {
        let Some(inputs) = &self.inputs else { return Vec::new() };
        let first = network.first.apply(inputs.retaped::<T>()).sine(&self.curvature);
        let second = network.second.apply(first).sine(&self.curvature);
        let outputs = network.output.apply(second);
        outputs.in_order().map(|stream| stream.reshape_like(&self.core_shape())).collect()
    }

    /// One tensor for each stream, from numbers laid out as jets are.
    fn upload_rows(&self, rows: &[f64]) -> Vec<Cores<D>> {
        let streams = self.shape.streams(self.order);
        let stream = |index: usize| {
            let rows = rows.chunks(self.shape.outputs).skip(index).step_by(streams);
            upload(&*self.device, &rows.flatten().copied().collect::<Vec<_>>(), self.core_shape())
        };
        (0..streams).map(stream).collect()
    }

    /// Each point's `⟨rows, jets⟩`, on a tape.
    fn contract(&self, network: &Network<D>, rows: &[Cores<D>]) -> Pointwise<D, Taped<D>> {
        let streams = self.cores::<Taped<D>>(network).into_iter().zip(rows);
        let terms = streams.map(|(stream, rows)| (stream * rows.clone()).sum::<(Points,), Axes2<1, 2>>());
        terms.reduce(|sum, term| sum + term).expect("there are points, and always the value's stream")
    }

    /// Overwrites `gradient` with that of `total`.
    fn differentiate(&self, total: Tensor<(), f64, D, Taped<D>>, network: &Network<D>, gradient: &mut [f64]) {
        let gradients = total.backward();
        let layers = self.shape.layers_mut(gradient);
        network.first.download(&gradients, layers.first);
        network.second.download(&gradients, layers.second);
        network.output.download(&gradients, layers.output);
    }
}

impl<D: Device<f64> + Cache> Batch for TypedBatch<D> {
    fn set_points(&mut self, points: &[f64], curvature: Option<&[f64]>) {
        let inputs = self.shape.inputs;
        let count = Points(points.len() / inputs);
        let is_resized = count != self.points();
        self.inputs = None;
        self.curvature.clear();
        if is_resized {
            // No tensor will ask for the old sizes again.
            self.residuals = None;
            self.device.empty_cache();
        }
        if points.is_empty() {
            return;
        }
        let by_input = |numbers: &[f64]| upload(&*self.device, numbers, (count, Inputs(inputs)));
        let mut tangents = Vec::new();
        for axis in (0..inputs).filter(|_| self.order != Order::Value) {
            tangents
                .push(by_input(&Vec::from_iter((0..points.len()).map(|at| f64::from(at % inputs == axis)))));
            if self.order == Order::Second {
                let weights = (0..count.0).map(|point| curvature.map_or(1.0, |q| q[point * inputs + axis]));
                self.curvature.push(upload(&*self.device, &Vec::from_iter(weights), (count,)));
            }
        }
        self.inputs = Some(Streams { value: by_input(points), tangents, second: None });
    }

    fn forward(&mut self, parameters: &[f64], jets: &mut [f64]) {
        let outputs = self.shape.outputs;
        let streams = self.cores::<NoneTape>(&self.network(parameters));
        let mut numbers = vec![0.0; self.points().0 * outputs];
        for (index, stream) in streams.iter().enumerate() {
            stream.copy_into(&mut numbers);
            let places = jets.chunks_mut(outputs).skip(index).step_by(streams.len());
            places.zip(numbers.chunks(outputs)).for_each(|(to, from)| to.copy_from_slice(from));
        }
    }

    fn pull_back(&mut self, parameters: &[f64], adjoint: &[f64], gradient: &mut [f64]) {
        if self.inputs.is_none() {
            return gradient.fill(0.0);
        }
        let network = self.network(parameters);
        let total = self.contract(&network, &self.upload_rows(adjoint)).sum::<(), _>();
        self.differentiate(total, &network, gradient);
    }

    fn set_residuals(&mut self, rows: &[f64], targets: &[f64]) {
        self.residuals = None;
        if self.inputs.is_some() {
            self.residuals = Some((self.upload_rows(rows), upload(&*self.device, targets, (self.points(),))));
        }
    }

    fn least_squares(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        if self.inputs.is_none() {
            gradient.fill(0.0);
            return 0.0;
        }
        let network = self.network(parameters);
        let (rows, targets) = self.residuals.as_ref().expect("they are set after the points");
        let loss = (self.contract(&network, rows) - targets.clone()).square().sum::<(), _>();
        let value = loss.as_vec()[0];
        self.differentiate(loss, &network, gradient);
        value
    }
}
