//! An operator with no mixed derivative, axis by axis.

use ftt_field::field::Kind;
use ftt_field::{Field, Result, x};
use quad::{Domain, Interval};

use crate::problem::{Derivative, Operator, Part, sampled};

/// Two formulas are the same if they agree to this share at random points; the rest is their rounding.
const AGREEMENT: f64 = 1e-9;

/// `−∂(diffusion ∂u) + drift ∂u`, or with `is_plain`, `−diffusion ∂²u + drift ∂u`.
#[derive(Clone)]
pub struct Along {
    pub diffusion: Field,
    /// The diffusion varies along the axis, and stands outside both derivatives.
    pub is_plain: bool,
    pub drift: Field,
}

#[derive(Clone)]
pub struct Form {
    pub axes: Vec<Along>,
    /// The terms in `u` itself, and those like `∂(b u)`.
    pub rest: Operator,
}

impl Form {
    /// `None` if there is a mixed derivative, or an axis has a diffusion of each kind.
    pub fn of(operator: &Operator) -> Option<Self> {
        let none = Along { diffusion: 0.0.into(), is_plain: false, drift: 0.0.into() };
        let mut axes = vec![none; operator.dimension];
        let mut rest = Vec::new();
        for part in &operator.parts {
            match (part.leading(), part.inner) {
                (_, Derivative::Value) => rest.push(part.clone()),
                (Derivative::First(axis), _) => axes[axis].drift = &axes[axis].drift + &part.coefficient,
                (Derivative::Second(axis, other), _) if axis == other => {
                    let along = &mut axes[axis];
                    let varies = |field: &Field| field.may_depend_on(axis) && field.axes().contains(&axis);
                    let is_plain = part.outer.is_none() && varies(&part.coefficient);
                    if varies(&along.diffusion) && varies(&part.coefficient) && along.is_plain != is_plain {
                        return None;
                    }
                    along.diffusion = &along.diffusion - &part.coefficient;
                    along.is_plain |= is_plain;
                }
                _ => return None,
            }
        }
        Some(Self { axes, rest: Operator::of_parts(operator.dimension, rest) })
    }

    /// Times `weight`. The caller answers for the derivatives of the weight: it has changed each axis's drift to match.
    pub fn weighted(&self, weight: &Field) -> Result<Operator> {
        let mut parts = Vec::new();
        for (axis, along) in self.axes.iter().enumerate() {
            let diffusion = -(weight * &along.diffusion);
            parts.push(match along.is_plain || diffusion.constant().is_some() {
                true => Part::new(None, diffusion, Derivative::Second(axis, axis)),
                false => Part::new(Some(axis), diffusion, Derivative::First(axis)),
            });
            parts.push(Part::new(None, weight * &along.drift, Derivative::First(axis)));
        }
        (Operator::of_parts(self.axes.len(), parts) + weight * &self.rest).merged()
    }

    /// Makes the plain diffusions that `wanted` accepts constant along their axes, by a weight that it returns.
    /// `wanted` gets the axis and the factors that vary along it.
    pub fn divide_plain(&mut self, domain: &Domain, wanted: impl Fn(usize, &Field) -> bool) -> Field {
        let first = self.axes[0].diffusion.clone();
        let is_common = first.couples_axes()
            && self.axes.iter().filter(|along| !along.diffusion.is_zero()).all(|along| {
                let is_free = !along.diffusion.axes().is_empty();
                is_free && constant_ratio(&along.diffusion, &first, domain).is_some()
            });
        let in_divergence =
            |(axis, along): (usize, &Along)| !along.is_plain && along.diffusion.axes().contains(&axis);
        if is_common && !self.axes.iter().enumerate().any(in_divergence) {
            if !first.axes().into_iter().any(|axis| wanted(axis, &first)) {
                return 1.0.into();
            }
            let reciprocal = reciprocal(&first);
            for along in self.axes.iter_mut().filter(|along| !along.diffusion.is_zero()) {
                along.diffusion =
                    constant_ratio(&along.diffusion, &first, domain).unwrap_or(1.0) / &reciprocal;
                along.is_plain = false;
            }
            return reciprocal;
        }
        let mut weight = Field::from(1.0);
        for (axis, along) in self.axes.iter_mut().enumerate().filter(|(_, along)| along.is_plain) {
            let varying = Field::powers(
                factors(&along.diffusion)
                    .into_iter()
                    .filter(|(base, _)| base.axes().contains(&axis))
                    .collect(),
            );
            if !varying.couples_axes() && wanted(axis, &varying) {
                let sign = varying.at(&vec![domain.sides()[axis].at(0.53); axis + 1]).signum();
                weight = weight * sign / varying;
                along.is_plain = false;
            }
        }
        weight
    }
}

/// `1/field`, taken inside a choice so that it still splits.
fn reciprocal(field: &Field) -> Field {
    match field.split_scale() {
        (scale, choice) if let Kind::Choice([test, then, otherwise]) = choice.kind() => {
            test.if_negative(reciprocal(then), reciprocal(otherwise)) / scale
        }
        _ => 1.0 / field,
    }
}

/// Each base and exponent of a product, without its constant.
pub fn factors(field: &Field) -> Vec<(Field, f64)> {
    let bare = field.split_scale().1;
    if let Kind::Product(factors) = bare.kind() { factors.clone() } else { vec![(bare.clone(), 1.0)] }
}

/// `numerator / denominator`, if that is the same all over the domain.
pub fn constant_ratio(numerator: &Field, denominator: &Field, domain: &Domain) -> Option<f64> {
    let samples = sampled(&[numerator.clone(), denominator.clone()], domain);
    let ratios: Vec<f64> = samples.row(0).iter().zip(samples.row(1)).map(|(a, b)| a / b).collect();
    ratios.iter().all(|ratio| (ratio - ratios[0]).abs() <= AGREEMENT * ratios[0].abs()).then_some(ratios[0])
}

/// Whether two formulas are the same all over the domain.
pub fn agree(first: &Field, second: &Field, domain: &Domain) -> bool {
    let samples = sampled(&[first.clone(), second.clone()], domain);
    let size = ftt_dense::max_abs(samples.data());
    samples.row(0).iter().zip(samples.row(1)).all(|(a, b)| (a - b).abs() <= AGREEMENT * size)
}

/// `field` as a function of axis 0, if its values depend on `axis` alone.
pub fn along_only(field: &Field, axis: usize, domain: &Domain) -> Option<Field> {
    let point: Vec<f64> = domain.cells()[0].sides().iter().map(|side| side.at(0.53)).collect();
    let fibre = field.fibre(axis, &point);
    (field.span().is_none_or(|span| span == (axis, axis)) || agree(field, &on_axis(&fibre, axis), domain))
        .then_some(fibre)
}

/// A function of axis 0, as one of `axis`.
pub fn on_axis(function: &Field, axis: usize) -> Field {
    function.substitute(&|_| x(axis))
}

/// The least and the greatest value of a function of axis 0, ends included.
pub fn extremes(function: &Field, interval: Interval) -> [f64; 2] {
    /// Enough to see any feature that would matter to a choice of form.
    const PARTS: usize = 512;
    let values = function.values(&interval.breakpoints(PARTS), 1);
    values
        .into_iter()
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}
