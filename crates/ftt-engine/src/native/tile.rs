//! A network on a few points, small enough to stay in cache.
//!
//! Activations are `[point][stream][unit]`, so a layer is one product for all streams. With `z` a layer's
//! input, `z_k` its tangents and `z″` its second-order stream, a sine layer gives
//!
//! ```text
//! a = sin z      a_k = cos z · z_k      a″ = cos z · z″ − sin z · Σ_k q_k z_k²
//! ```

use pulp::Simd;

use super::lanes::{Buffer, Lanes, padded, registers};
use super::product::{Strided, product};
use super::sincos::sincos;
use super::weights::{Padded, Weights};
use crate::Shape;

/// One thread's working memory.
#[derive(Default)]
pub struct Scratch {
    angles: Buffer,
    /// The first layer's tangents along given directions.
    slopes: Buffer,
    sines: [Buffer; 2],
    cosines: [Buffer; 2],
    activations: [Buffer; 2],
    /// The second layer's input.
    hidden: Buffer,
    /// `[point][stream][padded output]`: the jets after `output_layer`, their adjoint before `backward`.
    pub jets: Buffer,
}

impl Scratch {
    pub fn reserve<S: Simd>(&mut self, shape: Shape, points: usize, streams: usize) {
        let row = padded::<S>(shape.width.max(shape.inputs));
        let single = [&mut self.angles, &mut self.slopes].into_iter();
        single.chain(&mut self.sines).chain(&mut self.cosines).for_each(|b| b.reserve(points * row));
        self.activations.iter_mut().chain([&mut self.hidden]).for_each(|b| b.reserve(points * streams * row));
        self.jets.reserve(points * streams * padded::<S>(shape.outputs));
    }
}

#[derive(Clone, Copy)]
pub struct Tile<'a, S: Simd> {
    pub simd: S,
    pub shape: Shape,
    pub weights: &'a Weights,
    pub points: &'a [f64],
    /// The number of first-order streams: none, one for each input, or one along `directions`.
    pub tangents: usize,
    pub directions: Option<&'a [f64]>,
    /// The weights `q`, if there is a second-order stream.
    pub curvature: Option<&'a [f64]>,
}

/// Runs a method with the commonest stream counts as constants, so that its loops over them unroll.
macro_rules! specialised {
    ($tile:ident.$method:ident::<$layer:literal>($($argument:expr),*)) => {
        match ($tile.tangents, $tile.curvature) {
            (0, None) => Tile { tangents: 0, curvature: None, ..$tile }.$method::<$layer>($($argument),*),
            (1, None) => Tile { tangents: 1, curvature: None, ..$tile }.$method::<$layer>($($argument),*),
            (1, Some(q)) => Tile { tangents: 1, curvature: Some(q), ..$tile }.$method::<$layer>($($argument),*),
            _ => $tile.$method::<$layer>($($argument),*),
        }
    };
}

impl<S: Simd> Tile<'_, S> {
    #[inline(always)]
    fn count(self) -> usize {
        self.points.len() / self.shape.inputs
    }

    #[inline(always)]
    fn streams(self) -> usize {
        1 + self.tangents + usize::from(self.curvature.is_some())
    }

    #[inline(always)]
    fn load(self, from: &[f64], at: usize) -> Lanes<S> {
        Lanes::load(self.simd, from, at)
    }

    #[inline(always)]
    fn q(self, point: usize, tangent: usize) -> Lanes<S> {
        Lanes::splat(self.simd, self.curvature.map_or(0.0, |q| q[point * self.tangents + tangent]))
    }

    /// `[point][input]` as the left factor of a product.
    #[inline(always)]
    fn by_input(self, values: &[f64]) -> Strided<'_> {
        Strided::new(values, self.count(), self.shape.inputs, self.shape.inputs)
    }

    #[inline(always)]
    fn by_unit(self, values: &[f64]) -> Strided<'_> {
        Strided::new(values, self.count() * self.streams(), self.shape.width, padded::<S>(self.shape.width))
    }

    /// The tangents of a sine layer's input at one point, as rows. The first layer's are its weights.
    #[inline(always)]
    fn input_tangents<'a>(
        &'a self,
        layer: usize,
        slopes: &'a [f64],
        hidden: &'a [f64],
        point: usize,
    ) -> &'a [f64] {
        let row = padded::<S>(self.shape.width);
        match (layer, self.directions) {
            (0, None) => &self.weights.layers.matrices[0],
            (0, Some(_)) => &slopes[point * row..],
            _ => &hidden[(point * self.streams() + 1) * row..],
        }
    }

    #[inline(always)]
    pub fn hidden_layers(self, scratch: &mut Scratch) {
        let (row, [first, second, _]) = (padded::<S>(self.shape.width), &self.weights.layers.matrices);
        product(self.simd, self.by_input(self.points), first, &mut scratch.hidden, row, false);
        if let Some(directions) = self.directions {
            product(self.simd, self.by_input(directions), first, &mut scratch.slopes, row, false);
        }
        specialised!(self.sine_layer::<0>(scratch, row, &first[self.shape.inputs * row..]));
        product(self.simd, self.by_unit(&scratch.activations[0]), second, &mut scratch.hidden, row, false);
        specialised!(self.sine_layer::<1>(scratch, self.streams() * row, &second[self.shape.width * row..]));
    }

    #[inline(always)]
    pub fn output_layer(self, scratch: &mut Scratch) {
        let (jets, output, outputs) =
            (&mut *scratch.jets, &self.weights.layers.matrices[2], padded::<S>(self.shape.outputs));
        if self.shape.outputs == 1 {
            // A product would fill one lane of each register.
            let (row, weights) = (padded::<S>(self.shape.width), &*self.weights.transposed[2]);
            let rows = scratch.activations[1].chunks_exact(row).take(self.count() * self.streams());
            for (jet, activations) in jets.chunks_exact_mut(outputs).zip(rows) {
                let mut sum = Lanes::splat(self.simd, 0.0);
                for j in registers::<S>(row) {
                    sum = self.load(activations, j).mul_add(self.load(weights, j), sum);
                }
                jet[0] = self.simd.reduce_sum_f64s(sum.1);
            }
        } else {
            product(self.simd, self.by_unit(&scratch.activations[1]), output, jets, outputs, false);
        }
        for point in 0..self.count() {
            for j in registers::<S>(outputs) {
                self.load(output, self.shape.width * outputs + j)
                    .add_to(jets, point * self.streams() * outputs + j);
            }
        }
    }

    /// The values before the bias are in `hidden`, `stride` apart.
    #[inline(always)]
    fn sine_layer<const LAYER: usize>(self, scratch: &mut Scratch, stride: usize, bias: &[f64]) {
        let (row, block) = (padded::<S>(self.shape.width), self.streams() * padded::<S>(self.shape.width));
        let (hidden, bias) = (&*scratch.hidden, &bias[..row]);
        let (sines, cosines) = (&mut *scratch.sines[LAYER], &mut *scratch.cosines[LAYER]);
        for point in 0..self.count() {
            let z = self.input_tangents(LAYER, &scratch.slopes, hidden, point);
            let a = &mut scratch.activations[LAYER][point * block..][..block];
            let (sines, cosines) = (&mut sines[point * row..][..row], &mut cosines[point * row..][..row]);
            let values = &hidden[point * stride..][..row];
            for j in registers::<S>(row) {
                let (sine, cosine) = sincos(self.load(values, j) + self.load(bias, j));
                sine.store(sines, j);
                cosine.store(cosines, j);
                sine.store(a, j);
                let mut squares = Lanes::splat(self.simd, 0.0);
                for k in 0..self.tangents {
                    let tangent = self.load(z, k * row + j);
                    (cosine * tangent).store(a, (1 + k) * row + j);
                    squares = (self.q(point, k) * tangent).mul_add(tangent, squares);
                }
                if self.curvature.is_some() {
                    let mut second = -(sine * squares);
                    if LAYER == 1 {
                        second = cosine.mul_add(self.load(z, self.tangents * row + j), second);
                    }
                    second.store(a, block - row + j);
                }
            }
        }
    }

    /// Adds the pull-back of `scratch.jets` to `gradient`. It overwrites the activations with their adjoints.
    #[inline(always)]
    pub fn backward(self, scratch: &mut Scratch, gradient: &mut Padded) {
        let Shape { inputs, width, .. } = self.shape;
        let (simd, row, outputs) = (self.simd, padded::<S>(width), padded::<S>(self.shape.outputs));
        let [first, second, output] = &mut gradient.matrices;

        let adjoint = Strided::new(&scratch.jets, self.count() * self.streams(), self.shape.outputs, outputs);
        if self.shape.outputs == 1 {
            product(simd, adjoint.transposed(), &scratch.activations[1], &mut scratch.angles, row, false);
            output
                .chunks_exact_mut(outputs)
                .zip(&scratch.angles[..width])
                .for_each(|(to, from)| to[0] += from);
        } else {
            let activations = self.by_unit(&scratch.activations[1]).transposed();
            product(simd, activations, &scratch.jets, output, outputs, true);
        }
        self.add_values(&scratch.jets, self.streams() * outputs, &mut output[width * outputs..]);
        product(simd, adjoint, &self.weights.transposed[2], &mut scratch.activations[1], row, false);
        specialised!(self.sine_layer_adjoint::<1>(scratch, first));

        let [lower, upper] = &mut scratch.activations;
        product(simd, self.by_unit(lower).transposed(), upper, second, row, true);
        self.add_values(upper, self.streams() * row, &mut second[width * row..]);
        product(simd, self.by_unit(upper), &self.weights.transposed[1], lower, row, false);
        specialised!(self.sine_layer_adjoint::<0>(scratch, first));

        product(simd, self.by_input(self.points).transposed(), &scratch.angles, first, row, true);
        self.add_values(&scratch.angles, row, &mut first[inputs * row..]);
        if let Some(directions) = self.directions {
            product(simd, self.by_input(directions).transposed(), &scratch.hidden, first, row, true);
        }
    }

    /// A bias's gradient: the sum of each point's first row.
    #[inline(always)]
    fn add_values(self, adjoint: &[f64], stride: usize, bias: &mut [f64]) {
        for j in registers::<S>(bias.len()) {
            let mut sum = Lanes::splat(self.simd, 0.0);
            for point in 0..self.count() {
                sum = sum + self.load(adjoint, point * stride + j);
            }
            sum.add_to(bias, j);
        }
    }

    /// The second layer's adjoint stays in place. The first layer's goes to `angles` (values) and to
    /// `first` or `hidden` (tangents along the axes, or along directions).
    #[inline(always)]
    fn sine_layer_adjoint<const LAYER: usize>(self, scratch: &mut Scratch, first: &mut [f64]) {
        let (row, block) = (padded::<S>(self.shape.width), self.streams() * padded::<S>(self.shape.width));
        let (sines, cosines, zero) =
            (&*scratch.sines[LAYER], &*scratch.cosines[LAYER], Lanes::splat(self.simd, 0.0));
        let (hidden, along_directions): (&[f64], &mut [f64]) =
            if LAYER == 1 { (&scratch.hidden, &mut []) } else { (&[], &mut scratch.hidden) };
        let angles = &mut *scratch.angles;
        for point in 0..self.count() {
            let z = self.input_tangents(LAYER, &scratch.slopes, hidden, point);
            let g = &mut scratch.activations[LAYER][point * block..][..block];
            let (sines, cosines) = (&sines[point * row..][..row], &cosines[point * row..][..row]);
            for j in registers::<S>(row) {
                let (sine, cosine) = (self.load(sines, j), self.load(cosines, j));
                let second = if self.curvature.is_some() { self.load(g, block - row + j) } else { zero };
                let bend = -((sine + sine) * second);
                let (mut squares, mut products) = (zero, zero);
                for k in 0..self.tangents {
                    let (tangent, adjoint) = (self.load(z, k * row + j), self.load(g, (1 + k) * row + j));
                    let weighted = self.q(point, k) * tangent;
                    squares = weighted.mul_add(tangent, squares);
                    products = adjoint.mul_add(tangent, products);
                    let pulled = bend.mul_add(weighted, adjoint * cosine);
                    match (LAYER, self.directions) {
                        (0, None) => pulled.add_to(first, k * row + j),
                        (0, Some(_)) => pulled.store(along_directions, point * row + j),
                        _ => pulled.store(g, (1 + k) * row + j),
                    }
                }
                if LAYER == 1 && self.curvature.is_some() {
                    products = second.mul_add(self.load(z, self.tangents * row + j), products);
                    (second * cosine).store(g, block - row + j);
                }
                let value = cosine * (self.load(g, j) - second * squares) - sine * products;
                if LAYER == 1 { value.store(g, j) } else { value.store(angles, point * row + j) }
            }
        }
    }

    /// After the `hidden_layers` of values alone with one output: the gradient in the inputs, `[point][padded input]`,
    /// by a reverse pass that costs one stream instead of one for each input.
    #[inline(always)]
    pub fn input_gradient(self, scratch: &mut Scratch) -> &[f64] {
        let row = padded::<S>(self.shape.width);
        let [first, second, output] = &self.weights.transposed;
        let (lower, upper) = (&mut *scratch.angles, &mut *scratch.hidden);
        for point in 0..self.count() {
            for j in registers::<S>(row) {
                (self.load(output, j) * self.load(&scratch.cosines[1], point * row + j))
                    .store(upper, point * row + j);
            }
        }
        product(self.simd, self.by_unit(upper), second, lower, row, false);
        for at in registers::<S>(self.count() * row) {
            (self.load(lower, at) * self.load(&scratch.cosines[0], at)).store(lower, at);
        }
        product(self.simd, self.by_unit(lower), first, upper, padded::<S>(self.shape.inputs), false);
        upper
    }
}
