//! faer's singular value and symmetric eigenvalue solvers, made safe to rely on.
//!
//! On large matrices faer 0.24 divides and conquers. That can fail, or return wrong factors without a word, if
//! the matrix is graded, of low rank, or far from unit size. So we scale it, multiply the factors back, and turn
//! to the slower QR iteration if they are wrong.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors, SelfAdjointEvdParams};
use faer::linalg::svd::{self, ComputeSvdVectors::Thin, SvdParams};
use faer::{Auto, Mat, Par};

use crate::{Matrix, Svd, View, add_scaled, max_abs, norm, scale};

/// The least size at which dividing pays.
const DIVIDED_FROM: usize = 128;

/// Sound factors have errors of a few roundings, in the root mean square of their columns.
const LARGEST_ERROR: f64 = 100.0 * f64::EPSILON;

/// Takes a matrix and the size from which to divide it.
type Solver = fn(View, usize) -> Option<Svd>;

pub fn singular(matrix: View) -> Option<Svd> {
    checked(matrix.to_matrix(), singular_once)
}

/// The values increase and keep their signs. Only the lower triangle is read.
pub fn symmetric(matrix: View) -> Option<Svd> {
    checked(
        Matrix::from_fn(matrix.rows(), matrix.rows(), |i, j| matrix.0[(i.max(j), i.min(j))]),
        symmetric_once,
    )
}

fn checked(mut matrix: Matrix, solver: Solver) -> Option<Svd> {
    if !matrix.data().iter().all(|entry| entry.is_finite()) {
        return None;
    }
    // Clearing the mantissa leaves a power of two, which scales without rounding.
    let unit = f64::from_bits(max_abs(matrix.data()).max(f64::MIN_POSITIVE).to_bits() >> 52 << 52);
    scale(matrix.data_mut(), 1.0 / unit);
    let large = matrix.rows().min(matrix.columns()) >= DIVIDED_FROM;
    let divided = large.then(|| solver(matrix.view(), DIVIDED_FROM)).flatten();
    let mut factors = divided
        .filter(|factors| are_sound(factors, &matrix))
        .or_else(|| solver(matrix.view(), usize::MAX))?;
    scale(&mut factors.values, unit);
    Some(factors)
}

fn are_sound(Svd { left, values, right }: &Svd, matrix: &Matrix) -> bool {
    let agrees = |mut product: Matrix, expected: &Matrix| {
        add_scaled(product.data_mut(), -1.0, expected.data());
        norm(product.data()) <= LARGEST_ERROR * norm(expected.data())
    };
    let identity = Matrix::identity(values.len());
    agrees(left.clone().scale_columns(values).times(right.view()), matrix)
        && agrees(left.t().times(left.view()), &identity)
        && agrees(right.times(right.t()), &identity)
}

fn factors(left: &Mat<f64>, values: &Diag<f64>, right: &Mat<f64>) -> Svd {
    Svd {
        left: View(left.as_ref()).to_matrix(),
        values: values.column_vector().iter().copied().collect(),
        right: View(right.transpose()).to_matrix(),
    }
}

fn singular_once(matrix: View, recursion_threshold: usize) -> Option<Svd> {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    let rank = rows.min(columns);
    let (mut left, mut values, mut right) =
        (Mat::zeros(rows, rank), Diag::zeros(rank), Mat::zeros(columns, rank));
    let settings = SvdParams { recursion_threshold, ..Auto::<f64>::auto() }.into();
    let mut memory = MemBuffer::new(svd::svd_scratch::<f64>(rows, columns, Thin, Thin, Par::Seq, settings));
    let (u, v, stack) = (Some(left.as_mut()), Some(right.as_mut()), MemStack::new(&mut memory));
    svd::svd(matrix.0, values.as_mut(), u, v, Par::Seq, stack, settings).ok()?;
    Some(factors(&left, &values, &right))
}

fn symmetric_once(matrix: View, recursion_threshold: usize) -> Option<Svd> {
    let size = matrix.rows();
    let (mut vectors, mut values) = (Mat::zeros(size, size), Diag::zeros(size));
    let settings = SelfAdjointEvdParams { recursion_threshold, ..Auto::<f64>::auto() }.into();
    let needed = evd::self_adjoint_evd_scratch::<f64>(size, ComputeEigenvectors::Yes, Par::Seq, settings);
    let mut memory = MemBuffer::new(needed);
    let stack = MemStack::new(&mut memory);
    evd::self_adjoint_evd(matrix.0, values.as_mut(), Some(vectors.as_mut()), Par::Seq, stack, settings)
        .ok()?;
    Some(factors(&vectors, &values, &vectors))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Which real matrices go wrong depends on the processor.
    #[test]
    fn wrong_factors_are_replaced() {
        let faulty: Solver = |matrix, divided_from| {
            let mut factors = singular_once(matrix, divided_from)?;
            if divided_from == DIVIDED_FROM {
                factors.values[5] += 1e-10;
            }
            Some(factors)
        };
        let matrix = Matrix::from_fn(130, 130, |i, j| if i + j == 129 { 130.0 - i as f64 } else { 0.0 });
        assert!((checked(matrix, faulty).unwrap().values[5] - 125.0).abs() < 1e-11);
    }
}
