//! Linear conditions on Legendre coefficients, and the functions that meet them.

use ftt_dense::{Matrix, View, qr, solve};
use ftt_field::axis::Mesh;

/// A linear condition on Legendre coefficients.
pub type Functional = Vec<f64>;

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
