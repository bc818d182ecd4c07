//! Magnified rounding errors, to see what the true ones do: the idea of Vignes's stochastic arithmetic (1993).

use ftt_dense::Matrix;
use ftt_field::separate::Atom;
use ftt_train::AxisMatrix;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// The most by which an integral is changed, relative to the sizes of its two functions.
const SIZE: f64 = 3e-13;

#[derive(Clone, Copy)]
pub struct Noise {
    pub seed: u64,
}

impl Noise {
    /// How many times larger it is than true rounding, whose effect on exit times of known value it was held against.
    pub const MAGNIFICATION: f64 = 80.0;

    /// Errors for one atom, the same on every axis that has it, as true ones are.
    fn errors(self, atom: &Atom) -> impl FnMut() -> f64 {
        let action = u64::from(atom.action.trial) * 3 + u64::from(atom.action.test);
        let mut rng = ChaCha8Rng::seed_from_u64((self.seed << 4 | action) ^ atom.function.key() as u64);
        move || rng.random_range(-SIZE..SIZE)
    }

    pub fn add_to_vector(self, atom: &Atom, vector: &mut [f64], sizes: &[f64]) {
        let mut error = self.errors(atom);
        vector.iter_mut().zip(sizes).for_each(|(entry, size)| *entry += error() * size);
    }

    /// `sizes` are those of the test functions and of the trial functions. A symmetric matrix stays so.
    pub fn add_to_matrix(self, atom: &Atom, matrix: &mut Matrix, [tests, trials]: &[Vec<f64>; 2]) {
        let mut error = self.errors(atom);
        for i in 0..tests.len().max(trials.len()) {
            for j in 0..=i {
                let error = error();
                for (row, column) in [(i, j), (j, i)].into_iter().take(if i == j { 1 } else { 2 }) {
                    if row < tests.len() && column < trials.len() {
                        matrix[(row, column)] += error * tests[row] * trials[column];
                    }
                }
            }
        }
    }

    /// A diagonal matrix stays so, since it is far cheaper to solve with.
    pub fn on_diagonal(self, atom: &Atom, mut matrix: AxisMatrix) -> AxisMatrix {
        let mut error = self.errors(atom);
        match &mut matrix {
            AxisMatrix::Diagonal(diagonal) => diagonal.iter_mut().for_each(|entry| *entry *= 1.0 + error()),
            AxisMatrix::Dense(dense) => (0..dense.rows()).for_each(|k| dense[(k, k)] *= 1.0 + error()),
        }
        matrix
    }
}
