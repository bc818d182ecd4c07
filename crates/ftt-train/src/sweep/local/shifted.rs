//! The inverse of a Kronecker sum that is not symmetric. Convection makes eigenvectors nearly parallel,
//! so it is triangularised instead: Schur forms for the two ranks, and for the features a Hessenberg form
//! that is solved once for each pair of shifts: the Hessenberg–Schur method of Golub, Nash and Van Loan
//! (1979), with a third index. O(n² r² + n r³).

use ftt_dense::{Matrix, Schur, add_scaled, hessenberg, vectorised};
use num_complex::Complex64;

use super::hessenberg::{LANES, Lanes, reciprocal, solve_shifted};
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
    #[inline(always)]
    fn get(&self, at: usize) -> Complex64 {
        Complex64::new(self.0[0][at], self.0[1][at])
    }

    #[inline(always)]
    fn set(&mut self, at: usize, value: Complex64) {
        (self.0[0][at], self.0[1][at]) = (value.re, value.im);
    }

    /// `self += factor · other`
    #[inline(always)]
    fn add(&mut self, factor: Complex64, other: &Split) {
        let ([real, imaginary], [a, b]) = (&mut self.0, &other.0);
        for (((real, imaginary), a), b) in real.iter_mut().zip(imaginary).zip(a).zip(b) {
            *real += factor.re * a - factor.im * b;
            *imaginary += factor.re * b + factor.im * a;
        }
    }
}

/// Mixes a complex core's ranks by both unitary matrices, or by their inverses.
pub fn turned([real, imaginary]: [Core; 2], [left, right]: [&Schur; 2], inverse: bool) -> [Core; 2] {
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
    let (left, right) = (parts(left, real.left), parts(right, real.right));
    times(times([real, imaginary], left, |core, factor| core.after(factor.view())), right, |core, factor| {
        core.before(factor.t())
    })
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

    pub fn solve(&self, load: &Core) -> Core {
        let (rows, size, columns) = (load.left, load.size, load.right);
        let rotated =
            self.rotation.as_ref().map_or_else(|| load.clone(), |rotation| load.mapped(rotation.t()));
        let bases = [&self.left, &self.right];
        let parts = turned([rotated, Core::zeros(rows, size, columns)], bases, true)
            .map(|part| part.by_feature().t().to_matrix());
        let mut fibres: Vec<_> =
            (0..rows * columns).map(|at| Split(parts.each_ref().map(|part| part.row(at).to_vec()))).collect();
        vectorised(
            #[inline(always)]
            || self.substitute(&mut fibres, [rows, columns]),
        );
        let part = |k: usize| {
            Core::from_features(
                Matrix::new(
                    rows * columns,
                    size,
                    fibres.iter().map(|fibre| &fibre.0[k][..]).collect::<Vec<_>>().concat(),
                )
                .t(),
                rows,
            )
        };
        let [solution, _] = turned([part(0), part(1)], bases, false);
        self.rotation.iter().fold(solution, |solution, rotation| solution.mapped(rotation.view()))
    }

    /// Back substitution in both ranks. The fibres whose two indices have one sum do not depend on each other.
    #[inline(always)]
    fn substitute(&self, fibres: &mut [Split], [rows, columns]: [usize; 2]) {
        let (left, right) = (&self.left.triangle, &self.right.triangle);
        for sum in (0..rows + columns - 1).rev() {
            let mut places = Vec::new();
            for a in sum.saturating_sub(columns - 1)..rows.min(sum + 1) {
                let (b, at) = (sum - a, a * columns + sum - a);
                let (unknown, solved) = fibres.split_at_mut(at + 1);
                for k in a + 1..rows {
                    unknown[at].add(-left[a * rows + k], &solved[k * columns + b - at - 1]);
                }
                for k in b + 1..columns {
                    unknown[at].add(-right[b * columns + k], &solved[k - b - 1]);
                }
                places.push((at, left[a * rows + a] + right[b * columns + b]));
            }
            for places in places.chunks(LANES) {
                self.solve_shifted(places, fibres);
            }
        }
    }

    /// Solves `(H + shift) x = fibre` in place, for each of these places among the fibres and its shift.
    #[inline(always)]
    fn solve_shifted(&self, places: &[(usize, Complex64)], fibres: &mut [Split]) {
        let size = self.columns.columns();
        if self.rotation.is_none() {
            for &(at, shift) in places {
                for (k, entry) in self.columns.data().iter().enumerate() {
                    let value = fibres[at].get(k) * reciprocal(entry + shift, self.floor);
                    fibres[at].set(k, value);
                }
            }
            return;
        }
        let (mut shifts, mut values) = (Lanes::default(), vec![Lanes::default(); size]);
        for (lane, &(at, shift)) in places.iter().cycle().take(LANES).enumerate() {
            shifts.set(lane, shift);
            values.iter_mut().enumerate().for_each(|(k, value)| value.set(lane, fibres[at].get(k)));
        }
        solve_shifted(&self.columns, shifts, self.floor, &mut values);
        for (lane, &(at, _)) in places.iter().enumerate() {
            values.iter().enumerate().for_each(|(k, value)| fibres[at].set(k, value.get(lane)));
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
