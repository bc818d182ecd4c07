//! One finite element of high degree, and the elimination of its inner unknowns (static condensation).

use super::quadrature::legendre;

pub const DEGREE: usize = 13;
/// Rows and columns start with the functions that vanish at both ends, and go on with the two hats.
pub const BUBBLES: usize = DEGREE - 1;
pub const LEFT: usize = BUBBLES;
pub const RIGHT: usize = BUBBLES + 1;
/// The column of the function 1. It is the sum of the hats' columns, but their large diffusion terms never
/// enter it, and so cannot cancel.
pub const ONE: usize = BUBBLES + 2;
pub const LOAD: usize = BUBBLES + 3;

pub type Block = [[f64; LOAD + 1]; RIGHT + 1];
pub const EMPTY: Block = [[0.0; LOAD + 1]; RIGHT + 1];

/// Each function's value and slope at `s` in [−1, 1]. The bubbles are integrals of Legendre's polynomials.
pub fn shapes(s: f64) -> [(f64, f64); ONE + 1] {
    let p = legendre(DEGREE, s);
    std::array::from_fn(|index| match index {
        LEFT => ((1.0 - s) / 2.0, -0.5),
        RIGHT => ((1.0 + s) / 2.0, 0.5),
        ONE => (1.0, 0.0),
        _ => ((p[index + 2] - p[index]) / (2 * index + 3) as f64, p[index + 1]),
    })
}

/// Gaussian elimination of the bubbles. Without `exchange_rows`, the pivots of a symmetric block have the
/// signs of its eigenvalues.
pub fn condense(block: &mut Block, exchange_rows: bool) {
    for step in 0..BUBBLES {
        if exchange_rows {
            let size = |row: &usize| block[*row][step].abs();
            let largest = (step..BUBBLES).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap();
            block.swap(step, largest);
        }
        let pivot_row = block[step];
        for row in &mut block[step + 1..] {
            let factor = row[step] / pivot_row[step];
            for (entry, above) in row.iter_mut().zip(pivot_row) {
                *entry -= factor * above;
            }
        }
    }
}

/// The coefficients of the bubbles and the hats, from a condensed block and the values at its ends.
pub fn expand(block: &Block, left: f64, right: f64) -> [f64; RIGHT + 1] {
    let mut coefficients = [0.0; RIGHT + 1];
    coefficients[LEFT] = left;
    coefficients[RIGHT] = right;
    for step in (0..BUBBLES).rev() {
        let row = &block[step];
        let inner: f64 = (step + 1..BUBBLES).map(|later| row[later] * coefficients[later]).sum();
        coefficients[step] = (row[LOAD] - row[ONE] * left - row[RIGHT] * (right - left) - inner) / row[step];
    }
    coefficients
}
