//! Hermite's polynomials, orthonormal under the standard normal density.

use ftt_dense::{Matrix, dot, symmetric_eigen};
use ftt_field::axis::Quadrature;

/// A derivative of the first `count`: `[point] × [polynomial]`.
pub fn polynomials(count: usize, points: &[f64], order: usize) -> Matrix {
    let mut values = Matrix::zeros(points.len(), count);
    for (index, &y) in points.iter().enumerate() {
        let row = values.row_mut(index);
        row[0] = 1.0;
        for k in 1..count {
            let before = if k > 1 { ((k - 1) as f64).sqrt() * row[k - 2] } else { 0.0 };
            row[k] = (y * row[k - 1] - before) / (k as f64).sqrt();
        }
        for _ in 0..order {
            (1..count).rev().for_each(|k| row[k] = (k as f64).sqrt() * row[k - 1]);
            row[0] = 0.0;
        }
    }
    values
}

/// Gauss's rule, by the method of Golub and Welsch (1969). Christoffel's formula keeps the digits of the tiny weights.
pub fn rule(count: usize) -> Quadrature {
    let jacobi =
        Matrix::from_fn(count, count, |i, j| if i.abs_diff(j) == 1 { (i.max(j) as f64).sqrt() } else { 0.0 });
    let nodes = symmetric_eigen(jacobi.view()).0;
    let values = polynomials(count, &nodes, 0);
    Quadrature {
        weights: (0..count).map(|node| dot(values.row(node), values.row(node)).recip()).collect(),
        nodes,
    }
}

#[test]
fn the_rule_has_the_normal_moments_and_slopes_are_right() {
    let Quadrature { nodes, weights } = rule(7);
    let moment =
        |power: i32| nodes.iter().zip(&weights).map(|(y, weight)| weight * y.powi(power)).sum::<f64>();
    assert!((moment(0) - 1.0).abs() < 1e-14 && (moment(12) / 10395.0 - 1.0).abs() < 1e-13);
    // He₄″ = 12 y² − 12
    assert!((polynomials(5, &[2.0], 2)[(0, 4)] - 36.0 / 24f64.sqrt()).abs() < 1e-13);
}
