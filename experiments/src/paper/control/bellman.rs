//! The Hamilton–Jacobi–Bellman equation of a linear system with a quadratic cost of control.

use ftt_core::{Error, Field, Problem, Time, diff, laplace, unknown};

use super::origin::{near_origin, squared_radius};

/// The trapezoid rule's nodes in a deviation of `log |x|²`, and how many deviations it spans either way. At d = 10,
/// whose tail is the longest, that leaves out less than rounding.
const NODES_IN_A_DEVIATION: i32 = 8;
const DEVIATIONS: i32 = 30;

/// `∂u/∂t + Δu = |∇u|²`
pub fn problem(d: usize) -> Result<Problem, Error> {
    let u = unknown(d);
    let squares = (0..d).map(|i| Ok(diff(&u, i).value()?.pow(2.0))).collect::<Result<Vec<_>, Error>>()?;
    let time = Time::from_final([0.0, 1.0], [((1.0 + squared_radius(d)) / 2.0).ln()])?;
    near_origin(d, diff(&u, d) + laplace(&u), Field::sum(squares), time)
}

/// The heat equation's solution at the origin, from data that are a function of `|x|²`.
pub fn heat_at_origin(d: usize, time: f64, data: impl Fn(f64) -> f64) -> f64 {
    let half = d as f64 / 2.0;
    let (step, count) =
        (1.0 / (half.sqrt() * f64::from(NODES_IN_A_DEVIATION)), NODES_IN_A_DEVIATION * DEVIATIONS);
    let (mut total, mut mass) = (0.0, 0.0);
    // The logarithm of `|x|²` over its mean.
    for log in (-count..=count).map(|k| step * f64::from(k)) {
        let weight = (half * (log - log.exp_m1())).exp();
        total += weight * data(4.0 * half * time * log.exp());
        mass += weight;
    }
    total / mass
}

/// `exp(−u)` solves the heat equation.
pub fn at_origin(d: usize) -> f64 {
    -heat_at_origin(d, 1.0, |square| 2.0 / (1.0 + square)).ln()
}

#[test]
fn the_quadrature_spreads_a_gaussian_as_its_closed_form_does() {
    for d in [10, 1000] {
        let rate = 1.0 / d as f64;
        let exact = (1.0 + 4.0 * rate).powf(-(d as f64) / 2.0);
        assert!((heat_at_origin(d, 1.0, |square| (-rate * square).exp()) / exact - 1.0).abs() < 1e-12);
    }
}
