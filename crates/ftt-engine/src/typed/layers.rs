//! The layers of a sine network, on values and derivatives together.
//!
//! dfdx has first-order reverse mode only, so derivatives in the inputs are carried forward in closed
//! form. An untaped operand is silently a constant: every use of a tensor that depends on the parameters
//! goes through `retaped`, and one use keeps the tape that made it.

use dfdx::prelude::{BroadcastTo, Device, Gradients, NoneTape, Tape, Tensor, TryMatMul};
use dfdx::shapes::{Axis, Dim, HasShape};

use super::axes::Points;
use super::memory::upload;

/// A number for each point and unit.
pub type Activations<Units, D, T = NoneTape> = Tensor<(Points, Units), f64, D, T>;

/// A number for each point.
pub type Pointwise<D, T = NoneTape> = Tensor<(Points,), f64, D, T>;

/// The streams that [`Order`](crate::Order) lists.
pub struct Streams<Units: Dim, D: Device<f64>, T = NoneTape> {
    pub value: Activations<Units, D, T>,
    /// One for each input, or none.
    pub tangents: Vec<Activations<Units, D, T>>,
    /// None where it is zero or not wanted.
    pub second: Option<Activations<Units, D, T>>,
}

impl<Units: Dim, D: Device<f64>> Streams<Units, D> {
    pub fn retaped<T: Tape<f64, D>>(&self) -> Streams<Units, D, T> {
        Streams {
            value: self.value.retaped(),
            tangents: self.tangents.iter().map(Tensor::retaped).collect(),
            second: self.second.as_ref().map(Tensor::retaped),
        }
    }
}

impl<Units: Dim, D: Device<f64>, T: Tape<f64, D>> Streams<Units, D, T> {
    /// `a = sin z`, `a_k = cos z · z_k`, `a″ = cos z · z″ − sin z · Σ_k q_k z_k²`, where `q` is the `curvature`.
    pub fn sine(self, curvature: &[Pointwise<D>]) -> Self {
        let Self { value: z, tangents, second } = self;
        if tangents.is_empty() {
            return Self { value: z.sin(), tangents, second };
        }
        let shape = *z.shape();
        let cosine = z.retaped::<T>().cos();
        let sine = z.sin();
        let squares = tangents.iter().zip(curvature).map(|(tangent, q)| {
            tangent.retaped::<T>().square() * q.clone().broadcast_like::<_, Axis<1>>(&shape)
        });
        let bend = squares.reduce(|sum, term| sum + term).map(|sum| (sum * sine.retaped::<T>()).negate());
        let turned = second.map(|second| second * cosine.retaped::<T>());
        let mut cosines: Vec<_> = tangents[1..].iter().map(|_| cosine.retaped::<T>()).collect();
        cosines.push(cosine);
        Self {
            value: sine,
            tangents: tangents.into_iter().zip(cosines).map(|(tangent, cosine)| tangent * cosine).collect(),
            second: bend.into_iter().chain(turned).reduce(|sum, term| sum + term),
        }
    }

    pub fn in_order(self) -> impl Iterator<Item = Activations<Units, D, T>> {
        [self.value].into_iter().chain(self.tangents).chain(self.second)
    }
}

/// A layer's weights and biases, on a device.
pub struct Linear<In: Dim, Out: Dim, D: Device<f64>> {
    weights: Tensor<(In, Out), f64, D>,
    bias: Tensor<(Out,), f64, D>,
}

impl<In: Dim, Out: Dim, D: Device<f64>> Linear<In, Out, D> {
    /// `parameters` is `[input][output]`, with the biases as a last row.
    pub fn upload(device: &D, parameters: &[f64], (inputs, outputs): (In, Out)) -> Self {
        let (weights, bias) = parameters.split_at(inputs.size() * outputs.size());
        Self { weights: upload(device, weights, (inputs, outputs)), bias: upload(device, bias, (outputs,)) }
    }

    /// The linear part, which is all that derivatives see.
    fn map<T: Tape<f64, D>>(&self, input: Activations<In, D, T>) -> Activations<Out, D, T> {
        input.matmul(self.weights.retaped::<T>())
    }

    pub fn affine<T: Tape<f64, D>>(&self, input: Activations<In, D, T>) -> Activations<Out, D, T> {
        let product = self.map(input);
        let shape = *product.shape();
        product + self.bias.retaped::<T>().broadcast_like::<_, Axis<0>>(&shape)
    }

    pub(super) fn apply<T: Tape<f64, D>>(&self, input: Streams<In, D, T>) -> Streams<Out, D, T> {
        Streams {
            value: self.affine(input.value),
            tangents: input.tangents.into_iter().map(|tangent| self.map(tangent)).collect(),
            second: input.second.map(|second| self.map(second)),
        }
    }

    /// Overwrites `gradient`, which is laid out as the parameters are.
    pub(super) fn download(&self, gradients: &Gradients<f64, D>, gradient: &mut [f64]) {
        let (weights, bias) = gradient.split_at_mut(gradient.len() - self.bias.shape().0.size());
        gradients.get(&self.weights).copy_into(weights);
        gradients.get(&self.bias).copy_into(bias);
    }
}
