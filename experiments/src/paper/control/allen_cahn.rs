//! The Allen–Cahn equation, from a bump at the origin.

use std::f64::consts::PI;

use ftt_core::{Error, Problem, Time, diff, laplace, unknown};
use ftt_dense::{Matrix, dot};

use super::origin::{near_origin, squared_radius};
use crate::paper::runge_kutta;

const END: f64 = 0.3;
/// It starts as `1 / (FLOOR + GROWTH · |x|²)`.
const FLOOR: f64 = 2.0;
const GROWTH: f64 = 0.4;
/// Of the reference. It has ten digits up to d = 1,000.
const DEGREE: usize = 48;

/// `∂u/∂t = Δu + u − u³`
pub fn problem(d: usize) -> Result<Problem, Error> {
    let u = unknown(d);
    let time = Time::from_initial([0.0, END], [1.0 / (FLOOR + GROWTH * squared_radius(d))])?;
    near_origin(d, diff(&u, d) - laplace(&u) - &u, -u.value()?.pow(3.0), time)
}

/// Chebyshev's nodes from 1 down to 0, and the matrix that differentiates at them.
fn chebyshev(degree: usize) -> (Vec<f64>, Matrix) {
    let nodes: Vec<f64> = (0..=degree).map(|k| (1.0 + (PI * k as f64 / degree as f64).cos()) / 2.0).collect();
    let weight = |k: usize| (-1f64).powi(k as i32) * if k.is_multiple_of(degree) { 0.5 } else { 1.0 };
    let entry = |i: usize, j: usize| weight(j) / weight(i) / (nodes[i] - nodes[j]);
    let slopes = Matrix::from_fn(degree + 1, degree + 1, |i, j| match i == j {
        true => -(0..=degree).filter(|&k| k != i).map(|k| entry(i, k)).sum::<f64>(),
        false => entry(i, j),
    });
    (nodes, slopes)
}

/// By collocation in `w = scale / (scale + |x|²)`. The diffusion vanishes at both of its ends, which need no condition.
fn radial(d: usize, degree: usize, reaction: fn(f64) -> f64) -> f64 {
    // Halfway, on a logarithmic scale, between the bump's squared widths at the start and at the end.
    let (twice_d, first) = (2.0 * d as f64, FLOOR / GROWTH);
    let scale = (first * (first + twice_d * END)).sqrt();
    let (nodes, slopes) = chebyshev(degree);
    let curvatures = slopes.times(slopes.view());
    let laplacian = Matrix::from_fn(degree + 1, degree + 1, |i, j| {
        let w = nodes[i];
        w * w / scale
            * (4.0 * (1.0 - w) * (w * curvatures[(i, j)] + 2.0 * slopes[(i, j)]) - twice_d * slopes[(i, j)])
    });
    let start = nodes.iter().map(|w| w / (FLOOR * w + GROWTH * scale * (1.0 - w))).collect();
    // The inverse of a bound on the Laplacian's eigenvalues.
    let step = scale / ((twice_d + 4.0) * (degree * degree) as f64);
    let rate = |u: &[f64]| (0..=degree).map(|i| dot(laplacian.row(i), u) + reaction(u[i])).collect();
    runge_kutta::advance(start, END, step, rate)[0]
}

pub fn at_origin(d: usize) -> f64 {
    radial(d, DEGREE, |u| u - u.powi(3))
}

#[test]
fn collocation_matches_the_heat_kernel_and_a_higher_degree() {
    for d in [10, 1000] {
        let heat = super::bellman::heat_at_origin(d, END, |square| 1.0 / (FLOOR + GROWTH * square));
        assert!((radial(d, DEGREE, |_| 0.0) / heat - 1.0).abs() < 1e-10);
        assert!((radial(d, DEGREE + 12, |u| u - u.powi(3)) / at_origin(d) - 1.0).abs() < 1e-10);
    }
}
