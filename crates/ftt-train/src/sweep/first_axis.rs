//! The kinds of matrix that [`TwoAxes`](super::TwoAxes) takes for its large axis.

use ftt_dense::Matrix;
use num_complex::Complex64;

use super::local::ComplexInverse;
use super::staircase::{Staircase, StaircaseLu};
use crate::train::AxisMatrix;

/// Applies the inverse of a complex matrix.
pub type Inverse = Box<dyn Fn(&[Complex64]) -> Vec<Complex64>>;

/// A real square matrix that acts on complex vectors.
pub trait FirstAxis {
    fn on_complex(&self, vector: &[Complex64]) -> Vec<Complex64>;

    fn inverse_of_sum(terms: &[(Complex64, &Self)]) -> Inverse;
}

impl FirstAxis for AxisMatrix {
    fn on_complex(&self, vector: &[Complex64]) -> Vec<Complex64> {
        let parts = vector.iter().flat_map(|entry| [entry.re, entry.im]).collect();
        let image = self.times(&Matrix::new(vector.len(), 2, parts));
        image.data().chunks(2).map(|part| Complex64::new(part[0], part[1])).collect()
    }

    fn inverse_of_sum(terms: &[(Complex64, &Self)]) -> Inverse {
        let size = terms[0].1.rows();
        let mut diagonal = vec![Complex64::ZERO; size];
        for (factor, matrix) in terms {
            let Self::Diagonal(entries) = matrix else {
                return dense_inverse(ComplexInverse::new(size, terms.iter().copied()));
            };
            diagonal.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += entry * factor);
        }
        Box::new(move |load| load.iter().zip(&diagonal).map(|(entry, pivot)| entry / pivot).collect())
    }
}

fn dense_inverse(inverse: ComplexInverse) -> Inverse {
    Box::new(move |load| {
        let (real, imaginary): (Vec<f64>, Vec<f64>) = load.iter().map(|entry| (entry.re, entry.im)).unzip();
        let solved = inverse.times([&real, &imaginary]);
        solved.row(0).iter().zip(solved.row(1)).map(|(&re, &im)| Complex64::new(re, im)).collect()
    })
}

impl FirstAxis for Staircase {
    fn on_complex(&self, vector: &[Complex64]) -> Vec<Complex64> {
        self.times(vector)
    }

    fn inverse_of_sum(terms: &[(Complex64, &Self)]) -> Inverse {
        let factors = StaircaseLu::new(terms);
        Box::new(move |load| factors.solve(load))
    }
}
