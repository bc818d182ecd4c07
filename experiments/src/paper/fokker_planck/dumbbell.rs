//! A polymer in shear, from Dolgov, Khoromskij and Oseledets, "Fast solution of parabolic problems in the tensor
//! train/quantized tensor train format with initial application to the Fokker–Planck equation" (2012).

use std::f64::consts::{PI, TAU};

use ftt_core::{Domain, Error, Field, Operator, Outputs, Problem, diff, laplace, unknown, x};
use ftt_dense::{Matrix, View, dot, multiply_into};

use super::start::from_standard_normal;
use crate::paper::runge_kutta;

const END: f64 = 10.0;

/// The beads repel each other through the term `REPULSION · exp(−2|x|²)` of the potential.
const REPULSION: f64 = 0.8;

/// Six standard deviations of the density along each axis. The shear stretches it along the first.
const HALF_WIDTHS: [f64; 3] = [11.0, 6.0, 6.0];

/// Runge and Kutta's method is stable in the left half of the disc of this radius.
const STABLE_RADIUS: f64 = 2.6;

/// `∂u/∂t = Δu/2 − ∂₁(x₂u) + ∇·(u∇φ)/2`, with Kramers's stresses as outputs.
pub fn problem() -> Result<Problem, Error> {
    let (d, u) = (3, unknown(3));
    let square = Field::sum((0..d).map(|i| x(i).pow(2.0)));
    let potential = 0.5 * &square + REPULSION * (-2.0 * &square).exp();
    let slopes = (0..d).map(|i| potential.derivative(i)).collect::<Result<Vec<_>, _>>()?;
    let spring = Operator::sum((0..d).map(|i| diff(&(&slopes[i] * &u), i)));
    let operator = diff(&u, d) - 0.5 * laplace(&u) + diff(&(x(1) * &u), 0) - 0.5 * spring;

    let mut outputs = Outputs::new(d);
    let density = outputs.unknown();
    let shear = outputs.integral(&density * x(0) * &slopes[1]);
    let normal = outputs.integral(&density * (x(0) * &slopes[0] - x(1) * &slopes[1]));
    outputs.add("shear", shear)?;
    outputs.add("normal", normal)?;

    let domain = Domain::cube(d, -HALF_WIDTHS[0], HALF_WIDTHS[0])?;
    Problem::in_time(domain, operator, 0.0, from_standard_normal(d, END)?)?.with_outputs(outputs)
}

/// `|∇φ| / |x|`
fn stiffness(point: &[f64; 3]) -> f64 {
    1.0 - 4.0 * REPULSION * (-2.0 * dot(point, point)).exp()
}

/// The derivative of the trigonometric interpolant through an odd number of equally spaced values.
fn fourier_derivative(count: usize, spacing: f64) -> Matrix {
    let angle = PI / count as f64;
    Matrix::from_fn(count, count, |i, j| {
        let sign = if (i + j).is_multiple_of(2) { 1.0 } else { -1.0 };
        if i == j { 0.0 } else { sign * angle / spacing / (angle * (i as f64 - j as f64)).sin() }
    })
}

/// `sum += factor · matrix · values` along the middle index of `[before][node][after]`.
fn add_along(sum: &mut [f64], factor: f64, matrix: &Matrix, values: &[f64], after: usize) {
    let count = matrix.rows();
    if after == 1 {
        return multiply_into(sum, true, factor, View::new(values, values.len() / count, count), matrix.t());
    }
    for (sum, values) in sum.chunks_mut(count * after).zip(values.chunks(count * after)) {
        multiply_into(sum, true, factor, matrix.view(), View::new(values, count, after));
    }
}

/// The outputs of [`problem`] by Fourier collocation on a full grid, with no train and none of its formulas.
pub fn stresses_on_a_grid(spacing: f64) -> Vec<f64> {
    let counts = HALF_WIDTHS.map(|half_width| 2 * (half_width / spacing).ceil() as usize + 1);
    let strides = [counts[1] * counts[2], counts[2], 1];
    let coordinate =
        |at: usize, i: usize| spacing * ((at / strides[i] % counts[i]) as f64 - (counts[i] / 2) as f64);
    let points: Vec<_> = (0..counts[0] * strides[0]).map(|at| [0, 1, 2].map(|i| coordinate(at, i))).collect();
    let on_grid = |formula: &dyn Fn(&[f64; 3]) -> f64| points.iter().map(formula).collect::<Vec<_>>();
    let drifts = [0, 1, 2].map(|i| on_grid(&|x| f64::from(i == 0) * x[1] - stiffness(x) * x[i] / 2.0));
    let derivatives = counts.map(|count| fourier_derivative(count, spacing));

    let mut flux = vec![0.0; points.len()];
    let rate = |density: &[f64]| {
        let mut change = vec![0.0; density.len()];
        for i in 0..3 {
            flux.iter_mut().zip(density).zip(&drifts[i]).for_each(|((flux, u), drift)| *flux = drift * u);
            add_along(&mut flux, -0.5, &derivatives[i], density, strides[i]);
            add_along(&mut change, -1.0, &derivatives[i], &flux, strides[i]);
        }
        change
    };
    // The shortest wave decays at the first rate, and in a corner of the grid it turns at the second.
    let wave_number = PI / spacing;
    let decay = 1.5 * wave_number.powi(2);
    let turning = wave_number * (HALF_WIDTHS[1] + HALF_WIDTHS.iter().sum::<f64>() / 2.0);
    let start = on_grid(&|x| (-dot(x, x) / 2.0).exp() / TAU.powf(1.5));
    let density = runge_kutta::advance(start, END, STABLE_RADIUS / decay.hypot(turning), rate);

    let shear = on_grid(&|x| stiffness(x) * x[0] * x[1]);
    let normal = on_grid(&|x| stiffness(x) * (x[0] * x[0] - x[1] * x[1]));
    [shear, normal].iter().map(|stress| spacing.powi(3) * dot(stress, &density)).collect()
}
