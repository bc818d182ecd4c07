//! Bases in which an energy is diagonal.
//!
//! The huge entries of a graded mesh or a steep coefficient then stay apart from the small ones, so that their
//! rounding errors do not swamp the smooth part of a solution.

use crate::{Matrix, dot, svd, vectorised};

/// Two functions are orthogonal enough once their cosine in energy is below some ten ulps.
const ORTHOGONAL: f64 = 3e-15;

/// One or two sweeps follow a good SVD. One that spanned more than sixteen orders leaves work for several.
const JACOBI_SWEEPS: usize = 12;

/// Turns orthonormal functions, given as rows, into the eigenfunctions of an energy in their span, least first.
/// Also returns their Gram matrix in that energy, whose inner products are those of the rows of `energy`.
/// An energy below `floor` does not matter.
///
/// The SVD is exact only relative to the largest value. One-sided Jacobi rotations make it so for each pair
/// (Demmel and Veselić, *Jacobi's method is more accurate than QR*, 1992).
pub fn diagonalised(functions: Matrix, floor: f64, energy: impl Fn(&Matrix) -> Matrix) -> (Matrix, Matrix) {
    let count = functions.rows();
    let mut functions = svd(energy(&functions).view()).left.t().times(functions.view());
    let mut rows = energy(&functions);
    let mut gram = rows.times(rows.t());
    for _ in 0..JACOBI_SWEEPS {
        let sizes: Vec<f64> = gram.diagonal().iter().map(|entry| (entry + floor).sqrt()).collect();
        let cosine = |(i, j): (usize, usize)| gram[(i, j)].abs() / (sizes[i] * sizes[j]);
        let all_pairs = (0..count).flat_map(|i| (i + 1..count).map(move |j| (i, j)));
        let pairs: Vec<_> = all_pairs.filter(|&pair| cosine(pair) > ORTHOGONAL).collect();
        if pairs.is_empty() {
            break;
        }
        // Convergence is quadratic, so after small rotations only rounding is left.
        let is_last = pairs.iter().all(|&pair| cosine(pair) < ORTHOGONAL.sqrt());
        vectorised(
            #[inline(always)]
            || {
                for &(i, j) in &pairs {
                    let (a, b) = (rows.row(i), rows.row(j));
                    let angle = (2.0 * dot(a, b) / (dot(b, b) - dot(a, a))).atan() / 2.0;
                    if !angle.is_nan() {
                        [&mut functions, &mut rows]
                            .into_iter()
                            .for_each(|matrix| rotate(matrix, i, j, angle.sin_cos()));
                    }
                }
            },
        );
        // Afresh, since the rotated rows still carry the rounding of what has been rotated out of them.
        rows = energy(&functions);
        gram = rows.times(rows.t());
        if is_last {
            break;
        }
    }
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|&i, &j| gram[(i, i)].total_cmp(&gram[(j, j)]));
    let sorted = order.iter().flat_map(|&k| functions.row(k)).copied().collect();
    (
        Matrix::new(count, functions.columns(), sorted),
        Matrix::from_fn(count, count, |i, j| gram[(order[i], order[j])]),
    )
}

/// Rows `i` and `j`, where `i` comes first.
#[inline(always)]
fn rotate(matrix: &mut Matrix, i: usize, j: usize, (sine, cosine): (f64, f64)) {
    let length = matrix.columns();
    let (before, after) = matrix.data_mut().split_at_mut(j * length);
    for (a, b) in before[i * length..][..length].iter_mut().zip(&mut after[..length]) {
        (*a, *b) = (cosine * *a - sine * *b, sine * *a + cosine * *b);
    }
}
