//! GMRES, of Saad and Schultz (1986), without restarts.

use ftt_dense::{add_scaled, dot, norm, scale};

use crate::train::Core;
use crate::wide::TINY;

/// It bounds the memory of the basis. The next sweep goes on where this leaves off.
const MOST_STEPS: usize = 80;

/// Each solve need gain only this much: the next sweep changes the problem anyway.
const GAIN: f64 = 0.01;

/// A preconditioner that has misled may hide an error behind a small residual, so it must gain this much.
const CAREFUL_GAIN: f64 = 1e-7;

/// The share of the tolerance that a solve may leave, so that truncation dominates.
const TOLERANCE_SHARE: f64 = 0.1;

/// A solve that ends this far above its target has a poor preconditioner,
const FAR_SHORT: f64 = 10.0;

/// and its residual may understate its error by this factor.
const DOUBT: f64 = 100.0;

/// Improves `solution`, preconditioned on the left so that the residual is near the error.
/// Returns about the error that is left, relative to the solution, and whether it fell far short of its target.
pub fn gmres(
    apply: impl Fn(&Core) -> Core,
    precondition: impl Fn(&Core) -> Core,
    load: &Core,
    solution: &mut Core,
    tolerance: f64,
    careful: bool,
) -> (f64, bool) {
    let mut residual = load.clone();
    add_scaled(&mut residual.data, -1.0, &apply(solution).data);
    let mut next = precondition(&residual);
    let mut length = norm(&next.data);
    let size = norm(&solution.data).max(length).max(f64::MIN_POSITIVE);
    let target = match careful {
        true => (CAREFUL_GAIN * length).max(f64::EPSILON * size),
        false => (GAIN * length).max(TOLERANCE_SHARE * tolerance * size),
    };
    let mut basis: Vec<Core> = Vec::new();
    // The Hessenberg matrix by columns, made triangular by the rotations, which also turn `sides`.
    let mut columns: Vec<Vec<f64>> = Vec::new();
    let mut rotations: Vec<(f64, f64)> = Vec::new();
    let mut sides = vec![length];
    while length > TINY && basis.len() < MOST_STEPS && (basis.is_empty() || sides[basis.len()].abs() > target)
    {
        scale(&mut next.data, 1.0 / length);
        let image = precondition(&apply(&next));
        basis.push(std::mem::replace(&mut next, image));
        let project = |earlier: &Core| {
            let overlap = dot(&earlier.data, &next.data);
            add_scaled(&mut next.data, -overlap, &earlier.data);
            overlap
        };
        let mut column: Vec<f64> = basis.iter().map(project).collect();
        length = norm(&next.data);
        for (k, (cosine, sine)) in rotations.iter().enumerate() {
            (column[k], column[k + 1]) =
                (cosine * column[k] + sine * column[k + 1], cosine * column[k + 1] - sine * column[k]);
        }
        let last = rotations.len();
        let pivot = column[last].hypot(length);
        if pivot < TINY {
            break;
        }
        let (cosine, sine) = (column[last] / pivot, length / pivot);
        column[last] = pivot;
        sides.push(-sine * sides[last]);
        sides[last] *= cosine;
        rotations.push((cosine, sine));
        columns.push(column);
    }
    for (k, column) in columns.iter().enumerate().rev() {
        let weight = sides[k] / column[k];
        add_scaled(&mut sides[..k], -weight, &column[..k]);
        add_scaled(&mut solution.data, weight, &basis[k].data);
    }
    let left_over = sides[columns.len()].abs();
    let fell_short = left_over > FAR_SHORT * target;
    let error = left_over / norm(&solution.data).max(f64::MIN_POSITIVE);
    (if fell_short { DOUBT * error } else { error }, fell_short)
}
