//! The engine on dfdx: typed tensors and reverse-mode differentiation, generic over the device.
//!
//! dfdx has first-order reverse mode only, so derivatives in the inputs are carried forward in closed
//! form. An untaped operand is silently a constant: every use of a tensor that depends on the parameters
//! goes through `retaped`, and one use keeps the tape that made it.

use dfdx::prelude::{
    Backward, BroadcastTo, Cpu, Device, Gradients, NoneTape, OwnedTape, SumTo, Tape, Tensor, TryMatMul,
};
use dfdx::shapes::{Axis, HasShape};
use dfdx::tensor::Cache;

use crate::{Batch, EngineError, Order, Shape};

type Matrix<D, T = NoneTape> = Tensor<(usize, usize), f64, D, T>;
type Vector<D, T = NoneTape> = Tensor<(usize,), f64, D, T>;
type Taped<D> = OwnedTape<f64, D>;

pub fn on_cpu(shape: Shape, order: Order) -> Box<dyn Batch + Send> {
    Box::new(TypedBatch::new(Cpu::default(), shape, order))
}

#[cfg(any(feature = "cuda", test))]
pub fn factory<D: Device<f64> + Cache + 'static>(device: D) -> crate::resident::Factory {
    Box::new(move |shape, order| Box::new(TypedBatch::new(device.clone(), shape, order)))
}

/// Every batch shares the first card.
#[cfg(feature = "cuda")]
pub fn on_cuda(shape: Shape, order: Order) -> Result<Box<dyn Batch + Send>, EngineError> {
    use crate::resident::DeviceThread;

    static THREAD: std::sync::LazyLock<Result<DeviceThread, EngineError>> = std::sync::LazyLock::new(|| {
        DeviceThread::start(|| {
            let missing = |cause: String| {
                EngineError(format!("no CUDA device can be used ({cause}); try --engine native"))
            };
            // dfdx panics when there is no device, so ask the driver first.
            cudarc::driver::result::init().map_err(|cause| missing(format!("{:?}", cause.0)))?;
            cudarc::driver::CudaDevice::new(0).map_err(|cause| missing(format!("{:?}", cause.0)))?;
            dfdx::tensor::Cuda::try_build(0, 0).map(factory).map_err(|cause| missing(format!("{cause:?}")))
        })
    });
    Ok(THREAD.as_ref().map_err(Clone::clone)?.batch(shape, order))
}

#[cfg(not(feature = "cuda"))]
pub fn on_cuda(_: Shape, _: Order) -> Result<Box<dyn Batch + Send>, EngineError> {
    Err(EngineError(
        "this build has no CUDA engine: rebuild with `--features cuda`, or use --engine native".into(),
    ))
}

struct Linear<D: Device<f64>> {
    weights: Matrix<D>,
    bias: Vector<D>,
}

impl<D: Device<f64>> Linear<D> {
    /// The linear part, which is all that derivatives see.
    fn map<T: Tape<f64, D>>(&self, input: Matrix<D, T>) -> Matrix<D, T> {
        input.matmul(self.weights.retaped::<T>())
    }

    fn affine<T: Tape<f64, D>>(&self, input: Matrix<D, T>) -> Matrix<D, T> {
        let product = self.map(input);
        let shape = *product.shape();
        product + self.bias.retaped::<T>().broadcast_like::<_, Axis<0>>(&shape)
    }
}

/// The points and the residuals stay on the device between calls, and activations never leave it.
struct TypedBatch<D: Device<f64>> {
    device: D,
    shape: Shape,
    order: Order,
    /// The input's streams: the points, then a unit tangent for each axis.
    inputs: Vec<Matrix<D>>,
    /// For each axis, its weight at each point.
    curvature: Vec<Vector<D>>,
    /// The rows for each stream, and the targets.
    residuals: Option<(Vec<Matrix<D>>, Vector<D>)>,
}

impl<D: Device<f64> + Cache> TypedBatch<D> {
    fn new(device: D, shape: Shape, order: Order) -> Self {
        device.enable_cache();
        Self { device, shape, order, inputs: Vec::new(), curvature: Vec::new(), residuals: None }
    }

    fn count(&self) -> usize {
        self.inputs.first().map_or(0, |points| points.shape().0)
    }

    fn upload(&self, parameters: &[f64]) -> [Linear<D>; 3] {
        let layers = self.shape.layers(parameters).into_array();
        std::array::from_fn(|layer| {
            let (inputs, outputs) = self.shape.layer_sizes()[layer];
            let (weights, bias) = layers[layer].split_at(inputs * outputs);
            Linear {
                weights: self.device.tensor_from_vec(weights.to_vec(), (inputs, outputs)),
                bias: self.device.tensor_from_vec(bias.to_vec(), (outputs,)),
            }
        })
    }

    /// `a = sin z`, `a_k = cos z · z_k`, `a″ = cos z · z″ − sin z · Σ_k q_k z_k²`.
    fn sine<T: Tape<f64, D>>(&self, mut streams: Vec<Matrix<D, T>>) -> Vec<Matrix<D, T>> {
        let z = streams.remove(0);
        if streams.is_empty() {
            return vec![z.sin()];
        }
        let (shape, cosine, sine) = (*z.shape(), z.retaped::<T>().cos(), z.sin());
        let squares = streams.iter().zip(&self.curvature).map(|(tangent, q)| {
            tangent.retaped::<T>().square() * q.clone().broadcast_like::<_, Axis<1>>(&shape)
        });
        let bend = squares.reduce(|sum, term| sum + term).map(|sum| (sum * sine.retaped::<T>()).negate());
        let mut cosines: Vec<_> = streams[1..].iter().map(|_| cosine.retaped::<T>()).collect();
        cosines.push(cosine);
        let mut activations = vec![sine];
        activations.extend(streams.into_iter().zip(cosines).map(|(stream, cosine)| stream * cosine));
        if let Some(bend) = bend {
            // The first layer has no `z″`.
            let second = activations.drain(1 + self.shape.inputs..).fold(bend, |sum, term| sum + term);
            activations.push(second);
        }
        activations
    }

    fn streams<T: Tape<f64, D>>(&self, layers: &[Linear<D>; 3]) -> Vec<Matrix<D, T>> {
        let linear = |layer: &Linear<D>, streams: Vec<Matrix<D, T>>| {
            let apply = |(index, stream)| if index == 0 { layer.affine(stream) } else { layer.map(stream) };
            streams.into_iter().enumerate().map(apply).collect()
        };
        let inputs = self.inputs.iter().map(Tensor::retaped::<T>).collect();
        let first = self.sine(linear(&layers[0], inputs));
        linear(&layers[2], self.sine(linear(&layers[1], first)))
    }

    /// One matrix for each stream, from numbers laid out as jets are.
    fn upload_rows(&self, rows: &[f64]) -> Vec<Matrix<D>> {
        let (outputs, streams) = (self.shape.outputs, self.shape.streams(self.order));
        let stream = |index: usize| {
            let weights = rows.chunks(outputs).skip(index).step_by(streams).flatten().copied().collect();
            self.device.tensor_from_vec(weights, (self.count(), outputs))
        };
        (0..streams).map(stream).collect()
    }

    /// Each point's `⟨rows, jets⟩`, on a tape.
    fn contract(&self, layers: &[Linear<D>; 3], rows: &[Matrix<D>]) -> Vector<D, Taped<D>> {
        let streams = self.streams::<Taped<D>>(layers).into_iter().zip(rows);
        let terms = streams.map(|(stream, rows)| (stream * rows.clone()).sum::<(usize,), Axis<1>>());
        terms.reduce(|sum, term| sum + term).expect("there is always the value's stream")
    }

    fn download(&self, layers: &[Linear<D>; 3], gradients: &Gradients<f64, D>, gradient: &mut [f64]) {
        for (layer, to) in layers.iter().zip(self.shape.layers_mut(gradient).into_array()) {
            to.copy_from_slice(
                &[gradients.get(&layer.weights).as_vec(), gradients.get(&layer.bias).as_vec()].concat(),
            );
        }
    }
}

impl<D: Device<f64> + Cache> Batch for TypedBatch<D> {
    fn set_points(&mut self, points: &[f64], curvature: Option<&[f64]>) {
        let inputs = self.shape.inputs;
        let count = points.len() / inputs;
        self.inputs = vec![self.device.tensor_from_vec(points.to_vec(), (count, inputs))];
        self.curvature.clear();
        for axis in (0..inputs).filter(|_| self.order != Order::Value) {
            let unit = (0..points.len()).map(|at| f64::from(at % inputs == axis)).collect();
            self.inputs.push(self.device.tensor_from_vec(unit, (count, inputs)));
            if self.order == Order::Second {
                let weights =
                    (0..count).map(|point| curvature.map_or(1.0, |q| q[point * inputs + axis])).collect();
                self.curvature.push(self.device.tensor_from_vec(weights, (count,)));
            }
        }
    }

    fn forward(&mut self, parameters: &[f64], jets: &mut [f64]) {
        let (outputs, streams) = (self.shape.outputs, self.shape.streams(self.order));
        for (index, stream) in self.streams::<NoneTape>(&self.upload(parameters)).iter().enumerate() {
            for (to, from) in
                jets.chunks_mut(outputs).skip(index).step_by(streams).zip(stream.as_vec().chunks(outputs))
            {
                to.copy_from_slice(from);
            }
        }
    }

    fn pull_back(&mut self, parameters: &[f64], adjoint: &[f64], gradient: &mut [f64]) {
        let layers = self.upload(parameters);
        self.download(
            &layers,
            &self.contract(&layers, &self.upload_rows(adjoint)).sum::<(), _>().backward(),
            gradient,
        );
    }

    fn set_residuals(&mut self, rows: &[f64], targets: &[f64]) {
        let targets = self.device.tensor_from_vec(targets.to_vec(), (self.count(),));
        self.residuals = Some((self.upload_rows(rows), targets));
    }

    fn least_squares(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let (layers, (rows, targets)) =
            (self.upload(parameters), self.residuals.as_ref().expect("they were set"));
        let loss = (self.contract(&layers, rows) - targets.clone()).square().sum::<(), _>();
        let value = loss.as_vec()[0];
        self.download(&layers, &loss.backward(), gradient);
        value
    }
}
