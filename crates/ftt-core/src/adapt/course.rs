//! A solution in time, as one train for each slab.

use ftt_dense::{Matrix, View};
use ftt_field::axis::Mesh;
use ftt_train::{Reduced, Train, Wide};

/// Empty for a problem that has no time.
#[derive(Clone, Default)]
pub struct Course {
    /// In the order of the run.
    pub slabs: Vec<Slab>,
    /// One for each of the state's modes, the latest first. The first is the time reached.
    pub checkpoints: Vec<Checkpoint>,
    /// From some time on, the slabs only hold the solution as it was. That agrees with nothing.
    pub was_abandoned: bool,
}

#[derive(Clone)]
pub struct Slab {
    /// Where the run enters it, and where it leaves.
    pub span: [f64; 2],
    /// A rounded train of Legendre coefficients. Its last axis is the share of the slab that has passed.
    pub values: Reduced,
    /// How much an error in it counts, relative to its own norm: less where diffusion will damp that, or `u` is small.
    pub weight: f64,
    /// How far it starts from where the one before ended, beyond its noise and relative to its own norm.
    pub jump: f64,
    /// About the root mean square of its error, once a level before it has shown that.
    pub error: Option<Wide>,
}

/// A time at which the tolerance holds.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    pub time: f64,
    /// The largest root mean square that the solution has had by then.
    pub peak: Wide,
    /// The distance there from the level before.
    pub change: Option<Wide>,
}

impl Course {
    /// A time between two slabs belongs to the one that ends there.
    pub fn slab_at(&self, time: f64) -> &Slab {
        let is_over = |slab: &Slab| (time - slab.span[1]) * (slab.span[1] - slab.span[0]).signum() > 0.0;
        &self.slabs[self.slabs.partition_point(is_over).min(self.slabs.len() - 1)]
    }

    /// The slab that the run is in just after `time`, or the last.
    pub fn slab_after(&self, time: f64) -> &Slab {
        let is_over = |slab: &Slab| (time - slab.span[1]) * (slab.span[1] - slab.span[0]).signum() >= 0.0;
        &self.slabs[self.slabs.partition_point(is_over).min(self.slabs.len() - 1)]
    }
}

impl Slab {
    pub fn length(&self) -> f64 {
        (self.span[1] - self.span[0]).abs()
    }

    /// The number of its polynomials in time.
    pub fn size(&self) -> usize {
        self.values.train.cores.last().map_or(0, |core| core.size)
    }

    /// A derivative of those polynomials along the run: `[time] × [polynomial]`.
    pub fn polynomials(&self, times: &[f64], order: usize) -> Matrix {
        let passed: Vec<f64> = times.iter().map(|time| (time - self.span[0]).abs()).collect();
        Mesh::uniform(&[0.0, self.length()], self.size() - 1).sample(&passed, order)
    }

    /// The solution at one time, or a derivative of it along the run.
    pub fn at(&self, time: f64, order: usize) -> Reduced {
        without_time(&self.values, self.polynomials(&[time], order).data())
    }
}

/// A rounded train of space, from one of space and time whose functions of time take these `values`.
pub fn without_time(function: &Reduced, values: &[f64]) -> Reduced {
    let mut cores = function.train.cores.clone();
    let last = cores.len() - 2;
    let weights = cores[last + 1].flat().times(View::new(values, values.len(), 1));
    cores.truncate(last + 1);
    cores[last] = cores[last].before(weights.view());
    let bases = (0..=last).map(|axis| function.bases.get(axis).cloned()).collect();
    Reduced { bases, train: Train::from_orthonormal(cores, function.train.exponent) }
}

/// Applies `map`, `[new feature] × [feature]`, to the last axis, which is time. A rounded train stays so.
pub fn mapped_in_time(mut function: Reduced, map: View) -> Reduced {
    let last = function.train.cores.len() - 1;
    function.train.cores[last] = function.train.cores[last].mapped(map);
    Reduced { train: Train::from_orthonormal(function.train.cores, function.train.exponent), ..function }
}

/// As [`Reduced::mapped`], on every axis but time.
pub fn mapped_in_space(function: &Reduced, matrices: &[&Matrix], way: fn(&Matrix) -> View) -> Reduced {
    let identity = Matrix::identity(function.train.cores[matrices.len()].size);
    function.mapped(|axis| matrices.get(axis).copied().unwrap_or(&identity), way)
}
