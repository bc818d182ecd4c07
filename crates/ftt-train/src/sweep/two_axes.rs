//! `Σ_k A_k ⊗ D^k` on two axes, where `D` is small, inverted directly.
//!
//! In the Schur basis of `D` the system is triangular in the second axis, with one complex matrix of the first on
//! each place of its diagonal: the method of Bartels and Stewart (1972). If those are dense, O(s n³), then
//! O(s n² + s² n) a solve.

use ftt_dense::{Matrix, Schur, add_scaled};
use num_complex::Complex64;

use super::Quality;
use super::first_axis::{FirstAxis, Inverse};
use super::frames::Projected;
use super::local::gmres;
use crate::train::{AxisMatrix, Core, Mpo, Train};
use crate::wide::shift;

/// Computed eigenvalues that are conjugate to this share count as exactly so. The iteration makes up the rest.
const SAME_EIGENVALUE: f64 = 1e-4;

/// Each round after the first gains seven digits, unless the operator is far from the one that was factorised.
const MOST_ROUNDS: usize = 4;

/// One place of the diagonal.
enum Shifted {
    Own(Inverse),
    /// That of the earlier place with this number.
    ConjugateOf(usize),
}

impl Shifted {
    /// `all` are the places of its diagonal.
    fn solve(&self, load: &[Complex64], all: &[Self]) -> Vec<Complex64> {
        let conjugate = |entries: &[Complex64]| entries.iter().map(Complex64::conj).collect::<Vec<_>>();
        match self {
            Self::Own(inverse) => inverse(load),
            Self::ConjugateOf(place) => conjugate(&all[*place].solve(&conjugate(load), all)),
        }
    }
}

pub struct TwoAxes<Large = AxisMatrix> {
    schur: Schur,
    /// Each matrix of the first axis that is not on the diagonal alone, with its power of the triangle, by rows.
    couplings: Vec<(Large, Vec<Complex64>)>,
    diagonal: Vec<Shifted>,
}

impl<Large: FirstAxis> TwoAxes<Large> {
    /// Each term is a matrix of the first axis, and the power of `small` that goes with it: −1, 0 or 1.
    pub fn new(terms: Vec<(Large, i32)>, small: &Matrix) -> Self {
        let (schur, size) = (Schur::new(small), small.rows());
        let eigenvalue = |k: usize| schur.triangle[k * size + k];
        let place = |k: usize| {
            let is_conjugate = |&earlier: &usize| {
                (eigenvalue(earlier).conj() - eigenvalue(k)).norm() < SAME_EIGENVALUE * eigenvalue(k).norm()
            };
            if let Some(earlier) = (0..k).find(is_conjugate) {
                return Shifted::ConjugateOf(earlier);
            }
            let shifted = terms.iter().map(|(matrix, power)| (eigenvalue(k).powi(*power), matrix));
            Shifted::Own(Large::inverse_of_sum(&shifted.collect::<Vec<_>>()))
        };
        let diagonal = (0..size).map(place).collect();
        let with_power = |(matrix, power): (Large, i32)| {
            (matrix, if power > 0 { schur.triangle.clone() } else { inverted(&schur.triangle, size) })
        };
        let couplings = terms.into_iter().filter(|term| term.1 != 0).map(with_power).collect();
        Self { schur, couplings, diagonal }
    }

    /// For a core `[1][first axis][second axis]`.
    pub fn inverse(&self, load: &Core) -> Core {
        let (size, unitary) = (load.right, &self.schur.unitary);
        let turned = |k: usize| {
            let entry = |row: &[f64]| {
                row.iter().enumerate().map(|(j, entry)| unitary[j * size + k].conj() * entry).sum()
            };
            load.data.chunks(size).map(entry).collect::<Vec<Complex64>>()
        };
        let mut columns: Vec<Vec<Complex64>> = (0..size).map(turned).collect();
        for k in (0..size).rev() {
            columns[k] = self.diagonal[k].solve(&columns[k], &self.diagonal);
            for (matrix, triangle) in &self.couplings {
                let image = matrix.on_complex(&columns[k]);
                for (j, column) in columns[..k].iter_mut().enumerate() {
                    let pairs = column.iter_mut().zip(&image);
                    pairs.for_each(|(entry, part)| *entry -= triangle[j * size + k] * part);
                }
            }
        }
        let entry = |i: usize, j: usize| (0..size).map(|k| (unitary[j * size + k] * columns[k][i]).re).sum();
        Core::from_tall(Matrix::from_fn(load.size, size, entry), load.size)
    }

    /// Solves `operator · u = Σ loads`, where the operator is near the one that was factorised. The result is not rounded.
    pub fn solve(&self, operator: &Mpo, loads: &[Train], tolerance: f64) -> (Train, Quality) {
        solve_on_two_axes((operator, &|_, _| {}), &|core| self.inverse(core), loads, tolerance)
    }
}

/// Adds a product with its first core to its second. Both are `[1][first axis][second axis]`.
type Further<'a> = &'a dyn Fn(&Core, &mut Core);

/// Solves `(operator + further) · u = Σ loads` by GMRES. The result is not rounded.
pub fn solve_on_two_axes(
    (operator, further): (&Mpo, Further),
    precondition: &dyn Fn(&Core) -> Core,
    loads: &[Train],
    tolerance: f64,
) -> (Train, Quality) {
    let (first, second) = (&operator.cores[0], &operator.cores[1]);
    let mut right = vec![Matrix::zeros(second.size, second.size); second.left];
    second.blocks.iter().for_each(|block| block.matrix.add_to(block.factor, &mut right[block.left]));
    let whole = Projected { left: &[Matrix::identity(1)], core: first, right: &right };
    let apply = |core: &Core| {
        let mut image = whole.apply(core);
        further(core, &mut image);
        image
    };

    let exponent = loads.iter().map(|load| load.exponent).fold(i64::MIN, i64::max);
    let mut load = Core::zeros(1, first.size, second.size);
    for part in loads {
        let entries = part.cores[0].before(part.cores[1].flat());
        add_scaled(&mut load.data, shift(1.0, part.exponent - exponent), &entries.data);
    }
    let mut solution = precondition(&load);
    let mut remainder = f64::INFINITY;
    for round in 0..MOST_ROUNDS {
        let fell_short;
        (remainder, fell_short) = gmres(apply, precondition, &load, &mut solution, tolerance, round > 0);
        if remainder <= tolerance || fell_short {
            break;
        }
    }
    let cores = vec![solution, Core::from_flat(Matrix::identity(second.size), second.size)];
    (Train { cores, exponent }, Quality { remainder, ..Quality::default() })
}

/// The inverse of an upper triangle, both by rows.
fn inverted(triangle: &[Complex64], size: usize) -> Vec<Complex64> {
    let mut inverse = vec![Complex64::ZERO; size * size];
    for (column, row) in (0..size).flat_map(|column| (0..=column).rev().map(move |row| (column, row))) {
        let known: Complex64 =
            (row + 1..=column).map(|k| triangle[row * size + k] * inverse[k * size + column]).sum();
        inverse[row * size + column] = (f64::from(row == column) - known) / triangle[row * size + row];
    }
    inverse
}

#[test]
fn the_inverse_undoes_the_sum_of_powers() {
    let sample = |size: usize, phase: f64| {
        Matrix::from_fn(size, size, |i, j| {
            (phase * (i * i + 3 * j + 1) as f64).sin() + 3.0 * f64::from(i == j)
        })
    };
    let (small, unknown) =
        (sample(5, 0.7), Core::new(1, 7, 5, (0..35).map(|k| f64::from(k).cos()).collect()));
    let powers =
        [ftt_dense::solve(small.view(), Matrix::identity(5).view()), Matrix::identity(5), small.clone()];
    let dense = |k: usize| AxisMatrix::Dense(sample(7, 1.1 + k as f64));
    let diagonal = |k: usize| AxisMatrix::Diagonal(sample(7, 1.1 + k as f64).diagonal());
    for matrices in [[0, 1, 2].map(dense), [0, 1, 2].map(diagonal)] {
        let mut load = Core::zeros(1, 7, 5);
        matrices
            .iter()
            .zip(&powers)
            .for_each(|(matrix, power)| matrix.apply(1.0, &unknown.before(power.t()), &mut load.data));
        let mut error = TwoAxes::new(matrices.into_iter().zip(-1..).collect(), &small).inverse(&load).data;
        add_scaled(&mut error, -1.0, &unknown.data);
        assert!(ftt_dense::norm(&error) < 1e-12);
    }
}
