//! The few rows of a tall matrix from which all its rows can be interpolated.

use pulp::{Arch, Simd};

use crate::{Matrix, max_abs, norm, scale};

/// A row is swapped in while an entry of the interpolant is above this.
const LARGEST_WEIGHT: f64 = 1.5;

/// A Gauss–Jordan step: `pivot` is 1 at `place`, and is taken from each column until that is 0 there.
/// The output is each column's sum of squares.
struct Eliminate<'a> {
    columns: &'a mut Matrix,
    pivot: &'a [f64],
    place: usize,
}

impl pulp::WithSimd for Eliminate<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let (pivot, pivot_rest) = S::as_simd_f64s(self.pivot);
        let (pivot, pivot_odd) = pivot.as_chunks::<4>();
        let mut squares = Vec::with_capacity(self.columns.rows());
        for column in self.columns.data_mut().chunks_mut(self.pivot.len()) {
            let factor = -column[self.place];
            let (own, rest) = S::as_mut_simd_f64s(column);
            let ((own, odd), wide) = (own.as_chunks_mut::<4>(), simd.splat_f64s(factor));
            let mut sums = [simd.splat_f64s(0.0); 4];
            for (own, pivot) in own.iter_mut().zip(pivot) {
                for k in 0..4 {
                    own[k] = simd.mul_add_e_f64s(wide, pivot[k], own[k]);
                    sums[k] = simd.mul_add_e_f64s(own[k], own[k], sums[k]);
                }
            }
            for (own, pivot) in odd.iter_mut().zip(pivot_odd) {
                *own = simd.mul_add_e_f64s(wide, *pivot, *own);
                sums[0] = simd.mul_add_e_f64s(*own, *own, sums[0]);
            }
            crate::add_scaled(rest, factor, pivot_rest);
            let total = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
            squares.push(simd.reduce_sum_f64s(total) + crate::dot(rest, rest));
        }
        squares
    }
}

/// Pivots on the largest entry of one column. Returns its place, and each column's sum of squares.
fn pivot_on(columns: &mut Matrix, column: usize) -> (usize, Vec<f64>) {
    let (mut pivot, largest) = (columns.row(column).to_vec(), max_abs(columns.row(column)));
    let place = pivot.iter().position(|entry| entry.abs() == largest).unwrap_or(0);
    let factor = if largest > 0.0 { 1.0 / pivot[place] } else { 0.0 };
    scale(&mut pivot, factor);
    pivot[place] = 1.0;
    let squares = Arch::new().dispatch(Eliminate { columns, pivot: &pivot, place });
    columns.row_mut(column).copy_from_slice(&pivot);
    (place, squares)
}

fn largest(sizes: impl Iterator<Item = (usize, f64)>) -> Option<(usize, f64)> {
    sizes.max_by(|a, b| a.1.total_cmp(&b.1))
}

/// For a tall matrix `A`, given with its columns as rows: chosen rows, one at least, and the transpose of a
/// `W` with small entries and `A ≈ W · A[chosen]` to about the relative `error`. O(size · rank).
pub fn skeleton(mut columns: Matrix, error: f64, max_rank: usize) -> (Vec<usize>, Matrix) {
    let (count, length, size) = (columns.rows(), columns.columns(), norm(columns.data()));
    scale(columns.data_mut(), if size > 1e-300 { 1.0 / size } else { 0.0 });
    let mut squares: Vec<f64> = (0..count).map(|k| crate::dot(columns.row(k), columns.row(k))).collect();
    let (mut unused, mut chosen, mut kept) = (Vec::from_iter(0..count), Vec::new(), Vec::new());
    while let Some((at, _)) = largest(unused.iter().map(|&k| squares[k]).enumerate()) {
        let left: f64 = unused.iter().map(|&k| squares[k]).sum();
        if !chosen.is_empty() && (left <= error * error || chosen.len() >= max_rank.min(length)) {
            break;
        }
        let (column, place);
        column = unused.remove(at);
        (place, squares) = pivot_on(&mut columns, column);
        chosen.push(place);
        kept.push(column);
    }
    let rows: Vec<_> = kept.iter().map(|&k| columns.row(k)).collect();
    let mut weights = Matrix::new(kept.len(), length, rows.concat());
    for _ in 0..2 * chosen.len() {
        let sizes = (0..chosen.len()).map(|k| max_abs(weights.row(k))).enumerate();
        let Some((column, _)) = largest(sizes).filter(|(_, size)| *size > LARGEST_WEIGHT) else { break };
        chosen[column] = pivot_on(&mut weights, column).0;
    }
    (chosen, weights)
}

#[test]
fn the_chosen_rows_give_back_the_others() {
    for (size, rank) in [(1e-200, 12), (1.0, 12), (1e200, 12), (0.0, 1)] {
        let entry = |j: usize, i: usize| size / (1.0 + i as f64 / 300.0 + j as f64 / 10.0);
        let (chosen, weights) = skeleton(Matrix::from_fn(40, 301, entry), 1e-11, 100);
        let rebuilt = Matrix::from_fn(40, chosen.len(), |j, k| entry(j, chosen[k])).times(weights.view());
        let errors = Matrix::from_fn(40, 301, |j, i| rebuilt[(j, i)] - entry(j, i));
        assert!(max_abs(errors.data()) <= 1e-10 * size && chosen.len() <= rank, "{size:e}: {chosen:?}");
        assert!(max_abs(weights.data()) <= LARGEST_WEIGHT);
    }
}
