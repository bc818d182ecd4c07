//! Polynomials in time on a slab of length 1: collocation at the right Radau points, which for constant coefficients
//! is the discontinuous Galerkin method with upwind jumps. With `s` points it has order `2s − 1` at the slab's end,
//! and damps what it cannot follow (Hairer and Wanner, *Solving Ordinary Differential Equations II*, IV.5).

use std::f64::consts::PI;

use ftt_dense::{Matrix, qr, solve};
use ftt_field::axis::{Mesh, legendre};

/// Newton's method starts within a few hundredths of each root.
const NEWTON_STEPS: usize = 8;

/// Under the plain Radau weights the derivative is only semidefinite, so a sweep's small problem could be singular.
/// This much of the weight `1/t` makes it definite, and changes the norm little.
const EARLY_WEIGHT: f64 = 0.1;

/// The *basis* is orthonormal under those weights, and its first function is the constant.
pub struct Radau {
    /// In (0, 1], in order. The last is 1.
    pub nodes: Vec<f64>,
    /// From values at the nodes to the basis, and to orthonormal Legendre polynomials.
    pub nodes_to_basis: Matrix,
    pub nodes_to_legendre: Matrix,
    pub basis_to_nodes: Matrix,
    /// On values at the nodes, of a polynomial that is 0 at the start: its integral, itself, and its two derivatives.
    powers: [Matrix; 4],
}

impl Radau {
    pub fn new(count: usize) -> Self {
        let mut roots: Vec<f64> =
            (0..count).rev().map(|j| (2.0 * PI * j as f64 / (2 * count - 1) as f64).cos()).collect();
        for _ in 0..NEWTON_STEPS {
            let [values, slopes] = [0, 1].map(|order| legendre(count, &roots, order));
            let difference = |table: &Matrix, j: usize| table[(count, j)] - table[(count - 1, j)];
            (0..count - 1).for_each(|j| roots[j] -= difference(&values, j) / difference(&slopes, j));
        }
        let nodes: Vec<f64> = roots.iter().map(|root| (1.0 + root) / 2.0).collect();
        let lower = legendre(count - 1, &roots, 0);
        let weights: Vec<f64> = (0..count)
            .map(|j| (nodes[j] + EARLY_WEIGHT) / (count as f64 * lower[(count - 1, j)]).powi(2))
            .collect();
        let total: f64 = weights.iter().sum();
        let scales: Vec<f64> = weights.iter().map(|weight| (weight / total).sqrt()).collect();
        let reciprocals: Vec<f64> = scales.iter().map(|scale| scale.recip()).collect();

        let polynomials = Mesh::uniform(&[0.0, 1.0], count - 1).sample(&nodes, 0);
        let orthogonal = qr(polynomials.clone().scale_rows(&scales).view()).0;
        let (identity, derivative) = (Matrix::identity(count), derivative(&nodes));
        Self {
            nodes,
            nodes_to_basis: orthogonal.t().to_matrix().scale_columns(&scales),
            nodes_to_legendre: solve(polynomials.view(), identity.view()),
            basis_to_nodes: orthogonal.scale_rows(&reciprocals),
            powers: [
                solve(derivative.view(), identity.view()),
                identity,
                derivative.clone(),
                derivative.times(derivative.view()),
            ],
        }
    }

    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// The derivative to a power from −1 to 2, between values at the nodes of a slab of this `length`.
    pub fn derivative(&self, power: i32, length: f64) -> Matrix {
        self.powers[(power + 1) as usize].clone().scale_rows(&vec![length.powi(-power); self.count()])
    }

    /// The orthonormal Legendre polynomials at these shares of the slab: `[share] × [polynomial]`.
    pub fn polynomials(&self, shares: &[f64]) -> Matrix {
        Mesh::uniform(&[0.0, 1.0], self.count() - 1).sample(shares, 0)
    }
}

/// By the barycentric formula on the nodes and 0.
fn derivative(nodes: &[f64]) -> Matrix {
    let all = || nodes.iter().copied().chain([0.0]);
    let others = |node: f64| all().filter(move |&other| other != node);
    let products: Vec<f64> =
        nodes.iter().map(|&node| others(node).map(|other| node - other).product()).collect();
    Matrix::from_fn(nodes.len(), nodes.len(), |i, j| match i == j {
        true => others(nodes[i]).map(|other| (nodes[i] - other).recip()).sum(),
        false => products[i] / products[j] / (nodes[i] - nodes[j]),
    })
}

#[test]
fn three_points_are_butchers_and_many_integrate_polynomials() {
    let (rule, root) = (Radau::new(3), 6f64.sqrt());
    assert!((rule.nodes[0] - (4.0 - root) / 10.0).abs() < 1e-15);
    assert!((rule.derivative(-1, 1.0)[(0, 1)] - (296.0 - 169.0 * root) / 1800.0).abs() < 1e-15);
    for count in [5, 14, 26] {
        let rule = Radau::new(count);
        let powers: Vec<f64> = rule.nodes.iter().map(|node| node.powi(2 * count as i32 - 2)).collect();
        let integral = ftt_dense::dot(rule.derivative(-1, 1.0).row(count - 1), &powers);
        assert!((integral * (2 * count - 1) as f64 - 1.0).abs() < 1e-13, "{count}");

        let in_basis =
            rule.nodes_to_basis.times(rule.derivative(1, 1.0).view()).times(rule.basis_to_nodes.view());
        assert!(ftt_dense::cholesky(in_basis.symmetric_part().view()).is_some(), "{count}");
    }
}
