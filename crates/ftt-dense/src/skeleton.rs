//! The few rows of a tall matrix from which all its rows can be interpolated.
//!
//! Gaussian elimination takes the column with the most left in it, and there the largest entry. It is in Crout's
//! order, so a column is not touched until it is taken. What is left in the others is known from a random sketch
//! of them (Melgaard and Gu 2015). Swaps then bound the interpolant, as in maxvol (Goreinov and others 2010).

use pulp::{Arch, Simd};

use crate::{Matrix, View, add_scaled, dot, max_abs, multiply_into, norm, scale, vectorised};

/// A row is swapped in while an entry of the interpolant is above this.
const LARGEST_WEIGHT: f64 = 1.5;

/// A matrix with a norm in this range is left unscaled: the squares of its errors stay within f64's.
const SAFE_SIZES: std::ops::Range<f64> = 1e-50..1e50;

/// The random sums of each column. They give its norm to about a fifth.
const SKETCH_SUMS: usize = 12;

/// `target −= Σ factors[k] · rows[k]`
struct Subtract<'a> {
    target: &'a mut [f64],
    factors: &'a [f64],
    rows: &'a [f64],
}

impl pulp::WithSimd for Subtract<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let length = self.target.len();
        let (fours, odd) = self.factors.as_chunks::<4>();
        let (target, target_rest) = S::as_mut_simd_f64s(self.target);
        for (factors, rows) in fours.iter().zip(self.rows.chunks_exact(4 * length)) {
            let rows = [0, 1, 2, 3].map(|k| S::as_simd_f64s(&rows[k * length..][..length]));
            let [a, b, c, d] = [0, 1, 2, 3].map(|k| &rows[k].0[..target.len()]);
            let mut wide = [simd.splat_f64s(0.0); 4];
            for k in 0..4 {
                wide[k] = simd.splat_f64s(-factors[k]);
                add_scaled(target_rest, -factors[k], rows[k].1);
            }
            for (i, entry) in target.iter_mut().enumerate() {
                *entry = simd.mul_add_e_f64s(wide[0], a[i], *entry);
                *entry = simd.mul_add_e_f64s(wide[1], b[i], *entry);
                *entry = simd.mul_add_e_f64s(wide[2], c[i], *entry);
                *entry = simd.mul_add_e_f64s(wide[3], d[i], *entry);
            }
        }
        for (factor, row) in odd.iter().zip(self.rows[4 * fours.len() * length..].chunks_exact(length)) {
            add_scaled(self.target, -factor, row);
        }
    }
}

fn subtract(target: &mut [f64], factors: &[f64], rows: &[f64]) {
    Arch::new().dispatch(Subtract { target, factors, rows });
}

/// The place of the largest entry, and that entry.
#[inline(always)]
fn largest_entry(values: &[f64]) -> (usize, f64) {
    const RUN: usize = 32;
    let size = max_abs(values);
    let is_largest = |value: &f64| value.abs() == size;
    // Within a run nothing branches, so the search is vectorised.
    let holds_it = |run: &[f64; RUN]| run.iter().fold(false, |found, value| found | is_largest(value));
    let runs = values.as_chunks::<RUN>().0;
    let first = RUN * runs.iter().position(holds_it).unwrap_or(runs.len());
    let place = values[first..].iter().position(is_largest).map_or(0, |offset| first + offset);
    (place, values[place])
}

/// Sums of each column's entries with random signs, scaled to have about the column's norm.
fn sketch(columns: &Matrix) -> Matrix {
    let size = (SKETCH_SUMS as f64).sqrt().recip();
    let mut signs = Matrix::zeros(columns.columns(), SKETCH_SUMS);
    let mut state = 1u64;
    for row in signs.data_mut().as_chunks_mut::<SKETCH_SUMS>().0 {
        // The top bits of Knuth's MMIX generator.
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        *row = std::array::from_fn(|bit| f64::from_bits(size.to_bits() | (state << bit) & (1 << 63)));
    }
    columns.times(signs.view())
}

/// Chosen rows, and for each a combination of the columns that is 1 there and 0 at the rows chosen before it.
/// They leave about the absolute `error`.
#[inline(always)]
fn eliminate(columns: &Matrix, error: f64, max_rank: usize) -> (Vec<usize>, Matrix) {
    let (count, length) = (columns.rows(), columns.columns());
    let max_rank = max_rank.clamp(1, count.min(length));
    let mut sketches = sketch(columns);
    let mut unused = Vec::from_iter(0..count);
    let mut chosen = Vec::new();
    let mut combinations = Vec::with_capacity(max_rank * length);
    // `[combination][column]`: how much of it has been taken from each column.
    let mut taken = Vec::with_capacity(max_rank * count);
    let mut left = vec![0.0; length];
    while chosen.len() < max_rank {
        let squares: Vec<f64> = unused.iter().map(|&k| dot(sketches.row(k), sketches.row(k))).collect();
        let (at, sketched) = largest_entry(&squares);
        let column = unused.remove(at);
        left.copy_from_slice(columns.row(column));
        subtract(
            &mut left,
            &Vec::from_iter(taken.iter().skip(column).step_by(count).copied()),
            &combinations,
        );
        chosen.iter().for_each(|&place| left[place] = 0.0);
        // The column's true size corrects the sketch, which near f64's precision is mostly its own rounding.
        let all_over_this = (squares.iter().sum::<f64>() / sketched).max(1.0);
        if !chosen.is_empty() && dot(&left, &left) * all_over_this <= error * error {
            break;
        }
        let (place, pivot) = largest_entry(&left);
        let inverse = if pivot.is_normal() { 1.0 / pivot } else { 0.0 };
        scale(&mut left, inverse);
        left[place] = 1.0;

        let mut row: Vec<f64> = (0..count).map(|k| columns[(k, place)]).collect();
        subtract(&mut row, &Vec::from_iter(combinations.iter().skip(place).step_by(length).copied()), &taken);
        let pivot_sketch = sketches.row(column).to_vec();
        unused.iter().for_each(|&k| add_scaled(sketches.row_mut(k), -row[k] * inverse, &pivot_sketch));
        taken.extend(row);
        combinations.extend_from_slice(&left);
        chosen.push(place);
    }
    let combinations = Matrix::new(chosen.len(), length, combinations);
    (chosen, combinations)
}

/// Recombines the result of [`eliminate`] so that each combination is 0 at the later rows too.
fn interpolant(chosen: &[usize], combinations: &Matrix) -> Matrix {
    let rank = chosen.len();
    let mut inverse = Matrix::identity(rank);
    for k in (0..rank).rev() {
        let at_later_rows: Vec<f64> = chosen[k + 1..].iter().map(|&place| combinations[(k, place)]).collect();
        let (row, later) = inverse.data_mut()[k * rank..].split_at_mut(rank);
        subtract(row, &at_later_rows, later);
    }
    // The inverse is triangular, so its lower half needs only the later combinations.
    let (half, length) = (rank / 2, combinations.columns());
    let mut weights = Matrix::zeros(rank, length);
    let (upper, lower) = weights.data_mut().split_at_mut(half * length);
    let corner: View = inverse.view().row_range(half..rank).column_range(half..rank);
    multiply_into(upper, false, 1.0, inverse.view().row_range(0..half), combinations.view());
    multiply_into(lower, false, 1.0, corner, combinations.view().row_range(half..rank));
    weights
}

/// Swaps rows in until no weight is above `LARGEST_WEIGHT`.
#[inline(always)]
fn bound_weights(chosen: &mut [usize], weights: &mut Matrix) {
    let mut sizes = vec![0.0; chosen.len()];
    for (k, size) in sizes.iter_mut().enumerate() {
        *size = max_abs(weights.row(k));
    }
    for _ in 0..2 * chosen.len() {
        let (swapped, size) = largest_entry(&sizes);
        if size <= LARGEST_WEIGHT {
            break;
        }
        let mut pivot = weights.row(swapped).to_vec();
        let (place, entry) = largest_entry(&pivot);
        scale(&mut pivot, 1.0 / entry);
        pivot[place] = 1.0;
        for (k, size) in sizes.iter_mut().enumerate() {
            let row = weights.row_mut(k);
            if k == swapped {
                row.copy_from_slice(&pivot);
            } else {
                add_scaled(row, -row[place], &pivot);
            }
            *size = max_abs(row);
        }
        chosen[swapped] = place;
    }
}

/// For a tall matrix `A`, given with its columns as rows: chosen rows, one at least, and the transpose of a
/// `W` with small entries and `A ≈ W · A[chosen]` to about the relative `error`. O(size + rows · rank²).
pub fn skeleton(mut columns: Matrix, error: f64, max_rank: usize) -> (Vec<usize>, Matrix) {
    let mut size = norm(columns.data());
    if !SAFE_SIZES.contains(&size) {
        scale(columns.data_mut(), if size > 1e-300 { 1.0 / size } else { 0.0 });
        size = 1.0;
    }
    let (mut chosen, combinations) = vectorised(
        #[inline(always)]
        || eliminate(&columns, error * size, max_rank),
    );
    drop(columns);
    let mut weights = interpolant(&chosen, &combinations);
    vectorised(
        #[inline(always)]
        || bound_weights(&mut chosen, &mut weights),
    );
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

#[test]
fn rounding_is_not_taken_for_rank() {
    let entry =
        |j: usize, i: usize| (1..=5).map(|k| ((k * i) as f64).sin() * ((k * k * j) as f64).cos()).sum();
    assert_eq!(skeleton(Matrix::from_fn(60, 5000, entry), 5e-15, 100).0.len(), 5);
}

#[test]
fn a_lone_entry_far_below_the_others_is_found() {
    for lone in 0..30 {
        let mut columns = Matrix::from_fn(30, 400, |j, i| (2.0 + (i as f64).sin()) * (1 + j) as f64);
        columns[(lone, 13 * lone)] += 1e-6;
        assert!(skeleton(columns, 1e-12, 100).0.contains(&(13 * lone)), "{lone}");
    }
}
