//! The inverse of a Kronecker sum that is not symmetric. Convection makes eigenvectors nearly parallel,
//! so it is triangularised instead: Schur forms for the two ranks, and for the features a Hessenberg form
//! that is solved once for each pair of shifts: the Hessenberg–Schur method of Golub, Nash and Van Loan
//! (1979), with a third index. O(n² r² + n r³).

use ftt_dense::{Matrix, Schur, add_scaled, hessenberg};
use num_complex::Complex64;

use super::kronecker::KroneckerSum;
use crate::train::{AxisMatrix, Core};

pub struct Triangularised {
    left: Schur,
    right: Schur,
    /// `None` if the features' part is diagonal.
    rotation: Option<Matrix>,
    /// The Hessenberg form, by columns; or that diagonal, as one.
    columns: Matrix,
    /// Smaller pivots are raised to this.
    floor: f64,
}

/// A complex array as two real ones, so that its loops vectorise.
#[derive(Clone)]
struct Split([Vec<f64>; 2]);

impl Split {
    fn zeros(length: usize) -> Self {
        Self([vec![0.0; length], vec![0.0; length]])
    }

    fn get(&self, at: usize) -> Complex64 {
        Complex64::new(self.0[0][at], self.0[1][at])
    }

    fn set(&mut self, at: usize, value: Complex64) {
        (self.0[0][at], self.0[1][at]) = (value.re, value.im);
    }

    /// `self += factor · other`, on the first `length` entries.
    fn add(&mut self, factor: Complex64, other: &Split, length: usize) {
        let ([real, imaginary], [a, b]) = (&mut self.0, &other.0);
        for (((real, imaginary), a), b) in real[..length].iter_mut().zip(imaginary).zip(a).zip(b) {
            *real += factor.re * a - factor.im * b;
            *imaginary += factor.re * b + factor.im * a;
        }
    }
}

impl Triangularised {
    pub fn new(sum: &KroneckerSum, floor: f64) -> Self {
        let (rotation, form) = match &sum.middle {
            AxisMatrix::Diagonal(diagonal) => (None, Matrix::new(diagonal.len(), 1, diagonal.clone())),
            AxisMatrix::Dense(matrix) => {
                let (rotation, form) = hessenberg(matrix);
                (Some(rotation), form)
            }
        };
        Self {
            left: Schur::new(&sum.left),
            right: Schur::new(&sum.right),
            rotation,
            columns: form.t().to_matrix(),
            floor,
        }
    }

    /// Mixes a complex core's ranks by both unitary matrices, or by their inverses.
    fn turn(&self, [real, imaginary]: [Core; 2], inverse: bool) -> [Core; 2] {
        let parts = |form: &Schur, rank: usize| {
            let entry = |i: usize, k: usize| {
                if inverse { form.unitary[k * rank + i].conj() } else { form.unitary[i * rank + k] }
            };
            [
                Matrix::from_fn(rank, rank, |i, k| entry(i, k).re),
                Matrix::from_fn(rank, rank, |i, k| entry(i, k).im),
            ]
        };
        let times = |[x, y]: [Core; 2], [a, b]: [Matrix; 2], apply: fn(&Core, &Matrix) -> Core| {
            let mut product = [apply(&x, &a), apply(&y, &a)];
            add_scaled(&mut product[0].data, -1.0, &apply(&y, &b).data);
            add_scaled(&mut product[1].data, 1.0, &apply(&x, &b).data);
            product
        };
        let (left, right) = (parts(&self.left, real.left), parts(&self.right, real.right));
        times(
            times([real, imaginary], left, |core, factor| core.after(factor.view())),
            right,
            |core, factor| core.before(factor.t()),
        )
    }

    pub fn solve(&self, load: &Core) -> Core {
        let (rows, size, columns) = (load.left, load.size, load.right);
        let rotated =
            self.rotation.as_ref().map_or_else(|| load.clone(), |rotation| load.mapped(rotation.t()));
        let turned = self.turn([rotated, Core::zeros(rows, size, columns)], true);
        let turned = turned.map(|part| part.by_feature().t().to_matrix());
        let mut fibres: Vec<_> = (0..rows * columns)
            .map(|at| Split(turned.each_ref().map(|part| part.row(at).to_vec())))
            .collect();
        for at in (0..rows * columns).rev() {
            let (a, b, (unknown, solved)) = (at / columns, at % columns, fibres.split_at_mut(at + 1));
            let fibre = &mut unknown[at];
            (a + 1..rows).for_each(|k| {
                fibre.add(-self.left.triangle[a * rows + k], &solved[k * columns + b - at - 1], size)
            });
            (b + 1..columns)
                .for_each(|k| fibre.add(-self.right.triangle[b * columns + k], &solved[k - b - 1], size));
            self.solve_shifted(
                self.left.triangle[a * rows + a] + self.right.triangle[b * columns + b],
                fibre,
            );
        }
        let part = |k: usize| {
            Core::from_features(
                Matrix::new(
                    rows * columns,
                    size,
                    fibres.iter().flat_map(|fibre| fibre.0[k].clone()).collect(),
                )
                .t(),
                rows,
            )
        };
        let [solution, _] = self.turn([part(0), part(1)], false);
        self.rotation.iter().fold(solution, |solution, rotation| solution.mapped(rotation.view()))
    }

    /// Solves `(H + shift) x = fibre` in place. Column operations, pivoted, clear the subdiagonal from the
    /// bottom up; each finished column is used at once, so only two are ever held.
    fn solve_shifted(&self, shift: Complex64, fibre: &mut Split) {
        let reciprocal =
            |pivot: Complex64| if pivot.l1_norm() < self.floor { self.floor.into() } else { pivot }.finv();
        if self.rotation.is_none() {
            let diagonal = self.columns.data().iter().enumerate();
            return diagonal.for_each(|(k, entry)| fibre.set(k, fibre.get(k) * reciprocal(entry + shift)));
        }
        let size = self.columns.rows();
        let load = |column: usize, into: &mut Split| {
            let length = size.min(column + 2);
            into.0[0][..length].copy_from_slice(&self.columns.row(column)[..length]);
            into.0[1][..length].fill(0.0);
            into.set(column, into.get(column) + shift);
        };
        let (mut current, mut before, mut steps) = (Split::zeros(size), Split::zeros(size), Vec::new());
        load(size - 1, &mut current);
        for k in (0..size).rev() {
            if k > 0 {
                load(k - 1, &mut before);
            }
            let swapped = k > 0 && before.get(k).l1_norm() > current.get(k).l1_norm();
            if swapped {
                std::mem::swap(&mut current, &mut before);
            }
            let inverse = reciprocal(current.get(k));
            let (value, factor) = (fibre.get(k) * inverse, before.get(k) * inverse);
            fibre.set(k, value);
            fibre.add(-value, &current, k);
            before.add(-factor, &current, k);
            std::mem::swap(&mut current, &mut before);
            steps.push((swapped, factor));
        }
        for (k, &(swapped, factor)) in steps.iter().rev().enumerate().skip(1) {
            let (lower, upper) = (fibre.get(k - 1), fibre.get(k) - factor * fibre.get(k - 1));
            fibre.set(k - 1, if swapped { upper } else { lower });
            fibre.set(k, if swapped { lower } else { upper });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::train::AxisMatrix;

    #[test]
    fn it_inverts_the_sum() {
        let matrix = |size: usize| {
            Matrix::from_fn(size, size, |i, j| ((i * i + 5 * j + size) as f64).sin() + f64::from(i == j))
        };
        let sum = KroneckerSum { left: matrix(3), middle: AxisMatrix::Dense(matrix(7)), right: matrix(4) };
        let want = Core::new(3, 7, 4, (0..84).map(|k| f64::from(k).cos()).collect());
        let mut load = want.after(sum.left.view());
        sum.middle.apply(1.0, &want, &mut load.data);
        ftt_dense::add_scaled(&mut load.data, 1.0, &want.before(sum.right.t()).data);
        let got = Triangularised::new(&sum, 1e-300).solve(&load);
        assert!(got.data.iter().zip(&want.data).all(|(got, want)| (got - want).abs() < 1e-10));
    }
}
