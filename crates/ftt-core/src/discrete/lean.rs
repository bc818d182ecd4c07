//! A rule with few nodes, for the hundreds of atoms that a sampled coefficient can have.
//!
//! The product of two of an element's polynomials has twice its degree, so it is fixed by that many values, however
//! many the data need. A coefficient's weights are moved onto those nodes through its Legendre moments. They are then
//! right only relative to the element's largest, as a sampled coefficient is anyway.

use std::sync::OnceLock;

use ftt_dense::{Matrix, View};
use ftt_field::axis::legendre;

use super::quadrature::MeshRule;

/// Moving the weights must save this factor of the nodes, to pay for a second set of samples.
const LEAST_SAVING: usize = 2;

pub struct LeanRule<'a> {
    pub rule: MeshRule<'a>,
    /// For each element: `[full rule's node] × [own node]`.
    transfers: OnceLock<Vec<Matrix>>,
}

impl<'a> LeanRule<'a> {
    /// `None` if `full` is lean enough, or its polynomials are not Legendre's.
    pub fn new(full: &MeshRule<'a>) -> Option<Self> {
        (!full.mesh.is_normal() && full.points.nodes.len() >= LEAST_SAVING * 2 * full.mesh.size())
            .then(|| Self { rule: MeshRule::lean(full.mesh), transfers: OnceLock::new() })
    }

    fn transfers(&self, full: &MeshRule) -> Vec<Matrix> {
        let rule = &self.rule;
        let mut weights = rule.points.weights.iter();
        let mut transfers = Vec::new();
        for ((element, from), to) in full.mesh.elements.iter().zip(&full.locals).zip(&rule.locals) {
            let degree = 2 * element.degree;
            let shares: Vec<f64> = weights
                .by_ref()
                .take(to.len())
                .map(|weight| weight * full.mesh.length() / element.length())
                .collect();
            let norms: Vec<f64> = (0..=degree).map(|k| (2 * k + 1) as f64).collect();
            let duals = legendre(degree, to, 0).scale_rows(&norms).scale_columns(&shares);
            transfers.push(legendre(degree, from, 0).t().times(duals.view()));
        }
        transfers
    }

    /// Weights at its own nodes that integrate those products as `weights` at those of `full` do.
    pub fn moved(&self, full: &MeshRule, mut weights: &[f64]) -> Vec<f64> {
        let mut moved = Vec::new();
        for transfer in self.transfers.get_or_init(|| self.transfers(full)) {
            let own;
            (own, weights) = weights.split_at(transfer.rows());
            moved.extend(View::new(own, 1, own.len()).times(transfer.view()).into_data());
        }
        moved
    }
}

#[test]
fn moved_weights_give_the_same_integrals() {
    use ftt_field::axis::Mesh;

    let mesh = Mesh::uniform(&[0.0, 0.3, 1.0], 4);
    let breaks: Vec<f64> = (0..=8).map(|k| f64::from(k) / 8.0).collect();
    let full = MeshRule::new(&mesh, &Mesh::uniform(&breaks, 12));
    let lean = LeanRule::new(&full).unwrap();
    let weights: Vec<f64> =
        full.points.nodes.iter().zip(&full.points.weights).map(|(x, w)| w * (40.0 * x).sin()).collect();
    // x⁸ is a product of two of the mesh's polynomials.
    let integral = |nodes: &[f64], weights: &[f64]| -> f64 {
        nodes.iter().zip(weights).map(|(x, w)| w * x.powi(8)).sum()
    };
    let (got, want) = (
        integral(&lean.rule.points.nodes, &lean.moved(&full, &weights)),
        integral(&full.points.nodes, &weights),
    );
    assert!((got - want).abs() < 1e-15 && want.abs() > 1e-2, "{got} {want}");
}
