//! Bases in which an axis's energy is diagonal.
//!
//! The huge entries of a graded mesh or a steep coefficient then stay apart from the small ones, so that their
//! rounding errors do not swamp the smooth part of a solution.

use ftt_dense::{Matrix, dot, svd, vectorised};
use ftt_field::axis::Mesh;

use super::profile::Profile;
use super::quadrature::MeshRule;

/// Two functions are orthogonal enough once their cosine in energy is below some ten ulps.
const ORTHOGONAL: f64 = 3e-15;

/// One or two sweeps follow a good SVD. One that spanned more than sixteen orders leaves work for several.
const JACOBI_SWEEPS: usize = 12;

/// The derivatives of functions given as rows of Legendre coefficients, in the same form.
pub fn derivatives(mesh: &Mesh, functions: &Matrix) -> Matrix {
    let (mut slopes, offsets) = (Matrix::zeros(functions.rows(), functions.columns()), mesh.offsets());
    for (element, &offset) in mesh.elements.iter().zip(&offsets) {
        let roots: Vec<f64> = (0..=element.degree).map(|k| ((2 * k + 1) as f64).sqrt()).collect();
        for row in 0..functions.rows() {
            // P′_n = Σ (2k + 1) P_k over k = n − 1, n − 3, …
            let mut sums = [0.0; 2];
            for k in (0..element.degree).rev() {
                sums[k % 2] += roots[k + 1] * functions[(row, offset + k + 1)];
                slopes[(row, offset + k)] = 2.0 / element.length() * roots[k] * sums[k % 2];
            }
        }
    }
    slopes
}

/// For functions given as rows of Legendre coefficients, rows whose inner products are those of the profile's energy.
pub fn energy_rows(profile: &Profile, rule: &MeshRule, functions: &Matrix) -> Matrix {
    let [diffusion, reaction] = profile.least_coefficients(&rule.points.nodes);
    // Else a function that is constant wherever the diffusion is large would have no energy, and could mix with any other.
    let reaction: Vec<f64> =
        reaction.iter().zip(&diffusion).map(|(c, a)| c + a / rule.mesh.length().powi(2)).collect();
    let weighted = |order: usize, coefficient: &[f64]| {
        let roots: Vec<f64> =
            coefficient.iter().zip(&rule.points.weights).map(|(c, weight)| (c * weight).sqrt()).collect();
        rule.sample(functions.view(), order).scale_columns(&roots)
    };
    let parts = [weighted(1, &diffusion), weighted(0, &reaction)];
    let ends = [(0, -1.0), (rule.mesh.elements.len() - 1, 1.0)]
        .map(|(element, end)| rule.at_end(functions.view(), element, end, 0));
    let row = |k: usize| {
        let robin = [0, 1].map(|end| (profile.robin[end] / rule.mesh.length()).sqrt() * ends[end][k]);
        [parts[0].row(k), parts[1].row(k), &robin].concat()
    };
    Matrix::new(functions.rows(), 2 * diffusion.len() + 2, (0..functions.rows()).flat_map(row).collect())
}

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
