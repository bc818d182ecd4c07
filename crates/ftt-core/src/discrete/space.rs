//! The trial functions of one axis, as orthonormal combinations of a mesh's Legendre polynomials.

use std::sync::Arc;

use ftt_dense::{Matrix, View, dot, qr, solve, svd};
use ftt_field::axis::Mesh;
use ftt_train::AxisMatrix;

use super::family::Family;

/// Two functions are orthogonal enough once their slopes' cosine is below some ten ulps.
const ORTHOGONAL: f64 = 3e-15;

/// Jacobi's method converges quadratically from the SVD's start.
const JACOBI_SWEEPS: usize = 3;

/// A linear condition on Legendre coefficients.
pub type Functional = Vec<f64>;

pub struct Space {
    /// `[Legendre coefficient] × [function]`. The functions are orthonormal, and so nearly are their derivatives orthogonal.
    pub basis: Matrix,
    /// The mean square of each function's derivative.
    pub stiffness: Arc<[f64]>,
    /// The means of the products of derivatives. Going by Legendre polynomials would lose digits to cancellation.
    pub energy: Arc<AxisMatrix>,
    /// For each pinned position, the function of least norm that is 1 there and 0 at the others.
    pub pins: Vec<(f64, Vec<f64>)>,
}

/// The value at one end of an element.
fn end_value(mesh: &Mesh, index: usize, end: f64) -> Functional {
    let (mut row, values) = (vec![0.0; mesh.size()], mesh.basis(index, &[end], 0));
    row[mesh.offsets()[index]..][..values.rows()].copy_from_slice(values.data());
    row
}

/// The value at a breakpoint.
pub fn value_at(mesh: &Mesh, position: f64) -> Functional {
    end_value(mesh, mesh.locate(position), if position == mesh.upper() { 1.0 } else { -1.0 })
}

/// The jump from the upper end of one element to the lower end of another.
pub fn jump(mesh: &Mesh, below: usize, above: usize) -> Functional {
    end_value(mesh, above, -1.0).iter().zip(end_value(mesh, below, 1.0)).map(|(a, b)| a - b).collect()
}

/// The jumps at every breakpoint inside.
pub fn jumps(mesh: &Mesh) -> Vec<Functional> {
    (1..mesh.elements.len()).map(|index| jump(mesh, index - 1, index)).collect()
}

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

/// The part of the span of `candidates`' orthonormal columns on which `conditions` vanish, and for each
/// condition the function of least norm, as a row, on which it alone is 1.
pub fn constrained(candidates: View, conditions: &[Functional]) -> (Matrix, Matrix) {
    let (size, count) = (candidates.columns(), conditions.len());
    if count == 0 {
        return (candidates.to_matrix(), Matrix::zeros(0, candidates.rows()));
    }
    let rows = View::new(&conditions.concat(), count, candidates.rows()).times(candidates);
    let (q, r) = qr(Matrix::from_fn(size, size, |i, j| if j < count { rows[(j, i)] } else { 0.0 }).view());
    let duals = solve(r.view().row_range(0..count).column_range(0..count), q.t().row_range(0..count));
    (candidates.times(q.view().column_range(count..size)), duals.times(candidates.t()))
}

impl Space {
    /// The piecewise polynomials that meet a box's boundary conditions. On a union they vanish at every edge.
    pub fn of_family(family: &Family, mesh: &Mesh) -> Self {
        if !family.axis.is_continuous() {
            return Self::whole(mesh);
        }
        let mut conditions = jumps(mesh);
        conditions.extend(family.axis.is_periodic().then(|| jump(mesh, mesh.elements.len() - 1, 0)));
        let mut pins: Vec<f64> = family.axis.walls().chain(family.inner_edges().iter().copied()).collect();
        pins.sort_by(f64::total_cmp);
        Self::new(mesh, Matrix::identity(mesh.size()).view(), conditions, &pins)
    }

    /// Every piecewise polynomial, for a problem with no derivatives.
    fn whole(mesh: &Mesh) -> Self {
        let stiffness = vec![0.0; mesh.size()];
        let energy = Arc::new(AxisMatrix::Diagonal(stiffness.clone()));
        Self { basis: Matrix::identity(mesh.size()), stiffness: stiffness.into(), energy, pins: Vec::new() }
    }

    /// The combinations of `candidates` that meet `conditions` and vanish at `pins`.
    pub fn new(mesh: &Mesh, candidates: View, mut conditions: Vec<Functional>, pins: &[f64]) -> Self {
        let first_pin = conditions.len();
        conditions.extend(pins.iter().map(|&position| value_at(mesh, position)));
        let (basis, duals) = constrained(candidates, &conditions);
        let pins = pins
            .iter()
            .enumerate()
            .map(|(k, &position)| (position, duals.row(first_pin + k).to_vec()))
            .collect();
        let (functions, gram) = diagonalised(mesh, basis.t().to_matrix());
        let stiffness = gram.diagonal().into();
        let energy = Arc::new(AxisMatrix::new(gram, mesh.length().powi(-2)));
        Self { basis: functions.t().to_matrix(), stiffness, energy, pins }
    }

    /// The continuous piecewise polynomials that vanish outside the breakpoints `lower` and `upper`, and at them.
    pub fn between(mesh: &Mesh, lower: f64, upper: f64) -> Self {
        let (first, end) =
            (mesh.locate(lower), mesh.elements.partition_point(|element| element.lower < upper));
        let mut conditions = jumps(mesh)[first..end - 1].to_vec();
        conditions.extend([end_value(mesh, first, -1.0), end_value(mesh, end - 1, 1.0)]);
        let offsets = mesh.offsets();
        Self::new(
            mesh,
            Matrix::identity(mesh.size()).view().column_range(offsets[first]..offsets[end]),
            conditions,
            &[],
        )
    }

    /// A matrix on Legendre polynomials, with this space's functions as its rows' tests.
    pub fn tested(&self, matrix: &AxisMatrix) -> Matrix {
        match matrix {
            AxisMatrix::Diagonal(diagonal) => self.basis.t().to_matrix().scale_columns(diagonal),
            AxisMatrix::Dense(matrix) => self.basis.t().times(matrix.view()),
        }
    }

    pub fn size(&self) -> usize {
        self.basis.columns()
    }
}

/// Turns orthonormal functions, given as rows, into the eigenfunctions of `−d²/dx²` in their span, smoothest first.
/// Also returns the Gram matrix of their derivatives.
///
/// The Laplacian is then diagonal. And the huge entries of a graded mesh stay apart from the small ones, so
/// that their rounding errors do not swamp the smooth part of a solution.
fn diagonalised(mesh: &Mesh, functions: Matrix) -> (Matrix, Matrix) {
    let (count, rotation) = (functions.rows(), svd(derivatives(mesh, &functions).view()).left);
    let mut functions =
        Matrix::from_fn(count, count, |i, j| rotation[(j, count - 1 - i)]).times(functions.view());
    let mut slopes = derivatives(mesh, &functions);
    // The SVD is exact only relative to the largest value. Jacobi rotations make it so for each pair.
    let floor = mesh.length().powi(-2);
    for _ in 0..JACOBI_SWEEPS {
        let gram = slopes.times(slopes.t());
        let coupled = |&(i, j): &(usize, usize)| {
            gram[(i, j)].abs() > ORTHOGONAL * ((gram[(i, i)] + floor) * (gram[(j, j)] + floor)).sqrt()
        };
        let pairs: Vec<_> = (0..count).flat_map(|j| (0..j).map(move |i| (i, j))).filter(coupled).collect();
        for &(i, j) in &pairs {
            let (a, b) = (slopes.row(i), slopes.row(j));
            let angle = (2.0 * dot(a, b) / (dot(b, b) - dot(a, a))).atan() / 2.0;
            let (sine, cosine) = if angle.is_nan() { (0.0, 1.0) } else { angle.sin_cos() };
            for matrix in [&mut functions, &mut slopes] {
                let length = matrix.columns();
                let (before, after) = matrix.data_mut().split_at_mut(j * length);
                for (a, b) in before[i * length..][..length].iter_mut().zip(&mut after[..length]) {
                    (*a, *b) = (cosine * *a - sine * *b, sine * *a + cosine * *b);
                }
            }
        }
        if pairs.len() < count {
            break;
        }
    }
    (functions, slopes.times(slopes.t()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn low_modes_keep_their_digits_on_a_graded_mesh() {
        let ends: Vec<f64> = [0.0].into_iter().chain((0..12).rev().map(|level| 0.2f64.powi(level))).collect();
        let space = Space::between(&Mesh::uniform(&ends, 14), 0.0, 1.0);
        assert!(space.stiffness[space.size() - 1] > 1e18);
        assert!(
            (space.stiffness[0] / std::f64::consts::PI.powi(2) - 1.0).abs() < 1e-12,
            "{}",
            space.stiffness[0]
        );
    }
}
