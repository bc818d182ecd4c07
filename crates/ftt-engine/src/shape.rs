/// The sizes of a network. Both sine layers have `width` units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    pub inputs: usize,
    pub width: usize,
    pub outputs: usize,
    /// The outputs are a matrix with this many rows.
    left_rank: usize,
}

/// Which derivatives a batch carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// One stream: the value.
    Value,
    /// The value, then `∂_k` for each input.
    First,
    /// Those, then `Σ_k q_k ∂_k²`, with weights `q` that may vary from point to point.
    Second,
}

/// A parameter vector, cut into its layers. A layer is `[input][output]`, with the biases as a last row.
#[derive(Debug)]
pub struct Layers<T> {
    pub first: T,
    pub second: T,
    pub output: T,
}

impl Shape {
    pub fn new(inputs: usize, width: usize, outputs: usize) -> Self {
        Self { inputs, width, outputs, left_rank: 1 }
    }

    /// The core of a train: a matrix that depends on one input.
    pub fn core(width: usize, [left_rank, right_rank]: [usize; 2]) -> Self {
        Self { inputs: 1, width, outputs: left_rank * right_rank, left_rank }
    }

    /// The rows and columns of the outputs. Unless they are a core, they are one row.
    pub fn ranks(self) -> [usize; 2] {
        [self.left_rank, self.outputs / self.left_rank]
    }

    /// Each layer's number of inputs and outputs.
    pub fn layer_sizes(self) -> [(usize, usize); 3] {
        [(self.inputs, self.width), (self.width, self.width), (self.width, self.outputs)]
    }

    pub fn parameter_count(self) -> usize {
        self.layer_sizes().iter().map(|(inputs, outputs)| (inputs + 1) * outputs).sum()
    }

    pub fn streams(self, order: Order) -> usize {
        match order {
            Order::Value => 1,
            Order::First => 1 + self.inputs,
            Order::Second => 2 + self.inputs,
        }
    }

    pub fn layers(self, parameters: &[f64]) -> Layers<&[f64]> {
        assert_eq!(parameters.len(), self.parameter_count());
        let (first, rest) = parameters.split_at((self.inputs + 1) * self.width);
        let (second, output) = rest.split_at((self.width + 1) * self.width);
        Layers { first, second, output }
    }

    pub fn layers_mut(self, parameters: &mut [f64]) -> Layers<&mut [f64]> {
        assert_eq!(parameters.len(), self.parameter_count());
        let (first, rest) = parameters.split_at_mut((self.inputs + 1) * self.width);
        let (second, output) = rest.split_at_mut((self.width + 1) * self.width);
        Layers { first, second, output }
    }
}

impl<T> Layers<T> {
    pub fn into_array(self) -> [T; 3] {
        [self.first, self.second, self.output]
    }
}
