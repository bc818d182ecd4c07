//! Linear dependence that is exact but for rounding.

use ftt_dense::{Matrix, max_abs};

/// A row or column below this is not scaled up, since its inverse could overflow.
const SMALLEST_SCALED: f64 = 1e-300;

/// A pivot may be this many times below the largest, as in threshold pivoting for sparse matrices
/// (Duff, Erisman and Reid 1986). Chosen by trial.
const PIVOT_SLACK: f64 = 4.0;

/// What is left of a cancellation, relative to its operands, when it counts as exact: some fifty ulps.
const CANCELLED: f64 = 1e-14;

pub fn sum_or_zero(a: f64, b: f64) -> f64 {
    if (a + b).abs() < CANCELLED * a.abs() { 0.0 } else { a + b }
}

/// Chooses rows of `vectors` that span the others: `vectors = weightsᵀ · vectors[chosen]`.
/// Gaussian elimination with complete pivoting, O(rank · size).
pub fn independent_rows(vectors: &Matrix) -> (Vec<usize>, Matrix) {
    let (count, length) = (vectors.rows(), vectors.columns());
    let inverse = |largest: f64| {
        if largest > SMALLEST_SCALED {
            ftt_train::wide::shift(1.0, -ftt_train::wide::binary_exponent(largest))
        } else {
            1.0
        }
    };
    let scales: Vec<f64> = (0..count).map(|row| inverse(max_abs(vectors.row(row)))).collect();
    let work = vectors.clone().scale_rows(&scales);
    let column_size = |j: usize| (0..count).fold(0.0, |largest: f64, row| largest.max(work[(row, j)].abs()));
    let column_scales: Vec<f64> = (0..length).map(|j| inverse(column_size(j))).collect();
    let mut work = work.scale_columns(&column_scales);
    let mut operands = Matrix::from_fn(count, length, |i, j| work[(i, j)].abs());
    let filled: Vec<usize> =
        (0..count).map(|row| work.row(row).iter().filter(|&&entry| entry != 0.0).count()).collect();

    let (mut chosen, mut multipliers) = (Vec::new(), Vec::new());
    loop {
        let sizes: Vec<f64> = (0..count).map(|row| max_abs(work.row(row))).collect();
        let largest = max_abs(&sizes);
        // Among good pivots the sparsest row, so that a small term is not written as a difference of large ones.
        let good = (0..count).filter(|&row| sizes[row] > 0.0 && sizes[row] >= largest / PIVOT_SLACK);
        let Some(row) = good.min_by_key(|&row| filled[row]) else { break };
        let (pivot, pivot_operands) = (work.row(row).to_vec(), operands.row(row).to_vec());
        let column = pivot.iter().position(|entry| entry.abs() == sizes[row]).unwrap_or(0);
        let factors: Vec<f64> = (0..count).map(|other| work[(other, column)] / pivot[column]).collect();
        for (other, &factor) in factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
            for (j, (entry, size)) in work.row_mut(other).iter_mut().zip(operands.row_mut(other)).enumerate()
            {
                *size = size.max(factor.abs() * pivot_operands[j]);
                *entry -= factor * pivot[j];
                if entry.abs() <= CANCELLED * *size {
                    *entry = 0.0;
                }
            }
        }
        work.row_mut(row).fill(0.0);
        chosen.push(row);
        multipliers.push(factors);
    }
    for k in (0..chosen.len()).rev() {
        let (earlier, later) = multipliers.split_at_mut(k);
        for row in earlier {
            let factor = row[chosen[k]];
            if factor != 0.0 {
                row.iter_mut()
                    .zip(&later[0])
                    .for_each(|(entry, later)| *entry = sum_or_zero(*entry, -factor * later));
            }
        }
    }
    let weights =
        Matrix::from_fn(chosen.len(), count, |k, row| multipliers[k][row] * scales[chosen[k]] / scales[row]);
    (chosen, weights)
}
