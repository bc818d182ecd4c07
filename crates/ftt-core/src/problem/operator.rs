//! Differential operators of second order, written as they are on paper.

use super::derivative::Derivative;
use super::symbols::{check_continuous, has_unknown, unknowns};
use std::ops::{Add, Mul, Neg, Sub};

use ftt_field::{Error, Field, Result};
use rustc_hash::FxHashMap;

const NOT_QUASILINEAR: &str = "the equation is nonlinear in its second derivatives. They may be multiplied by formulas of u \
    and its gradient, but not by each other, nor stand inside a function: the solutions of such an equation need not be \
    smooth or unique, and Galerkin's method cannot tell the right one";
pub(super) const TOO_HIGH: &str = "derivatives of u may be of second order at most";

/// `∂_outer (coefficient · inner u)`. The outer derivative is kept apart so that the coefficient may jump.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub outer: Option<usize>,
    pub coefficient: Field,
    pub inner: Derivative,
}

impl Part {
    pub fn new(outer: Option<usize>, coefficient: Field, inner: Derivative) -> Self {
        Self { outer, coefficient, inner }
    }

    /// The highest derivative of the unknown.
    pub fn leading(&self) -> Derivative {
        self.outer.and_then(|axis| self.inner.then(axis)).unwrap_or(self.inner)
    }

    /// How many times it differentiates the unknown along `axis`.
    pub fn order_along(&self, axis: usize) -> usize {
        self.leading().axes().into_iter().filter(|&along| along == axis).count()
    }

    /// By the product rule, without the outer derivative.
    fn expanded(&self) -> Result<Vec<Part>> {
        let Some(axis) = self.outer else { return Ok(vec![self.clone()]) };
        let (slope, through_unknown) = chain_parts(&self.coefficient, axis)?;
        let own =
            [Part::new(None, self.coefficient.clone(), self.leading()), Part::new(None, slope, self.inner)];
        let times_inner = |part: Part| Part { coefficient: part.coefficient * self.inner.symbol(), ..part };
        Ok(own.into_iter().chain(through_unknown.into_iter().map(times_inner)).collect())
    }

    fn times(&self, factor: &Field) -> Result<Vec<Part>> {
        let scaled = |part: &Part| Part::new(part.outer, &part.coefficient * factor, part.inner);
        if has_unknown(factor) {
            return Ok(self.expanded()?.iter().map(scaled).collect());
        }
        let Some(axis) = self.outer.filter(|&axis| factor.may_depend_on(axis)) else {
            return Ok(vec![scaled(self)]);
        };
        match smooth_derivative(factor, axis) {
            Ok(slope) => Ok(vec![scaled(self), Part::new(None, -slope * &self.coefficient, self.inner)]),
            Err(_) => Ok(self.expanded()?.iter().map(scaled).collect()),
        }
    }

    fn derivative(&self, axis: usize) -> Result<Vec<Part>> {
        let Some(raised) = self.leading().then(axis) else {
            return Err(Error::Invalid(TOO_HIGH.into()));
        };
        if self.outer.is_none() && self.coefficient.constant().is_some() {
            return Ok(vec![Part::new(None, self.coefficient.clone(), raised)]);
        }
        Ok(self.expanded()?.into_iter().map(|part| Part { outer: Some(axis), ..part }).collect())
    }
}

/// The derivative of a formula with `u` held fixed, and the parts that come through `u`.
fn chain_parts(formula: &Field, axis: usize) -> Result<(Field, Vec<Part>)> {
    check_continuous(formula)?;
    let part = |derivative: Derivative| {
        let raised = derivative.then(axis).ok_or_else(|| Error::Invalid(TOO_HIGH.into()))?;
        Ok(Part::new(None, formula.derivative(derivative.coordinate())?, raised))
    };
    Ok((smooth_derivative(formula, axis)?, unknowns(formula).into_iter().map(part).collect::<Result<_>>()?))
}

/// The derivative of a formula that has `u` in it: what has no further derivative of `u`, and what has.
pub fn chain_rule(formula: &Field, axis: usize, dimension: usize) -> Result<(Field, Operator)> {
    let (slope, parts) = chain_parts(formula, axis)?;
    Ok((slope, Operator::of_parts(dimension, parts)))
}

fn smooth_derivative(field: &Field, axis: usize) -> Result<Field> {
    if field.may_jump_along(axis) {
        return Err(Error::Invalid(format!(
            "this needs the derivative of `{field:?}`, which may jump along x{}; a coefficient that jumps \
             can stand in div(a*grad(u)), with the spectral method",
            axis + 1
        )));
    }
    field.derivative(axis)
}

/// An expression in the unknown: `Σ coefficient × derivative`. Start from [`unknown`]. It is linear, unless a coefficient
/// has a [`value`](Self::value) in it.
///
/// A step that makes no sense, such as a third derivative, is remembered, and reported when the operator
/// goes into a [`Problem`](crate::Problem).
#[derive(Clone, Debug)]
pub struct Operator {
    pub(crate) dimension: usize,
    pub(crate) parts: Vec<Part>,
    fault: Option<Error>,
}

/// The unknown function `u` of `dimension` variables.
pub fn unknown(dimension: usize) -> Operator {
    Operator { dimension, parts: vec![Part::new(None, 1.0.into(), Derivative::Value)], fault: None }
}

/// `∂u/∂x_axis`
pub fn diff(u: &Operator, axis: usize) -> Operator {
    u.rewritten(|part| part.derivative(axis))
}

pub fn laplace(u: &Operator) -> Operator {
    div(grad(u))
}

/// One operator for each axis. Multiply it by a coefficient, then take its [`div`].
#[derive(Clone, Debug)]
pub struct Flux(Vec<Operator>);

pub fn grad(u: &Operator) -> Flux {
    Flux((0..u.dimension).map(|axis| diff(u, axis)).collect())
}

pub fn div(flux: Flux) -> Operator {
    Operator::sum(flux.0.iter().enumerate().map(|(axis, component)| diff(component, axis)))
}

impl Operator {
    pub fn sum(terms: impl IntoIterator<Item = Operator>) -> Operator {
        let mut sum = Operator { dimension: 0, parts: Vec::new(), fault: None };
        for term in terms {
            sum.dimension = sum.dimension.max(term.dimension);
            sum.parts.extend(term.parts);
            sum.fault = sum.fault.or(term.fault);
        }
        sum
    }

    /// Itself as a formula, from which nonlinear terms are built. That may stand in a coefficient, in the source, and in
    /// the two formulas of a [`Condition::Robin`](crate::Condition::Robin). It is an error if it has a second derivative.
    ///
    /// ```
    /// use ftt_core::{Domain, Method, Problem, Sweeps, div, grad, unknown};
    ///
    /// // −((1 + u²) u′)′ = 32/3, whose middle is 1.
    /// let u = unknown(1);
    /// let conductivity = 1.0 + u.value()?.pow(2.0);
    /// let rod = Problem::new(Domain::cube(1, 0.0, 1.0)?, -div(conductivity * grad(&u)), 32.0 / 3.0)?;
    /// let middle = Sweeps::spectral(1e-9).solve(&rod)?.function().at(&[0.5])?;
    /// assert!((middle.value - 1.0).abs() < 1e-8);
    /// # Ok::<(), ftt_core::Error>(())
    /// ```
    pub fn value(&self) -> Result<Field> {
        if self.order() == 2 {
            return Err(Error::Invalid(NOT_QUASILINEAR.into()));
        }
        let terms =
            self.terms()?.into_iter().map(|(coefficient, derivative)| coefficient * derivative.symbol());
        Ok(Field::sum(terms))
    }

    /// That of its highest derivative.
    #[doc(hidden)]
    pub fn order(&self) -> usize {
        self.parts.iter().map(|part| part.leading().axes().len()).fold(0, usize::max)
    }

    pub(crate) fn of_parts(dimension: usize, parts: Vec<Part>) -> Self {
        Self { dimension, parts, fault: None }
    }

    /// With each `∂(b u)` written as `b ∂u + (∂b) u`.
    pub(crate) fn with_drift_outside(&self) -> Result<Operator> {
        self.rewritten(
            |part| if part.inner == Derivative::Value { part.expanded() } else { Ok(vec![part.clone()]) },
        )
        .merged()
    }

    /// The same for each derivative in time, which is the axis after the unknown's own.
    pub(super) fn with_rates_outside(&self) -> Result<Operator> {
        let time = self.dimension;
        let jumps = |part: &Part| part.outer == Some(time) && part.coefficient.may_jump_along(time);
        if self.parts.iter().any(jumps) {
            return Err(Error::Invalid(
                "a coefficient that jumps in t cannot stand inside a derivative in t: write it as c*diff(u, t)".into(),
            ));
        }
        self.rewritten(|part| if part.outer == Some(time) { part.expanded() } else { Ok(vec![part.clone()]) })
            .merged()
    }

    pub(crate) fn order_in_time(&self) -> usize {
        self.parts.iter().map(|part| part.order_along(self.dimension)).fold(0, usize::max)
    }

    /// The coefficient of the highest derivative in time.
    pub(crate) fn inertia(&self) -> Field {
        let order = self.order_in_time();
        let highest = self.parts.iter().filter(|part| part.order_along(self.dimension) == order);
        Field::sum(highest.map(|part| part.coefficient.clone()))
    }

    /// The first step in building this that made no sense.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        self.fault.clone().map_or(Ok(()), Err)
    }

    /// The number of terms, before like ones are merged.
    #[doc(hidden)]
    pub fn term_count(&self) -> usize {
        self.parts.len()
    }

    /// The terms with every derivative on the unknown, one for each derivative.
    pub fn terms(&self) -> Result<Vec<(Field, Derivative)>> {
        let expanded = self.rewritten(Part::expanded).merged()?;
        Ok(expanded.parts.into_iter().map(|part| (part.coefficient, part.inner)).collect())
    }

    /// Each term's coefficient and highest derivative: `∂_i(a ∂_i u)` gives `a` and `∂_i²`.
    #[doc(hidden)]
    pub fn leading_terms(&self) -> impl Iterator<Item = (&Field, Derivative)> {
        self.parts.iter().map(|part| (&part.coefficient, part.leading()))
    }

    /// The operator applied to a known function, as a manufactured solution needs.
    pub fn apply(&self, function: &Field) -> Result<Field> {
        let term = |(coefficient, derivative): (Field, Derivative)| {
            Ok(coefficient
                * derivative.axes().into_iter().try_fold(function.clone(), |f, axis| f.derivative(axis))?)
        };
        Ok(Field::sum(self.terms()?.into_iter().map(term).collect::<Result<Vec<_>>>()?))
    }

    /// With like parts added together.
    pub(crate) fn merged(&self) -> Result<Operator> {
        self.check()?;
        let (mut groups, mut indices): (Vec<(&Part, Vec<Field>)>, _) = (Vec::new(), FxHashMap::default());
        for part in &self.parts {
            let index = *indices.entry((part.outer, part.inner)).or_insert(groups.len());
            if index == groups.len() {
                groups.push((part, Vec::new()));
            }
            groups[index].1.push(part.coefficient.clone());
        }
        let total = |(part, mut terms): (&Part, Vec<Field>)| {
            Part::new(
                part.outer,
                if terms.len() == 1 { terms.remove(0) } else { Field::sum(terms) },
                part.inner,
            )
        };
        let parts = groups.into_iter().map(total).filter(|part| !part.coefficient.is_zero()).collect();
        Ok(Operator { dimension: self.dimension, parts, fault: None })
    }

    fn rewritten(&self, rule: impl Fn(&Part) -> Result<Vec<Part>>) -> Operator {
        match self.check().and_then(|()| self.parts.iter().map(rule).collect::<Result<Vec<_>>>()) {
            Ok(parts) => {
                let parts = parts.into_iter().flatten().filter(|part| !part.coefficient.is_zero()).collect();
                Operator { dimension: self.dimension, parts, fault: None }
            }
            Err(fault) => Operator { fault: Some(fault), ..self.clone() },
        }
    }

    fn times(&self, factor: Field) -> Operator {
        self.rewritten(|part| part.times(&factor))
    }
}

macro_rules! arithmetic {
    ($($operator:ty),+) => {$(
        arithmetic!(@sum $operator, Operator);
        arithmetic!(@sum $operator, &Operator);
        arithmetic!(@product $operator, f64);
        arithmetic!(@product $operator, Field);
        arithmetic!(@product $operator, &Field);

        impl Neg for $operator {
            type Output = Operator;

            fn neg(self) -> Operator {
                self.times((-1.0).into())
            }
        }
    )+};
    (@sum $left:ty, $right:ty) => {
        impl Add<$right> for $left {
            type Output = Operator;

            fn add(self, other: $right) -> Operator {
                Operator::sum([self.clone(), other.clone()])
            }
        }

        impl Sub<$right> for $left {
            type Output = Operator;

            fn sub(self, other: $right) -> Operator {
                Operator::sum([self.clone(), -other])
            }
        }
    };
    (@product $operator:ty, $factor:ty) => {
        impl Mul<$operator> for $factor {
            type Output = Operator;

            fn mul(self, operator: $operator) -> Operator {
                operator.times(self.into())
            }
        }
    };
}

arithmetic!(Operator, &Operator);

macro_rules! flux_product {
    ($($factor:ty),+) => {$(
        impl Mul<Flux> for $factor {
            type Output = Flux;

            fn mul(self, flux: Flux) -> Flux {
                let factor: Field = self.into();
                Flux(flux.0.iter().map(|component| &factor * component).collect())
            }
        }
    )+};
}

flux_product!(f64, Field, &Field);
