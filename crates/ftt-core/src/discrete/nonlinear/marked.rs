//! Values at the nodes, with marks that say which derivatives of the trial and test functions they multiply.

use std::sync::Arc;

use ftt_dense::{Matrix, max_abs};
use ftt_field::separate::Action;
use ftt_train::wide::shift;
use ftt_train::{AxisMatrix, Block, Core, Mpo, OperatorCore, Train};

use super::rule::AxisRule;

/// A part of a Jacobian's core below this share of the largest is what rounding left of a zero.
const NOTHING: f64 = 1e-13;

/// An axis's features are each of its marks with each of its nodes. So `Σ_i f_i ∂_i v` is one train, and not d.
pub struct Marked {
    pub marks: Vec<Vec<Action>>,
    pub values: Train,
}

/// Matrices with as many columns, one below the other.
fn stacked<'a>(parts: impl IntoIterator<Item = &'a Matrix>) -> Matrix {
    let parts = Vec::from_iter(parts);
    let entries: Vec<f64> = parts.iter().flat_map(|part| part.data()).copied().collect();
    Matrix::new(entries.len() / parts[0].columns(), parts[0].columns(), entries)
}

/// `Σ_mark test · diag(values) · trial`. `None` if all the values are below `least`.
fn between(rule: &AxisRule, marks: &[Action], values: &[f64], least: f64) -> Option<Matrix> {
    let parts =
        marks.iter().zip(values.chunks(rule.node_count())).filter(|(_, values)| max_abs(values) > least);
    let matrices = parts.map(|(mark, values)| {
        let tests = rule.tests[usize::from(mark.test)].clone().scale_columns(values);
        tests.times(rule.trials[usize::from(mark.trial)].view())
    });
    matrices.reduce(|mut sum, part| {
        ftt_dense::add_scaled(sum.data_mut(), 1.0, part.data());
        sum
    })
}

impl Marked {
    /// One function, with these actions.
    pub fn single(values: Train, actions: &[(usize, Action)]) -> Self {
        let mut marks = vec![vec![Action::default()]; values.cores.len()];
        for &(axis, action) in actions {
            marks[axis][0].trial += action.trial;
            marks[axis][0].test += action.test;
        }
        Self { marks, values }
    }

    /// Against the test functions.
    pub fn load(&self, rules: &[Arc<AxisRule>]) -> Train {
        self.values.map(|axis, core| match self.marks[axis][..] {
            [mark] => core.mapped(rules[axis].tests[usize::from(mark.test)].view()),
            ref marks => {
                let tests =
                    marks.iter().map(|mark| rules[axis].tests[usize::from(mark.test)].t().to_matrix());
                core.mapped(stacked(&tests.collect::<Vec<_>>()).t())
            }
        })
    }

    /// Between the trial and the test functions.
    pub fn operator(&self, rules: &[Arc<AxisRule>]) -> Mpo {
        let count = rules.len() as i64;
        let core = |(axis, core): (usize, &Core)| {
            let (rule, places) = (&rules[axis], core.by_feature().t().to_matrix());
            let factor = shift(1.0, (self.values.exponent + axis as i64).div_euclid(count));
            let least = NOTHING * max_abs(&core.data);
            let block = |place: usize| {
                let matrix =
                    Arc::new(AxisMatrix::Dense(between(rule, &self.marks[axis], places.row(place), least)?));
                Some(Block { left: place / core.right, right: place % core.right, factor, matrix })
            };
            OperatorCore::new(
                [core.left, core.right],
                rule.tests[0].rows(),
                (0..places.rows()).filter_map(block).collect(),
            )
        };
        Mpo { cores: self.values.cores.iter().enumerate().map(core).collect(), symmetric: false }
    }
}
