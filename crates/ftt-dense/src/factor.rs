//! Factorisations. Input that is not finite gives NaNs, never a panic, so callers check once, at the end.

use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{MatRef, Side};

use crate::{Matrix, Svd, View, diagonal, qr};

fn owned(matrix: MatRef<f64>) -> Matrix {
    View(matrix).to_matrix()
}

fn undefined(rows: usize, columns: usize) -> Matrix {
    Matrix::new(rows, columns, vec![f64::NAN; rows * columns])
}

/// The thin singular value decomposition.
pub fn svd(matrix: View) -> Svd {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    // Left to itself, faer would reduce an oblong matrix by its own QR, which drops small columns.
    if 2 * rows > 3 * columns {
        let (q, r) = qr(matrix);
        let square = svd(r.view());
        return Svd { left: q.times(square.left.view()), ..square };
    }
    if 2 * columns > 3 * rows {
        let Svd { left, values, right } = svd(matrix.t());
        return Svd { left: right.t().to_matrix(), values, right: left.t().to_matrix() };
    }
    diagonal::singular(matrix).unwrap_or_else(|| {
        let rank = rows.min(columns);
        Svd { left: undefined(rows, rank), values: vec![f64::NAN; rank], right: undefined(rank, columns) }
    })
}

/// The least-squares solution of least norm, with singular values below `cutoff` times the largest taken as 0.
pub fn least_norm(matrix: View, right: View, cutoff: f64) -> Matrix {
    let factors = svd(matrix);
    let inverse = |&value: &f64| if value > cutoff * factors.values[0] { 1.0 / value } else { 0.0 };
    let inverses: Vec<f64> = factors.values.iter().map(inverse).collect();
    factors.right.t().times(factors.left.t().times(right).scale_rows(&inverses).view())
}

/// Eigenvalues in increasing order, and eigenvectors as columns. Only the lower triangle is read.
pub fn symmetric_eigen(matrix: View) -> (Vec<f64>, Matrix) {
    match diagonal::symmetric(matrix) {
        Some(factors) => (factors.values, factors.left),
        None => (vec![f64::NAN; matrix.rows()], undefined(matrix.rows(), matrix.rows())),
    }
}

/// The lower triangular `L` with `L·Lᵀ = matrix`, if that is positive definite.
pub fn cholesky(matrix: View) -> Option<Matrix> {
    matrix.0.llt(Side::Lower).ok().map(|factors| owned(factors.L()))
}

/// A matrix's LU factors, with partial pivoting.
pub struct Lu(PartialPivLu<f64>);

impl Lu {
    pub fn new(matrix: View) -> Self {
        Self(matrix.0.partial_piv_lu())
    }

    /// `matrix⁻¹ · right`
    pub fn solve(&self, right: View) -> Matrix {
        owned(self.0.solve(right.0).as_ref())
    }
}

/// `matrix⁻¹ · right`
pub fn solve(matrix: View, right: View) -> Matrix {
    Lu::new(matrix).solve(right)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{add_scaled, norm};

    fn distance(mut a: Matrix, b: &Matrix) -> f64 {
        add_scaled(a.data_mut(), -1.0, b.data());
        norm(a.data())
    }

    /// Rounding a difference of trains meets columns that are dependent up to rounding, or tiny.
    #[test]
    fn factors_of_nearly_dependent_columns_multiply_back() {
        for (rows, columns) in [(300, 12), (5, 9), (2000, 70), (200, 230)] {
            for gap in [0.0, 1e-15, 1e-13, 1e-9] {
                let entry =
                    |i: usize, j: usize| ((i * (j % 4 + 1)) as f64).sin() + gap * ((i * i * j) as f64).cos();
                let matrix = Matrix::from_fn(rows, columns, entry);
                let size = norm(matrix.data());
                let (q, r) = qr(matrix.view());
                assert!(distance(q.times(r.view()), &matrix) < 4e-15 * size, "{rows} {gap:e}");
                assert!(distance(q.t().times(q.view()), &Matrix::identity(q.columns())) < 1e-13);
                let r = crate::r_factor(matrix.view());
                assert!(
                    distance(r.t().times(r.view()), &matrix.t().times(matrix.view())) < 1e-14 * size * size
                );
                let Svd { left, values, right } = svd(matrix.view());
                assert!(
                    distance(left.scale_columns(&values).times(right.view()), &matrix) < 1e-14 * size,
                    "{rows} {gap:e}"
                );
            }
        }
    }

    /// faer's own solvers get some of each kind wrong.
    #[test]
    fn factors_of_large_graded_or_scaled_matrices_multiply_back() {
        for (draw, kind) in (30..46).flat_map(|draw| [0, 1, 2].map(|kind| (draw, kind))) {
            let (size, decay) = (128 + draw, 0.05 * draw as f64);
            let entry = |i: usize, j: usize| match kind {
                0 => ((i * (j % 5 + 1) + draw) as f64).sin(),
                1 => ((i * i + 7 * i * j * j + j) as f64).sin() * 10f64.powf(-decay * i as f64),
                _ => ((i * i + 7 * i * j * j + j) as f64).sin() * 10f64.powi(8 * (draw as i32 - 38)),
            };
            let matrix = Matrix::from_fn(size, size + 9, entry);
            let Svd { left, values, right } = svd(matrix.view());
            let product = left.scale_columns(&values).times(right.view());
            assert!(distance(product, &matrix) < 3e-14 * norm(matrix.data()), "SVD {draw} {kind}");

            let gram = matrix.times(matrix.t());
            let (values, vectors) = symmetric_eigen(gram.view());
            let product = vectors.clone().scale_columns(&values).times(vectors.t());
            assert!(distance(product, &gram) < 3e-14 * norm(gram.data()), "eigenvalues {draw} {kind}");
            assert!(values.is_sorted());
        }
    }

    #[test]
    fn nans_come_back_as_nans() {
        let matrix = undefined(3, 3);
        assert!(svd(matrix.view()).values[0].is_nan() && symmetric_eigen(matrix.view()).0[0].is_nan());
    }
}
