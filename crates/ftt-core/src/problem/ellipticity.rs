//! A boundary value problem is well posed only if it is elliptic. This samples the coefficients to refuse,
//! with the cause, the equations that plainly are not.

use ftt_dense::{Matrix, cholesky};
use ftt_field::field::Program;
use ftt_field::sample::sample_points;
use ftt_field::{Field, Result, require};
use quad::Domain;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::{Derivative, Operator};

/// `[field] × [point]`, at fewer points if the fields are large.
pub(crate) fn sampled(fields: &[Field], domain: &Domain) -> Matrix {
    let program = Program::new(fields);
    let count = (5_000_000 / (program.cost() + fields.len() + domain.dimension())).clamp(4, 256);
    program.run(&sample_points(domain, count, &mut ChaCha8Rng::seed_from_u64(2)), domain.dimension())
}

/// 1 if the second-order part is like `−Δ`, and −1 if it is like `Δ`.
pub fn sign(operator: &Operator, domain: &Domain) -> Result<f64> {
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
    let mut diagonal = Matrix::zeros(domain.dimension(), values.columns());
    for (row, &(i, _)) in pairs.iter().enumerate().filter(|(_, (i, j))| i == j) {
        ftt_dense::add_scaled(diagonal.row_mut(i), -1.0, values.row(row));
    }
    let sign = diagonal[(0, 0)].signum();
    for axis in 0..domain.dimension() {
        require!(
            diagonal.row(axis).iter().all(|&value| value != 0.0),
            "the equation has no second derivative along x{} in some or all of the domain, so it is not elliptic; \
             time-dependent and first-order equations are not supported",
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
        for point in 0..if domain.dimension() > 50 { 1 } else { values.columns() } {
            let mut symbol = Matrix::zeros(domain.dimension(), domain.dimension());
            pairs.iter().enumerate().for_each(|(row, &pair)| symbol[pair] -= sign * values[(row, point)]);
            let definite = cholesky(symbol.symmetric_part().view()).is_some();
            require!(definite, "the equation is not elliptic: its mixed derivatives outweigh the others");
        }
    }
    Ok(sign)
}

pub fn check_weight(weight: &Field, domain: &Domain) -> Result<()> {
    require!(
        sampled(std::slice::from_ref(weight), domain)
            .data()
            .iter()
            .all(|&value| value > 0.0 && value.is_finite()),
        "there is no lowest eigenvalue: with the equation as -laplace(u) + … = lambda*w*u, the weight w must be positive"
    );
    Ok(())
}
