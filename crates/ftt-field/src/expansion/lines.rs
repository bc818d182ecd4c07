//! Polynomials on a mesh, at enough nodes to show their largest values.

use std::f64::consts::PI;

use ftt_dense::Matrix;

use crate::axis::Mesh;

/// Coefficients are `[line] × [polynomial]`.
pub struct Lines {
    pub mesh: Mesh,
    pub nodes: Vec<f64>,
    /// For each element, `[polynomial] × [node]`.
    bases: Vec<Matrix>,
    /// `[end] × [polynomial]`
    end_slopes: Matrix,
}

/// Chebyshev's points on [−1, 1], with both ends.
fn local_nodes(degree: usize) -> Vec<f64> {
    (0..=degree + 1).map(|k| -(PI * k as f64 / (degree + 1) as f64).cos()).collect()
}

/// They crowd where the mesh is fine, and include each element's ends.
pub fn nodes(mesh: &Mesh) -> Vec<f64> {
    let mut nodes = Vec::new();
    for element in &mesh.elements {
        let place = |t: f64| (element.lower + element.length() * (1.0 + t) / 2.0).min(element.upper);
        nodes.extend(local_nodes(element.degree).into_iter().map(place));
    }
    nodes
}

impl Lines {
    pub fn new(mesh: Mesh) -> Self {
        let basis = |index: usize| mesh.basis(index, &local_nodes(mesh.elements[index].degree), 0);
        Self {
            nodes: nodes(&mesh),
            bases: (0..mesh.elements.len()).map(basis).collect(),
            end_slopes: mesh.sample(&[mesh.lower(), mesh.upper()], 1).scale_rows(&[mesh.length(); 2]),
            mesh,
        }
    }

    /// `[line] × [node]`
    pub fn values(&self, coefficients: &Matrix) -> Matrix {
        let mut by_node = Vec::new();
        let mut first = 0;
        for basis in &self.bases {
            by_node
                .extend(basis.t().times(coefficients.t().row_range(first..first + basis.rows())).into_data());
            first += basis.rows();
        }
        Matrix::new(self.nodes.len(), coefficients.rows(), by_node).t().to_matrix()
    }

    /// `[line] × [end]`, times the mesh's length.
    pub fn end_slopes(&self, coefficients: &Matrix) -> Matrix {
        coefficients.times(self.end_slopes.t())
    }
}
