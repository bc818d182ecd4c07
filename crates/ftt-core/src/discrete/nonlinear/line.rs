//! The Jacobian of a slab that has one axis of space, as its coefficients at every node.
//!
//! To apply it so costs O(n² s) for `n` functions of space and `s` of time. To form it as a train would cost O(n³ s).

use std::ops::Range;
use std::sync::Arc;

use ftt_dense::{Matrix, View, add_scaled, multiply_into};
use ftt_train::Core;

use super::rule::AxisRule;

/// So many nodes are integrated at once: about one element's, which few local functions reach.
const NODES_TOGETHER: usize = 32;

/// `values · trial · test`
pub(super) struct Term {
    /// The orders of the derivatives in space, and of the trial function's in time.
    pub trial: usize,
    pub test: usize,
    pub rate: usize,
    /// `[node of space] × [node of time]`
    pub values: Matrix,
}

/// The terms inside, or on one face.
pub(super) struct Part {
    /// For the unknown's own functions, and for those of the preconditioner.
    pub rule: Arc<AxisRule>,
    pub local_rule: Arc<AxisRule>,
    pub terms: Vec<Term>,
}

pub struct LineJacobian {
    pub(super) time: Arc<AxisRule>,
    pub(super) parts: Vec<Part>,
}

/// The columns outside which these `rows` are zero.
fn reach(matrix: &Matrix, rows: Range<usize>) -> Range<usize> {
    let (mut start, mut end) = (matrix.columns(), 0);
    for row in rows.map(|row| matrix.row(row)) {
        start = row[..start].iter().position(|&entry| entry != 0.0).unwrap_or(start);
        end += row[end..].iter().rposition(|&entry| entry != 0.0).map_or(0, |last| last + 1);
    }
    start.min(end)..end
}

impl Term {
    /// Adds its matrix in space, with these `weights` on the nodes of time.
    fn add_mean(&self, rule: &AxisRule, weights: &[f64], sum: &mut Matrix) {
        let means = self.values.times(View::new(weights, weights.len(), 1)).into_data();
        for first in (0..means.len()).step_by(NODES_TOGETHER) {
            let nodes = first..means.len().min(first + NODES_TOGETHER);
            let [rows, columns] =
                [self.test, self.trial].map(|order| reach(&rule.trials[order], nodes.clone()));
            let tests = rule.tests[self.test].view().row_range(rows.clone()).column_range(nodes.clone());
            let trials =
                rule.trials[self.trial].view().row_range(nodes.clone()).column_range(columns.clone());
            let block = tests.times(trials.to_matrix().scale_rows(&means[nodes]).view());
            for (index, row) in rows.enumerate() {
                add_scaled(&mut sum.row_mut(row)[columns.clone()], 1.0, block.row(index));
            }
        }
    }
}

impl LineJacobian {
    /// Adds its product with `unknown` to `image`. Both are `[1][function of space][function of time]`.
    pub fn add_product(&self, unknown: &Core, image: &mut Core) {
        let at_times: Vec<Matrix> =
            self.time.trials.iter().map(|trials| unknown.tall().times(trials.t())).collect();
        let mut tested = Matrix::zeros(unknown.size, self.time.node_count());
        for Part { rule, terms, .. } in &self.parts {
            for (order, tests) in rule.tests.iter().enumerate() {
                let at_nodes = terms.iter().filter(|term| term.test == order).map(|term| {
                    let mut product = rule.trials[term.trial].times(at_times[term.rate].view());
                    product.data_mut().iter_mut().zip(term.values.data()).for_each(|(a, b)| *a *= b);
                    product
                });
                let sum = at_nodes.reduce(|mut sum, product| {
                    add_scaled(sum.data_mut(), 1.0, product.data());
                    sum
                });
                if let Some(sum) = sum {
                    multiply_into(tested.data_mut(), true, 1.0, tests.view(), sum.view());
                }
            }
        }
        multiply_into(&mut image.data, true, 1.0, tested.view(), self.time.tests[0].t());
    }

    /// The matrix between the local functions of the terms with this order of `rate`, averaged over the slab and times
    /// a `factor`.
    pub fn mean(&self, rate: usize, factor: f64) -> Option<Matrix> {
        let weights: Vec<f64> = self.time.points.weights.iter().map(|weight| factor * weight).collect();
        let mut sum = None;
        for Part { local_rule, terms, .. } in &self.parts {
            let size = local_rule.tests[0].rows();
            for term in terms.iter().filter(|term| term.rate == rate) {
                term.add_mean(local_rule, &weights, sum.get_or_insert_with(|| Matrix::zeros(size, size)));
            }
        }
        sum
    }
}
