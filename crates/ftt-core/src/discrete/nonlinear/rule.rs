//! The nodes of one axis at which nonlinear terms are evaluated, and the ways to them and back.

use ftt_dense::{Matrix, View, multiply_into};
use ftt_field::axis::Mesh;
use ftt_field::axis::Quadrature;
use quad::Side;

use crate::discrete::quadrature::MeshRule;
use crate::discrete::{Family, Space, derivatives};

/// A formula on a face is taken a few ulps inside it, where it is on the right side of a jump.
const NUDGE: f64 = 1e-15;

/// Each list has a matrix for each order of derivative.
pub struct AxisRule {
    pub points: Quadrature,
    /// `[node] × [coefficient of u]`
    pub samples: Vec<Matrix>,
    /// `[node] × [trial function]`
    pub trials: Vec<Matrix>,
    /// `[test function] × [node]`, with the weights.
    pub tests: Vec<Matrix>,
}

/// The second derivative of a continuous function, from Legendre coefficients to Legendre coefficients. A jump of its
/// slope counts as a spike, half in each neighbouring element (Lakkis and Pryer 2011).
fn second_derivative(mesh: &Mesh, is_periodic: bool) -> Matrix {
    let (size, count, offsets) = (mesh.size(), mesh.elements.len(), mesh.offsets());
    let slope = derivatives(mesh, &Matrix::identity(size)).t().to_matrix();
    let mut with_spikes = slope.clone();
    for below in 0..count - usize::from(!is_periodic) {
        let (mut mean, mut jump) = (vec![0.0; size], vec![0.0; size]);
        for (element, end) in [(below, 1.0), ((below + 1) % count, -1.0)] {
            for (k, value) in mesh.basis(element, &[end], 0).data().iter().enumerate() {
                mean[offsets[element] + k] += value / 2.0;
                jump[offsets[element] + k] -= end * value;
            }
        }
        multiply_into(
            with_spikes.data_mut(),
            true,
            mesh.length().recip(),
            View::new(&mean, size, 1),
            View::new(&jump, 1, size),
        );
    }
    with_spikes.times(slope.view())
}

impl AxisRule {
    /// It integrates the product of three of the mesh's polynomials and one of the data's, so a square has no aliasing;
    /// or if it `is_lean`, of two.
    pub fn along(family: &Family, mesh: &Mesh, space: &Space, order: usize, is_lean: bool) -> Self {
        let rule = MeshRule::new(
            mesh,
            &mesh.overlay(&family.data, |degree, data| data + if is_lean { 2 } else { degree }),
        );
        let identity = Matrix::identity(mesh.size());
        let mut samples: Vec<Matrix> =
            (0..=1).map(|order| rule.sample(identity.view(), order).t().to_matrix()).collect();
        if order == 2 && family.axis.is_continuous() {
            samples.push(samples[0].times(second_derivative(mesh, family.axis.is_periodic()).view()));
        }
        let weights = rule.points.weights.clone();
        Self::for_space(rule.points, samples, space, &weights)
    }

    /// One node, at an end.
    pub fn at_end(mesh: &Mesh, space: &Space, side: Side) -> Self {
        let (end, element) =
            if side == Side::Lower { (mesh.lower(), 0) } else { (mesh.upper(), mesh.elements.len() - 1) };
        let sample = |order: usize| {
            let (mut row, values) =
                (Matrix::zeros(1, mesh.size()), mesh.basis(element, &[side.normal()], order));
            row.data_mut()[mesh.offsets()[element]..][..values.rows()].copy_from_slice(values.data());
            row
        };
        let inside = end - side.normal() * NUDGE * mesh.length().max(end.abs());
        let points = Quadrature { nodes: vec![inside], weights: vec![1.0] };
        Self::for_space(points, vec![sample(0), sample(1)], space, &[mesh.length().recip()])
    }

    fn for_space(points: Quadrature, samples: Vec<Matrix>, space: &Space, weights: &[f64]) -> Self {
        let trials: Vec<Matrix> = samples.iter().map(|sample| sample.times(space.basis.view())).collect();
        let tests = trials[..2].iter().map(|trial| trial.t().to_matrix().scale_columns(weights)).collect();
        Self { points, samples, trials, tests }
    }

    pub fn node_count(&self) -> usize {
        self.points.nodes.len()
    }
}
