//! The energy of an axis's functions, as inner products of rows.

use ftt_dense::Matrix;
use ftt_field::axis::Mesh;

use super::profile::Profile;
use super::quadrature::MeshRule;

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
