//! Functions that have no value beyond some end, such as a root or a logarithm.
//!
//! Where `u` is truly at that end, its error takes it a little past. So the argument is held at the end, and how far
//! it has trespassed counts as an error.

use ftt_field::Field;
use ftt_field::field::{Elementary, Kind};

use crate::problem::symbols::has_unknown;

/// The least argument of a logarithm or a fractional power. Its square is still in range, as a Jacobian needs.
const LEAST: f64 = 1e-150;

/// For a function that ends, and for a divisor.
const GROSS_TRESPASS: [f64; 2] = [0.1, 0.005];

/// One such function of `u`.
#[derive(Clone)]
pub struct Guard {
    /// As a user knows it.
    pub name: &'static str,
    pub argument: Field,
    /// The nearest argument that it takes.
    pub held: Field,
    /// It takes either sign, but not both: a divisor.
    pub is_two_sided: bool,
}

pub fn is_never_negative(formula: &Field) -> bool {
    match formula.kind() {
        Kind::Sum(constant, terms) => {
            *constant >= 0.0 && terms.iter().all(|(term, factor)| *factor > 0.0 && is_never_negative(term))
        }
        Kind::Product(factors) => {
            factors.iter().all(|(base, power)| power % 2.0 == 0.0 || is_never_negative(base))
        }
        Kind::Call(function, _) => matches!(function, Elementary::Exp | Elementary::Cosh),
        Kind::Choice([test, then, _]) => *then == -test,
        _ => false,
    }
}

fn of_call(function: Elementary, argument: &Field) -> Option<Guard> {
    let (name, held) = match function {
        Elementary::Ln => ("log", argument.max(LEAST)),
        Elementary::Ln1p => ("log1p", argument.max(f64::EPSILON - 1.0)),
        Elementary::Asin => ("asin", argument.max(-1.0).min(1.0)),
        Elementary::Acos => ("acos", argument.max(-1.0).min(1.0)),
        Elementary::Atanh => ("atanh", argument.max(f64::EPSILON - 1.0).min(1.0 - f64::EPSILON)),
        Elementary::Acosh => ("acosh", argument.max(1.0)),
        _ => return None,
    };
    has_unknown(argument).then(|| Guard { name, argument: argument.clone(), held, is_two_sided: false })
}

fn of_power((base, power): &(Field, f64)) -> Option<Guard> {
    let name = if power.abs() == 0.5 { "sqrt" } else { "a fractional power" };
    (has_unknown(base) && power.fract() != 0.0).then(|| Guard::positive(name, base))
}

fn of_divisor((base, power): &(Field, f64)) -> Option<Guard> {
    let is_divisor = has_unknown(base) && *power < 0.0 && power.fract() == 0.0;
    is_divisor.then(|| Guard {
        is_two_sided: true,
        ..Guard::positive("a division, whose divisor passes zero", base)
    })
}

/// With every such argument held within its function's domain.
pub fn clamped(formula: &Field) -> Field {
    formula.rebuilt(&|_, part| match part.kind() {
        Kind::Call(function, argument) if let Some(guard) = of_call(*function, argument) => {
            function.of(&guard.held)
        }
        Kind::Product(factors) if factors.iter().any(|factor| of_power(factor).is_some()) => {
            let held = |factor: &(Field, f64)| {
                of_power(factor).map_or(factor.clone(), |guard| (guard.held, factor.1))
            };
            Field::powers(factors.iter().map(held).collect())
        }
        _ => part,
    })
}

impl Guard {
    fn positive(name: &'static str, argument: &Field) -> Self {
        Self { name, argument: argument.clone(), held: argument.max(LEAST), is_two_sided: false }
    }

    /// Whether `u` is not just inexact, with this `share` of the argument outside. A root's often truly ends at zero.
    pub fn is_broken(&self, share: f64) -> bool {
        share > GROSS_TRESPASS[usize::from(self.is_two_sided)]
    }

    /// Those of some formulas, and of `diffusions`, which must not be negative. One in a branch of a choice is taken to be
    /// guarded by that.
    pub fn all(formulas: &[Field], diffusions: &[Field]) -> Vec<Self> {
        let parts =
            Field::nodes(formulas, |part| has_unknown(part) && !matches!(part.kind(), Kind::Choice(_)));
        let of_part = |part: &Field| match part.kind() {
            Kind::Call(function, argument) => Vec::from_iter(of_call(*function, argument)),
            Kind::Product(factors) => {
                factors.iter().filter_map(|factor| of_power(factor).or_else(|| of_divisor(factor))).collect()
            }
            _ => Vec::new(),
        };
        let mut guards: Vec<Self> = parts.iter().flat_map(of_part).collect();
        guards.extend(
            diffusions
                .iter()
                .map(|diffusion| Self::positive("the diffusion, which turns negative", diffusion)),
        );
        guards.retain(|guard| guard.held != guard.argument.max(LEAST) || !is_never_negative(&guard.argument));
        guards.sort_by_key(|guard| guard.held.key());
        guards.dedup_by_key(|guard| guard.held.key());
        let nested =
            |guard: Self| Self { argument: clamped(&guard.argument), held: clamped(&guard.held), ..guard };
        guards.into_iter().map(nested).collect()
    }
}
