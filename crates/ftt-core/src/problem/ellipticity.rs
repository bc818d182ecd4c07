//! A boundary value problem is well posed only if it is elliptic. This samples the coefficients to refuse,
//! with the cause, the equations that plainly are not.

use ftt_dense::{Matrix, cholesky};
use ftt_field::field::Program;
use ftt_field::sample::sample_points;
use ftt_field::{Field, Result, require};
use quad::Domain;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::{Derivative, Problem};

/// Sampling takes about this many operations, a few milliseconds, at between these many points.
const OPERATIONS: usize = 5_000_000;
const POINTS: [usize; 2] = [4, 256];

/// Beyond this dimension the matrix of second derivatives is factorised at one point only.
const MANY_AXES: usize = 50;

/// `[field] × [point]`, at fewer points if the fields are large.
pub(crate) fn sampled(fields: &[Field], domain: &Domain) -> Matrix {
    let program = Program::new(fields);
    let count =
        (OPERATIONS / (program.cost() + fields.len() + domain.dimension())).clamp(POINTS[0], POINTS[1]);
    program.run(&sample_points(domain, count, &mut ChaCha8Rng::seed_from_u64(2)), domain.dimension())
}

/// 1 if the second-order part is like `−Δ`, and −1 if it is like `Δ`.
pub fn sign(problem: &Problem) -> Result<f64> {
    let (operator, domain, dimension) = (problem.operator(), problem.domain(), problem.axes().dimension());
    let second = operator.parts.iter().filter_map(|part| match part.leading() {
        Derivative::Second(i, j) => Some(((i, j), part.coefficient.clone())),
        _ => None,
    });
    let (pairs, coefficients): (Vec<_>, Vec<_>) = second.unzip();
    let values = sampled(&coefficients, domain);
    if let Some(at) = values.data().iter().position(|value| !value.is_finite()) {
        require!(
            false,
            "the coefficient `{:?}` is not finite in part of the domain",
            coefficients[at / values.columns()]
        );
    }
    let mut diagonal = Matrix::zeros(dimension, values.columns());
    for (row, &(i, _)) in pairs.iter().enumerate().filter(|(_, (i, j))| i == j) {
        ftt_dense::add_scaled(diagonal.row_mut(i), -1.0, values.row(row));
    }
    let sign = diagonal[(0, 0)].signum();
    for axis in 0..dimension {
        require!(
            diagonal.row(axis).iter().all(|&value| value != 0.0),
            "the equation has no second derivative along x{} in some or all of the domain, so it is not elliptic, \
             as a steady equation must be",
            axis + 1
        );
        require!(
            diagonal.row(axis).iter().all(|value| value * sign > 0.0),
            "the equation is not elliptic: the coefficient of the second derivative along x{} changes sign, or \
             differs in sign from that along x1",
            axis + 1
        );
    }
    if pairs.iter().any(|(i, j)| i != j) {
        for point in 0..if dimension > MANY_AXES { 1 } else { values.columns() } {
            let mut symbol = Matrix::zeros(dimension, dimension);
            pairs.iter().enumerate().for_each(|(row, &pair)| symbol[pair] -= sign * values[(row, point)]);
            let definite = cholesky(symbol.symmetric_part().view()).is_some();
            require!(definite, "the equation is not elliptic: its mixed derivatives outweigh the others");
        }
    }
    Ok(sign)
}

/// 1 if an eigenproblem's weight is positive, and −1 if it is negative. It may be zero in part of the domain.
pub fn weight_sign(weight: &Field, domain: &Domain) -> Result<f64> {
    let values = sampled(std::slice::from_ref(weight), domain).into_data();
    let [is_positive, is_negative] = [1.0, -1.0].map(|sign| values.iter().any(|value| sign * value > 0.0));
    require!(
        is_positive != is_negative && values.iter().all(|value| value.is_finite()),
        "there is no lowest eigenvalue: with the equation as -laplace(u) + … = lambda*w*u, the weight w must be finite, \
         must not change sign, and must not be zero nearly everywhere"
    );
    Ok(if is_positive { 1.0 } else { -1.0 })
}
