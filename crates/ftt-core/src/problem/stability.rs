//! An equation in time is well posed only in a direction in which it does not undo diffusion. This samples the
//! coefficients to refuse, with the fix, those that plainly are not.

use ftt_dense::{Matrix, add_scaled, cholesky, max_abs};
use ftt_field::{Field, Result, require};
use quad::Domain;

use super::{Derivative, Operator, Time, sampled};

/// Diffusion may be negative by this share of the largest, as the rounding of a degenerate one is.
const ROUNDING: f64 = 1e-12;

/// Beyond this dimension the matrix of second derivatives is factorised at one point only.
const MANY_AXES: usize = 50;

/// The factor, 1 or −1, that makes the highest derivative in the direction of the run positive.
/// `extent` is space and time.
pub fn sign(operator: &Operator, extent: &Domain, time: &Time) -> Result<f64> {
    let order = check_order(operator, time)?;
    let values = sampled(&[operator.inertia()], extent).into_data();
    let sign = values[0].signum();
    require!(
        values.iter().all(|value| value.is_finite() && sign * value > 0.0),
        "the coefficient of the highest derivative in t must be finite, must not change sign, and must not be zero in \
         part of the domain"
    );
    let sign = sign * time.direction().powi(order as i32);
    check_diffusion(&(sign * operator), extent, time)?;
    Ok(sign)
}

fn check_order(operator: &Operator, time: &Time) -> Result<usize> {
    let (order, [key, _]) = (operator.order_in_time(), time.keys());
    require!(
        order > 0,
        "the equation has no derivative in t: add one, such as diff(u, t), or leave `time` out"
    );
    require!(
        order > 1
            || operator
                .parts
                .iter()
                .all(|part| part.order_along(operator.dimension) == 0 || part.leading().axes().len() == 1),
        "an equation of first order in t cannot have a derivative along both t and an axis"
    );
    require!(
        order == 2 || time.order() == 1,
        "the equation is of first order in t, so it starts from u alone: write {key} = \"u = …\""
    );
    require!(
        order == 1 || time.order() == 2,
        "the equation is of second order in t, so it starts from u and its rate: write \
         {key} = [\"u = …\", \"diff(u, t) = …\"]"
    );
    Ok(order)
}

fn check_diffusion(operator: &Operator, extent: &Domain, time: &Time) -> Result<()> {
    let dimension = operator.dimension;
    let second = operator.leading_terms().filter_map(|(coefficient, derivative)| match derivative {
        Derivative::Second(i, j) if j < dimension => Some(((i, j), -coefficient)),
        _ => None,
    });
    let (pairs, coefficients): (Vec<_>, Vec<Field>) = second.unzip();
    if pairs.is_empty() {
        return Ok(());
    }
    let values = sampled(&coefficients, extent);
    let finite = values.data().iter().position(|value| !value.is_finite());
    require!(
        finite.is_none(),
        "the coefficient `{:?}` is not finite in part of the domain",
        -&coefficients[finite.unwrap_or(0) / values.columns()]
    );
    let mut diagonal = Matrix::zeros(dimension, values.columns());
    for (row, &(axis, _)) in pairs.iter().enumerate().filter(|(_, (i, j))| i == j) {
        add_scaled(diagonal.row_mut(axis), 1.0, values.row(row));
    }
    let is_negative = |axis: usize| {
        let noise = ROUNDING * max_abs(diagonal.row(axis));
        diagonal.row(axis).iter().any(|&value| value < -noise)
    };
    if let Some(axis) = (0..dimension).find(|&axis| is_negative(axis)) {
        let [key, other] = time.keys();
        require!(
            time.order() == 1,
            "the equation is unstable: it is no wave equation, since its second derivatives along t and along x{} have \
             the same sign on one side. Write it as diff(u, t, t) = c^2*laplace(u)",
            axis + 1
        );
        require!(
            diagonal.data().iter().any(|&value| value > 0.0),
            "the equation undoes diffusion when it runs from `{key}`, which has no stable solution. Check the sign of \
             its second derivatives, or run it the other way, with `{other}` in place of `{key}`"
        );
        require!(
            false,
            "the equation is unstable, whether it runs from `initial` or from `final`: the diffusion along x{} changes \
             sign, or differs in sign from that along another axis",
            axis + 1
        );
    }
    if pairs.iter().all(|(i, j)| i == j) {
        return Ok(());
    }
    for point in 0..if dimension > MANY_AXES { 1 } else { values.columns() } {
        let mut symbol = Matrix::zeros(dimension, dimension);
        pairs.iter().enumerate().for_each(|(row, &pair)| symbol[pair] += values[(row, point)]);
        (0..dimension).for_each(|k| {
            symbol[(k, k)] = (1.0 + ROUNDING.sqrt()) * symbol[(k, k)].max(0.0) + f64::MIN_POSITIVE.sqrt()
        });
        require!(
            cholesky(symbol.symmetric_part().view()).is_some(),
            "the equation is unstable: its mixed derivatives outweigh the others"
        );
    }
    Ok(())
}
