//! A costlier preconditioner, for a core whose couplings no Kronecker sum resembles, such as `v ∂ₓ` or `∂θ²/r²`.
//!
//! Each rank is turned to the Schur basis of its weightiest environments, and what all of them then have below the
//! diagonal is dropped. That leaves one complex matrix between the features for each pair of ranks. O(n³ r²).

use ftt_dense::{Matrix, Schur, add_scaled, max_abs, norm};
use num_complex::Complex64;

use super::direct::ComplexInverse;
use super::shifted::turned;
use crate::sweep::frames::Projected;
use crate::train::Core;

/// The factors may take this many operations, about a fifth of a second.
const MOST_OPERATIONS: f64 = 4e9;

/// An environment's entries below this share of its largest are the rounding of an identity's.
const NEGLIGIBLE: f64 = 1e-12;

/// For each column of a triangle: its entries on and above the diagonal, each with its row.
type Triangle = Vec<Vec<(usize, Complex64)>>;

pub struct Fibrewise<'a> {
    operator: Projected<'a>,
    /// For the left rank and the right.
    bases: [Schur; 2],
    /// One for each state of the operator.
    triangles: [Vec<Triangle>; 2],
    fibres: Vec<ComplexInverse>,
}

impl<'a> Fibrewise<'a> {
    /// `None` if it would take too long, or more than `room` numbers.
    pub fn new(operator: Projected<'a>, room: f64) -> Option<Self> {
        let (size, [rows, columns]) =
            (operator.core.size, [operator.left, operator.right].map(|side| side[0].rows()));
        let numbers = (rows * columns * 4 * size * size) as f64;
        if numbers > room || numbers * size as f64 * 4.0 / 3.0 > MOST_OPERATIONS {
            return None;
        }
        let bases = weightiest(operator).map(|sum| Schur::new(&sum));
        let triangles = [(operator.left, &bases[0]), (operator.right, &bases[1])].map(|(side, basis)| {
            side.iter().map(|environment| triangle(environment, basis)).collect::<Vec<_>>()
        });
        let on_diagonal = |triangle: &Triangle, k: usize| {
            triangle[k].last().filter(|entry| entry.0 == k).map_or(Complex64::ZERO, |entry| entry.1)
        };
        let fibre = |at: usize| {
            let terms = operator.core.blocks.iter().map(|block| {
                let [left, right] = [
                    on_diagonal(&triangles[0][block.left], at / columns),
                    on_diagonal(&triangles[1][block.right], at % columns),
                ];
                (block.factor * left * right, &*block.matrix)
            });
            ComplexInverse::new(size, terms)
        };
        let fibres = (0..rows * columns).map(fibre).collect();
        Some(Self { operator, bases, triangles, fibres })
    }

    pub fn solve(&self, load: &Core) -> Core {
        let (rows, size, columns) = (load.left, load.size, load.right);
        let bases = [&self.bases[0], &self.bases[1]];
        // `[pair of ranks] × [feature]`, real and imaginary.
        let mut parts = turned([load.clone(), Core::zeros(rows, size, columns)], bases, true)
            .map(|part| part.by_feature().t().to_matrix());
        for at in (0..rows * columns).rev() {
            let solved = self.fibres[at].times([parts[0].row(at), parts[1].row(at)]);
            for block in &self.operator.core.blocks {
                let (lefts, rights) = (
                    &self.triangles[0][block.left][at / columns],
                    &self.triangles[1][block.right][at % columns],
                );
                let pairs = lefts.iter().flat_map(|(a, left)| {
                    rights.iter().map(move |(b, right)| (a * columns + b, left * right))
                });
                let mut image = None;
                for (other, factor) in pairs.filter(|(other, _)| *other != at) {
                    let image: &Matrix = image
                        .get_or_insert_with(|| block.matrix.times(&solved.t().to_matrix()).t().to_matrix());
                    let Complex64 { re, im } = -block.factor * factor;
                    for (part, factors) in parts.iter_mut().zip([[re, -im], [im, re]]) {
                        (0..2).for_each(|k| add_scaled(part.row_mut(other), factors[k], image.row(k)));
                    }
                }
            }
            (0..2).for_each(|k| parts[k].row_mut(at).copy_from_slice(solved.row(k)));
        }
        let [solution, _] = turned(parts.map(|part| Core::from_features(part.t(), rows)), bases, false);
        solution
    }
}

/// For each side, its environments summed by how much they do beside the operator's diagonal. A term that a
/// diffusion along the features outweighs needs no care.
fn weightiest(operator: Projected) -> [Matrix; 2] {
    let typical = |matrix: &Matrix| norm(matrix.data()) / (matrix.rows() as f64).sqrt();
    let mean_diagonal = |matrix: &Matrix| {
        matrix.diagonal().iter().map(|entry| entry.abs()).sum::<f64>() / matrix.rows() as f64
    };
    let blocks = || {
        operator
            .core
            .blocks
            .iter()
            .map(|block| (block, [&operator.left[block.left], &operator.right[block.right]]))
    };
    let mut diagonal = vec![f64::MIN_POSITIVE.sqrt(); operator.core.size];
    for (block, [left, right]) in blocks() {
        let entries: Vec<f64> = block.matrix.to_dense().diagonal().iter().map(|entry| entry.abs()).collect();
        add_scaled(&mut diagonal, block.factor.abs() * mean_diagonal(left) * mean_diagonal(right), &entries);
    }
    let scales: Vec<f64> = diagonal.iter().map(|entry| entry.sqrt().recip()).collect();
    let mut sums = [operator.left, operator.right].map(|side| Matrix::zeros(side[0].rows(), side[0].rows()));
    for (block, sides) in blocks() {
        let weight =
            block.factor * typical(&block.matrix.to_dense().scale_rows(&scales).scale_columns(&scales));
        (0..2).for_each(|k| add_scaled(sums[k].data_mut(), weight * typical(sides[1 - k]), sides[k].data()));
    }
    sums
}

/// Of `Qᴴ · environment · Q`.
fn triangle(environment: &Matrix, basis: &Schur) -> Triangle {
    let (size, least) = (environment.rows(), NEGLIGIBLE * max_abs(environment.data()));
    let part = |of: fn(&Complex64) -> f64| Matrix::new(size, size, basis.unitary.iter().map(of).collect());
    let parts = [part(|entry| entry.re), part(|entry| entry.im)];
    let [[re_re, re_im], [im_re, im_im]] =
        [0, 1].map(|i| [0, 1].map(|j| parts[i].t().times(environment.view()).times(parts[j].view())));
    let entry = |at: (usize, usize)| Complex64::new(re_re[at] + im_im[at], re_im[at] - im_re[at]);
    let column = |column: usize| {
        (0..=column)
            .map(|row| (row, entry((row, column))))
            .filter(|(_, entry)| entry.l1_norm() > least)
            .collect()
    };
    (0..size).map(column).collect()
}

#[test]
fn it_is_exact_where_each_rank_has_one_environment_besides_the_identity() {
    use std::sync::Arc;

    use crate::train::{AxisMatrix, Block, OperatorCore};

    let sample = |size: usize, phase: f64| {
        Matrix::from_fn(size, size, |i, j| {
            (phase * (i * i + 3 * j + 1) as f64).sin() + 3.0 * f64::from(i == j)
        })
    };
    let block = |k: usize| Block {
        left: k / 2,
        right: k % 2,
        factor: 0.5,
        matrix: Arc::new(AxisMatrix::Dense(sample(6, 1.3 + k as f64))),
    };
    let core = OperatorCore::new([2, 2], 6, (0..4).map(block).collect());
    let (left, right) = ([Matrix::identity(3), sample(3, 0.7)], [Matrix::identity(4), sample(4, 1.9)]);
    let operator = Projected { left: &left, core: &core, right: &right };
    let want = Core::new(3, 6, 4, (0..72).map(|k| f64::from(k).cos()).collect());
    let mut error = Fibrewise::new(operator, f64::INFINITY).unwrap().solve(&operator.apply(&want)).data;
    add_scaled(&mut error, -1.0, &want.data);
    assert!(norm(&error) < 1e-10);
}
