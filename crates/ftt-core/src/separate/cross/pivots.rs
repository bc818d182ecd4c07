use ftt_dense::{Matrix, add_scaled, max_abs};

/// Rows of a tall `basis` whose square has nearly the largest volume, and `basis · square⁻¹`, which
/// interpolates from them. Its entries are at most about 1. O(rows · rank²).
pub fn dominant_rows(basis: &Matrix) -> (Vec<usize>, Matrix) {
    let rank = basis.columns();
    let mut columns = basis.t().to_matrix();
    let mut chosen = vec![0; rank];
    // Gauss–Jordan steps: once for each column, then wherever an entry is still large.
    for step in 0..3 * rank {
        let size = |column: usize| max_abs(columns.row(column));
        let column = if step < rank {
            step
        } else {
            (0..rank).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0)
        };
        let largest = size(column);
        if step >= rank && largest <= 1.2 {
            break;
        }
        let row = columns.row(column).iter().position(|entry| entry.abs() == largest).unwrap_or(0);
        let pivot: Vec<f64> =
            columns.row(column).iter().map(|entry| entry / columns[(column, row)]).collect();
        for other in 0..rank {
            let factor = columns[(other, row)];
            add_scaled(columns.row_mut(other), -factor, &pivot);
        }
        columns.row_mut(column).copy_from_slice(&pivot);
        chosen[column] = row;
    }
    (chosen, columns.t().to_matrix())
}
