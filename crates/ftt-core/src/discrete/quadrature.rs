//! A mesh's quadrature rule, and functions sampled at its nodes.

use std::sync::OnceLock;

use ftt_dense::{Matrix, View};
use ftt_field::axis::{Mesh, Quadrature};

/// Integrates the product of two of a mesh's polynomials and one of the data's.
pub struct MeshRule<'a> {
    pub mesh: &'a Mesh,
    pub points: Quadrature,
    /// For each element, its nodes on [−1, 1]. They are not worked out from the coordinates, which on a thin
    /// element have few digits to spare.
    pub locals: Vec<Vec<f64>>,
    /// It has the mesh's own polynomials for data. A mesh has one rule of each kind.
    pub is_lean: bool,
    /// For each order of derivative and each element: `[polynomial] × [node]`.
    tables: [OnceLock<Vec<Matrix>>; 3],
}

impl<'a> MeshRule<'a> {
    pub fn new(mesh: &'a Mesh, data: &Mesh) -> Self {
        let mut points = Quadrature::default();
        let mut locals = vec![Vec::new(); mesh.elements.len()];
        for piece in mesh.overlay(data, |degree, data| degree + data / 2 + 1).elements {
            let index = mesh.locate(piece.lower);
            let [lower, upper] = [piece.lower, piece.upper].map(|end| mesh.elements[index].local(end));
            let (nodes, shares) = piece.gauss_rule(piece.degree + 1);
            for (&node, share) in nodes.iter().zip(shares) {
                // From the nearer end, so that a node beside a singular point keeps its distance from it.
                let offset = (1.0 - node.abs()) / 2.0 * piece.length();
                points.nodes.push(if node < 0.0 { piece.lower + offset } else { piece.upper - offset });
                points.weights.push(share * piece.mass() / mesh.mass());
                locals[index].push((lower + upper) / 2.0 + (upper - lower) / 2.0 * node);
            }
        }
        Self { mesh, points, locals, is_lean: false, tables: Default::default() }
    }

    /// Integrates the product of four of the mesh's polynomials.
    pub fn lean(mesh: &'a Mesh) -> Self {
        let doubled = mesh.overlay(mesh, |degree, _| 2 * degree);
        Self { is_lean: true, ..Self::new(mesh, &doubled) }
    }

    /// A derivative of functions whose Legendre coefficients are the rows of `functions`: `[function] × [node]`.
    pub fn sample(&self, functions: View, order: usize) -> Matrix {
        let table = |(index, locals): (usize, &Vec<f64>)| self.mesh.basis(index, locals, order);
        let tables = self.tables[order].get_or_init(|| self.locals.iter().enumerate().map(table).collect());
        let mut samples = Matrix::zeros(functions.rows(), self.points.nodes.len());
        let mut first_node = 0;
        for (table, offset) in tables.iter().zip(self.mesh.offsets()) {
            let part = functions.column_range(offset..offset + table.rows()).times(table.view());
            for row in 0..part.rows() {
                samples.row_mut(row)[first_node..][..part.columns()].copy_from_slice(part.row(row));
            }
            first_node += table.columns();
        }
        samples
    }

    /// A derivative of the same at one end of an element, where `end` is −1 or 1.
    pub fn at_end(&self, functions: View, element: usize, end: f64, order: usize) -> Vec<f64> {
        let (offset, values) = (self.mesh.offsets()[element], self.mesh.basis(element, &[end], order));
        functions.column_range(offset..offset + values.rows()).times(values.view()).into_data()
    }
}
