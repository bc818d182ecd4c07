//! The preconditioner: the Kronecker sum that a core's operator would be if its three indices did not interact.
//! A symmetric one is inverted by the fast diagonalisation of Lynch, Rice and Thomas (1964).

use ftt_dense::{Matrix, add_scaled, dot, max_abs, norm, symmetric_eigen};

use crate::sweep::frames::Projected;
use crate::train::{AxisMatrix, Core};
use crate::wide::TINY;

/// Eigenvalues below this share of the largest have lost six digits, and are solved again.
const SMALL_EIGENVALUE: f64 = 1e-6;

/// `left ⊕ middle ⊕ right`. Each part is the operator averaged over the other two indices, in the state of
/// a reference core. It is exact for a Laplacian plus one-axis terms, whatever that core.
pub struct KroneckerSum {
    pub left: Matrix,
    pub middle: AxisMatrix,
    pub right: Matrix,
}

impl KroneckerSum {
    /// For an operator that is such a sum. The reference is its softest entry, since the parts' means cancel.
    pub fn of_sum(operator: Projected) -> Self {
        let softest = |parts: &[Matrix]| {
            let size = |&k: &usize| parts.iter().map(|part| part[(k, k)].abs()).sum::<f64>();
            (0..parts[0].rows()).min_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0)
        };
        let entries = |parts: &[Matrix]| {
            let k = softest(parts);
            parts.iter().map(|part| part[(k, k)]).collect::<Vec<_>>()
        };
        Self::averaged(operator, [entries(operator.left), entries(operator.right)], AxisMatrix::first_entry)
    }

    pub fn new(operator: Projected, reference: &Core) -> Self {
        let (mut state, size) = (reference.clone(), norm(&reference.data));
        if size > TINY {
            ftt_dense::scale(&mut state.data, 1.0 / size)
        } else {
            state.data[0] = 1.0
        }
        let means = |density: Matrix, parts: &[Matrix]| {
            parts.iter().map(|part| dot(part.data(), density.data())).collect::<Vec<_>>()
        };
        let lefts = means(state.flat().times(state.flat().t()), operator.left);
        let rights = means(state.tall().t().times(state.tall()), operator.right);
        let features = state.by_feature();
        let weights: Vec<f64> = (0..state.size).map(|k| dot(features.row(k), features.row(k))).collect();
        let density = if is_dense(operator) { features.times(features.t()) } else { Matrix::default() };
        Self::averaged(operator, [lefts, rights], |matrix| match matrix {
            AxisMatrix::Diagonal(entries) => dot(entries, &weights),
            AxisMatrix::Dense(entries) => dot(entries.data(), density.data()),
        })
    }

    /// From the means of the environments on each side, and that of any matrix between features.
    fn averaged(
        operator: Projected,
        [lefts, rights]: [Vec<f64>; 2],
        feature_mean: impl Fn(&AxisMatrix) -> f64,
    ) -> Self {
        let zeros = |size: usize| Matrix::zeros(size, size);
        let [mut left, mut right] = [operator.left, operator.right].map(|parts| zeros(parts[0].rows()));
        let mut middle = zeros(if is_dense(operator) { operator.core.size } else { 0 });
        let mut diagonal = vec![0.0; operator.core.size];
        let mut mean = 0.0;
        for block in &operator.core.blocks {
            let (a, b) = (block.factor * lefts[block.left], rights[block.right]);
            match &*block.matrix {
                AxisMatrix::Diagonal(entries) => add_scaled(&mut diagonal, a * b, entries),
                AxisMatrix::Dense(entries) => add_scaled(middle.data_mut(), a * b, entries.data()),
            }
            let feature_mean = feature_mean(&block.matrix);
            add_scaled(left.data_mut(), block.factor * feature_mean * b, operator.left[block.left].data());
            add_scaled(right.data_mut(), a * feature_mean, operator.right[block.right].data());
            mean += a * feature_mean * b;
        }
        // Each part holds the mean, which belongs in the sum only once.
        for part in [&mut left, &mut right] {
            (0..part.rows()).for_each(|k| part[(k, k)] -= mean);
        }
        if !is_dense(operator) {
            return Self { left, middle: AxisMatrix::Diagonal(diagonal), right };
        }
        AxisMatrix::Diagonal(diagonal).add_to(1.0, &mut middle);
        Self { left, middle: AxisMatrix::Dense(middle), right }
    }
}

fn is_dense(operator: Projected) -> bool {
    operator.core.blocks.iter().any(|block| matches!(*block.matrix, AxisMatrix::Dense(_)))
}

/// A symmetric Kronecker sum in its eigenvectors.
pub struct Diagonalised {
    left: Matrix,
    middle: Option<Matrix>,
    right: Matrix,
    /// Indexed like a core.
    pub values: Core,
    pub least: f64,
    /// The largest eigenvalue that was computed, to which their rounding is relative.
    pub largest_computed: f64,
}

/// Eigenvalues, roughly in order, and eigenvectors of the symmetric part. An eigensolver errs relative to
/// the largest eigenvalue, which on a graded mesh is 1e20 times the least, so the small ones are solved again alone.
pub fn eigen(matrix: &Matrix) -> (Vec<f64>, Matrix) {
    let symmetric = matrix.symmetric_part();
    let (mut values, mut vectors) = symmetric_eigen(symmetric.view());
    let cut = SMALL_EIGENVALUE * max_abs(&values);
    let small = values.partition_point(|&value| value <= -cut)..values.partition_point(|&value| value < cut);
    if (1..values.len()).contains(&small.len()) {
        let part = vectors.view().column_range(small.clone());
        let (refined, rotation) = eigen(&part.t().times(symmetric.view()).times(part));
        let part = part.times(rotation.view());
        (0..part.rows()).for_each(|row| vectors.row_mut(row)[small.clone()].copy_from_slice(part.row(row)));
        values[small].copy_from_slice(&refined);
    }
    (values, vectors)
}

impl Diagonalised {
    pub fn new(sum: &KroneckerSum) -> Self {
        let ((lefts, left), (rights, right)) = (eigen(&sum.left), eigen(&sum.right));
        let (middles, middle) = match &sum.middle {
            AxisMatrix::Diagonal(diagonal) => (diagonal.clone(), None),
            AxisMatrix::Dense(matrix) => {
                let (values, vectors) = eigen(matrix);
                (values, Some(vectors))
            }
        };
        let mut values = Vec::with_capacity(lefts.len() * middles.len() * rights.len());
        for outer in lefts.iter().flat_map(|a| middles.iter().map(move |w| a + w)) {
            values.extend(rights.iter().map(|b| outer + b));
        }
        let least =
            [&lefts, &middles, &rights].map(|part| part.iter().copied().fold(f64::INFINITY, f64::min));
        let largest_middle = if middle.is_some() { max_abs(&middles) } else { 0.0 };
        Self {
            largest_computed: max_abs(&lefts).max(max_abs(&rights)).max(largest_middle),
            left,
            middle,
            right,
            least: least[0] + least[1] + least[2],
            values: Core::new(lefts.len(), middles.len(), rights.len(), values),
        }
    }

    fn synthesised(&self, coefficients: Core) -> Core {
        let turned = coefficients.after(self.left.view()).before(self.right.t());
        match &self.middle {
            Some(middle) => turned.mapped(middle.view()),
            None => turned,
        }
    }

    /// Multiplies each eigencomponent by a function of its eigenvalue.
    pub fn filter(&self, core: &Core, factor: impl Fn(f64) -> f64) -> Core {
        let mut turned = core.after(self.left.t()).before(self.right.view());
        if let Some(middle) = &self.middle {
            turned = turned.mapped(middle.t());
        }
        turned.data.iter_mut().zip(&self.values.data).for_each(|(entry, &value)| *entry *= factor(value));
        self.synthesised(turned)
    }

    /// The `count` lowest eigenvalues, in order, with their eigenvectors.
    pub fn lowest(&self, count: usize) -> Vec<(f64, Core)> {
        let (values, mut order) = (&self.values, Vec::from_iter(0..self.values.data.len()));
        let (count, by_value) =
            (count.min(order.len()), |a: &usize, b: &usize| values.data[*a].total_cmp(&values.data[*b]));
        order.select_nth_unstable_by(count - 1, by_value);
        order[..count].sort_by(by_value);
        let vector = |&at: &usize| {
            let mut unit = Core::zeros(values.left, values.size, values.right);
            unit.data[at] = 1.0;
            (values.data[at], self.synthesised(unit))
        };
        order[..count].iter().map(vector).collect()
    }
}
