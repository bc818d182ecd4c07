//! Sums, products and powers, kept flat, sorted and merged so that equal expressions have equal keys.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::node::{Field, Kind};

/// Up to this power, repeated multiplication is quicker than `powf` and loses only a few ulps.
const HIGHEST_REPEATED_POWER: f64 = 8.0;

/// Scales are taken out of a product only while they span fewer decimal digits than this, a fifth of f64's range.
const MOST_SCALE_DIGITS: f64 = 60.0;

/// Sorts by first axis, adds the numbers of equal fields and drops the zeros.
fn merge(mut operands: Vec<(Field, f64)>) -> Vec<(Field, f64)> {
    operands.sort_by_key(|(field, _)| (field.span(), field.key()));
    operands.dedup_by(|next, kept| {
        let same = next.0 == kept.0;
        if same {
            kept.1 += next.1;
        }
        same
    });
    operands.retain(|(_, number)| *number != 0.0);
    operands
}

#[inline(always)]
pub fn power(base: f64, exponent: f64) -> f64 {
    match exponent {
        1.0 => base,
        2.0 => base * base,
        -1.0 => 1.0 / base,
        0.5 => base.sqrt(),
        -0.5 => 1.0 / base.sqrt(),
        _ if exponent.fract() == 0.0 && exponent.abs() <= HIGHEST_REPEATED_POWER => {
            base.powi(exponent as i32)
        }
        _ => base.powf(exponent),
    }
}

impl Field {
    pub fn sum(terms: impl IntoIterator<Item = Field>) -> Field {
        Self::linear(0.0, terms.into_iter().map(|term| (term, 1.0)))
    }

    pub fn product(factors: impl IntoIterator<Item = Field>) -> Field {
        Self::powers(factors.into_iter().map(|factor| (factor, 1.0)).collect())
    }

    pub fn pow(&self, exponent: impl Into<Field>) -> Field {
        let exponent = exponent.into();
        match exponent.constant() {
            Some(exponent) => Self::powers(vec![(self.clone(), exponent)]),
            None => (exponent * self.ln()).exp(),
        }
    }

    pub fn sqrt(&self) -> Field {
        self.pow(0.5)
    }

    pub(crate) fn linear(mut constant: f64, terms: impl IntoIterator<Item = (Field, f64)>) -> Field {
        let mut flat = Vec::new();
        for (term, coefficient) in terms {
            match term.kind() {
                Kind::Sum(offset, inner) => {
                    constant += if *offset == 0.0 && !inner.is_empty() { 0.0 } else { coefficient * offset };
                    flat.extend(inner.iter().map(|(term, inner)| (term.clone(), coefficient * inner)));
                }
                _ => flat.push((term, coefficient)),
            }
        }
        match merge(flat) {
            terms if constant == 0.0 && terms.len() == 1 && terms[0].1 == 1.0 => terms[0].0.clone(),
            terms => Field::new(Kind::Sum(constant, terms)),
        }
    }

    /// `(c, f)` with `self = c·f`.
    #[doc(hidden)]
    pub fn split_scale(&self) -> (f64, &Field) {
        match self.kind() {
            Kind::Sum(0.0, terms) if terms.len() == 1 => (terms[0].1, &terms[0].0),
            _ => (1.0, self),
        }
    }

    /// `Π base^exponent`
    #[doc(hidden)]
    pub fn powers(factors: Vec<(Field, f64)>) -> Field {
        // A thousand factors `4x(1 − x)` are in range, but their fours alone are not. Those stay where they are.
        let scales = factors.iter().map(|(base, exponent)| (base.split_scale().0, exponent));
        let digits: f64 =
            scales.filter(|(scale, _)| *scale != 1.0).map(|(scale, n)| (n * scale.abs().log10()).abs()).sum();
        let mut coefficient = 1.0;
        let mut flat = Vec::with_capacity(factors.len());
        for (base, exponent) in &factors {
            let whole = exponent.fract() == 0.0;
            let (scale, bare) = base.split_scale();
            let (scale, bare) = if digits < MOST_SCALE_DIGITS && (whole || scale > 0.0) {
                (scale, bare)
            } else {
                (1.0, base)
            };
            coefficient *= power(scale, *exponent);
            match bare.kind() {
                Kind::Sum(constant, terms) if terms.is_empty() => coefficient *= power(*constant, *exponent),
                Kind::Product(inner) if whole => {
                    flat.extend(inner.iter().map(|(f, inner)| (f.clone(), inner * exponent)))
                }
                _ => flat.push((bare.clone(), *exponent)),
            }
        }
        let bare = match merge(flat) {
            factors if factors.is_empty() => return coefficient.into(),
            factors if factors.len() == 1 && factors[0].1 == 1.0 => factors[0].0.clone(),
            factors => Field::new(Kind::Product(factors)),
        };
        if coefficient == 1.0 { bare } else { Self::linear(0.0, [(bare, coefficient)]) }
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, |$a:ident, $b:ident| $body:expr) => {
        operator!(@one $trait, $method, $a, $b, $body, Field, Field);
        operator!(@one $trait, $method, $a, $b, $body, Field, &Field);
        operator!(@one $trait, $method, $a, $b, $body, Field, f64);
        operator!(@one $trait, $method, $a, $b, $body, &Field, Field);
        operator!(@one $trait, $method, $a, $b, $body, &Field, &Field);
        operator!(@one $trait, $method, $a, $b, $body, &Field, f64);
        operator!(@one $trait, $method, $a, $b, $body, f64, Field);
        operator!(@one $trait, $method, $a, $b, $body, f64, &Field);
    };
    (@one $trait:ident, $method:ident, $a:ident, $b:ident, $body:expr, $left:ty, $right:ty) => {
        impl $trait<$right> for $left {
            type Output = Field;

            fn $method(self, other: $right) -> Field {
                let ($a, $b): (Field, Field) = (self.into(), other.into());
                $body
            }
        }
    };
}

operator!(Add, add, |a, b| Field::sum([a, b]));
operator!(Sub, sub, |a, b| Field::linear(0.0, [(a, 1.0), (b, -1.0)]));
operator!(Mul, mul, |a, b| Field::product([a, b]));
operator!(Div, div, |a, b| quotient(a, b));

/// Numbers divide directly: `49 · (1/49)` is not 1.
fn quotient(a: Field, b: Field) -> Field {
    match (a.constant(), b.constant()) {
        (Some(a), Some(b)) => (a / b).into(),
        _ => Field::powers(vec![(a, 1.0), (b, -1.0)]),
    }
}

impl Neg for Field {
    type Output = Field;

    fn neg(self) -> Field {
        Field::linear(0.0, [(self, -1.0)])
    }
}

impl Neg for &Field {
    type Output = Field;

    fn neg(self) -> Field {
        -self.clone()
    }
}
