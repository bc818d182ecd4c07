//! An integrand as a polynomial in `u` and its derivatives, whose integral is then a contraction of trains.

use ftt_field::Field;
use ftt_field::field::Kind;

/// The square of a gradient's sum in a thousand dimensions has so many terms.
const MOST_TERMS: usize = 1_000_000;

/// A coefficient, times the coordinates that stand for derivatives of `u`.
#[derive(Clone)]
pub struct Monomial {
    pub coefficient: Field,
    pub unknowns: Vec<usize>,
}

/// `None` unless the formula has at most this `degree` in the coordinates from `dimension` on.
pub fn monomials(formula: &Field, dimension: usize, degree: usize) -> Option<Vec<Monomial>> {
    let known = |coefficient: Field| vec![Monomial { coefficient, unknowns: Vec::new() }];
    let is_known = |field: &Field| field.span().is_none_or(|(_, last)| last < dimension);
    let scaled =
        |field: &Field, factor: Field| product(&known(factor), &monomials(field, dimension, degree)?, degree);
    match formula.kind() {
        _ if is_known(formula) => Some(known(formula.clone())),
        Kind::Coordinate(coordinate) => {
            Some(vec![Monomial { coefficient: 1.0.into(), unknowns: vec![*coordinate] }])
        }
        Kind::Sum(constant, terms) => {
            let terms = terms.iter().map(|(term, factor)| scaled(term, (*factor).into()));
            Some(terms.chain([Some(known((*constant).into()))]).collect::<Option<Vec<_>>>()?.concat())
        }
        Kind::Product(factors) => {
            let (coefficient, others): (Vec<_>, Vec<_>) =
                factors.iter().cloned().partition(|(base, _)| is_known(base));
            others.into_iter().try_fold(known(Field::powers(coefficient)), |so_far, (base, exponent)| {
                let base = monomials(&base, dimension, degree)
                    .filter(|_| exponent.fract() == 0.0 && (1.0..=degree as f64).contains(&exponent))?;
                (0..exponent as usize).try_fold(so_far, |so_far, _| product(&so_far, &base, degree))
            })
        }
        Kind::Choice([test, then, otherwise]) if is_known(test) => Some(
            [scaled(then, test.if_negative(1.0, 0.0))?, scaled(otherwise, test.if_negative(0.0, 1.0))?]
                .concat(),
        ),
        _ => None,
    }
}

fn product(first: &[Monomial], second: &[Monomial], degree: usize) -> Option<Vec<Monomial>> {
    if first.len() * second.len() > MOST_TERMS {
        return None;
    }
    let pairs = first.iter().flat_map(|a| second.iter().map(move |b| (a, b)));
    let times = |(a, b): (&Monomial, &Monomial)| {
        let unknowns = [&a.unknowns[..], &b.unknowns].concat();
        (unknowns.len() <= degree)
            .then(|| Monomial { coefficient: &a.coefficient * &b.coefficient, unknowns })
    };
    pairs.filter(|(a, b)| !a.coefficient.is_zero() && !b.coefficient.is_zero()).map(times).collect()
}
