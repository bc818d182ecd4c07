//! Rewrites terms as `Σ_groups (factors that couple axes) · Σ (one-axis factors)`.
//!
//! Small sums are multiplied out, so that d² pair couplings make one group. Large ones stay whole, so that
//! a coefficient that multiplies d terms is separated once.

use quad::Interval;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashMap;

use super::{Action, Term};
use crate::error::Result;
use crate::field::{Elementary, Field, Key, Kind, mix};
use crate::limits;

pub type Factors = Vec<(Field, f64)>;

// These three trade more products against more groups, and were chosen by trial.
/// Multiplying out may make this many terms of one product.
const MOST_TERMS: f64 = 32.0;
/// A sum of up to this many terms is small.
const SMALL_SUM: usize = 4;
/// A product of up to this many factors is short.
const SHORT_PRODUCT: usize = 8;

/// A sum of one term still counts as growth, so that multiplying out ends.
const LEAST_GROWTH: f64 = 1.5;

/// `exp` of less than this leaves room in f64, which ends at e⁷⁰⁹, for several more such factors.
const SAFE_EXPONENT: f64 = 100.0;

/// An exponent's height is needed only roughly, so this many steps along its axis find it.
const HEIGHT_STEPS: usize = 32;

/// An exponent that varies by less than this loses under two digits where it is low.
const STEEP_EXPONENT: f64 = 4.0;

#[derive(Clone)]
pub struct Product {
    pub coefficient: f64,
    pub one_axis: Factors,
    pub actions: Vec<(usize, Action)>,
    /// The number of terms that multiplying out has made of this one's ancestor.
    growth: f64,
}

pub struct Group {
    pub coupled: Factors,
    pub products: Vec<Product>,
}

struct Expander<'a> {
    sides: &'a [Interval],
    groups: Vec<Group>,
    indices: FxHashMap<Key, usize>,
    factors: usize,
}

pub fn expand(terms: &[Term], sides: &[Interval]) -> Result<Vec<Group>> {
    let mut expander = Expander { sides, groups: Vec::new(), indices: FxHashMap::default(), factors: 0 };
    for term in terms {
        let product =
            Product { coefficient: 1.0, one_axis: Vec::new(), actions: term.actions.clone(), growth: 1.0 };
        if term.actions.is_empty() {
            expander.add_terms_of(&term.coefficient, &product, &[])?;
        } else {
            expander.add(product, vec![(term.coefficient.clone(), 1.0)])?;
        }
    }
    // A large sum that multiplies only one short product gains nothing by staying whole.
    for _ in 0..2 {
        for index in 0..expander.groups.len() {
            let group = &mut expander.groups[index];
            if let ([(sum, 1.0)], [product]) = (&group.coupled[..], &group.products[..])
                && matches!(sum.kind(), Kind::Sum(..))
                && product.one_axis.len() + product.actions.len() <= SHORT_PRODUCT
            {
                let sum = sum.clone();
                let product = group.products.remove(0);
                expander.add_terms_of(&sum, &product, &[])?;
            }
        }
    }
    expander.groups.retain(|group| !group.products.is_empty());
    Ok(expander.groups)
}

/// The constant, each axis's part in order, and the terms that couple axes.
pub fn split_sum(field: &Field) -> (f64, Vec<(usize, Field)>, Field) {
    let Kind::Sum(constant, terms) = field.kind() else { return (0.0, Vec::new(), field.clone()) };
    let (coupled, single): (Factors, Factors) =
        terms.iter().cloned().partition(|(term, _)| term.couples_axes());
    let part =
        |terms: &[(Field, f64)]| Some((terms[0].0.span()?.0, Field::linear(0.0, terms.iter().cloned())));
    (
        *constant,
        single.chunk_by(|a, b| a.0.span() == b.0.span()).filter_map(part).collect(),
        Field::linear(0.0, coupled),
    )
}

pub fn is_exponential(field: &Field) -> bool {
    matches!(field.kind(), Kind::Call(Elementary::Exp, _))
}

impl Expander<'_> {
    /// Adds `sum · product · others`, term by term.
    fn add_terms_of(&mut self, sum: &Field, product: &Product, others: &[(Field, f64)]) -> Result<()> {
        let mut add = |term: &Field, coefficient: f64| {
            let product = Product { coefficient: product.coefficient * coefficient, ..product.clone() };
            self.add(product, [others, &[(term.clone(), 1.0)]].concat())
        };
        match sum.kind() {
            Kind::Sum(constant, terms) if sum.couples_axes() => {
                add(&1.0.into(), *constant)?;
                terms.iter().try_for_each(|(term, coefficient)| add(term, *coefficient))
            }
            _ => add(sum, 1.0),
        }
    }

    fn add(&mut self, mut product: Product, mut pending: Factors) -> Result<()> {
        let mut coupled = Vec::new();
        let mut is_top = pending.len() == 1;
        while let Some((field, exponent)) = pending.pop() {
            let (scale, bare) = field.split_scale();
            match field.kind() {
                Kind::Sum(constant, terms) if terms.is_empty() => {
                    product.coefficient *= constant.powf(exponent)
                }
                Kind::Sum(..) if is_top && exponent == 1.0 && scale != 1.0 => {
                    product.coefficient *= scale;
                    pending.push((bare.clone(), 1.0));
                }
                _ if !field.couples_axes() => product.one_axis.push((field, exponent)),
                Kind::Product(factors) if exponent == 1.0 => pending.extend(factors.iter().cloned()),
                Kind::Call(Elementary::Exp, argument) => {
                    self.split_exp(&(exponent * argument), &mut product, &mut coupled)
                }
                Kind::Choice([test, then, otherwise]) if exponent == 1.0 && !test.couples_axes() => {
                    let masked = |branch: &Field, a: f64, b: f64| {
                        Field::product([test.if_negative(a, b), branch.clone()])
                    };
                    pending.push((masked(then, 1.0, 0.0) + masked(otherwise, 0.0, 1.0), 1.0));
                }
                _ => coupled.push((field, exponent)),
            }
            is_top = false;
        }
        if product.coefficient == 0.0 {
            return Ok(());
        }
        self.join_exponentials(&mut product, &mut coupled);
        let terms = |(field, exponent): &(Field, f64)| match field.kind() {
            Kind::Sum(constant, terms)
                if exponent.fract() == 0.0 && *exponent > 0.0 && terms.len() <= SMALL_SUM =>
            {
                Some((terms.len() as f64 + f64::from(*constant != 0.0)).max(LEAST_GROWTH))
            }
            _ => None,
        };
        let all_terms: f64 =
            coupled.iter().filter_map(|factor| Some(terms(factor)?.powf(factor.1))).product();
        let small = coupled.iter().enumerate().find_map(|(index, factor)| Some((index, terms(factor)?)));
        if let Some((index, count)) = small.filter(|_| product.growth * all_terms <= MOST_TERMS) {
            let sum = coupled[index].0.clone();
            coupled[index].1 -= 1.0;
            coupled.retain(|(_, exponent)| *exponent != 0.0);
            product.growth *= count;
            return self.add_terms_of(&sum, &product, &coupled);
        }

        self.factors += 1 + product.one_axis.len() + product.actions.len() + coupled.len();
        limits::check("the number of factors in the expanded formula", self.factors as f64, limits::FACTORS)?;
        coupled.sort_by_key(|(field, _)| (field.span(), field.key()));
        let key = coupled
            .iter()
            .fold(0, |key, (field, exponent)| mix(mix(key, field.key()), exponent.to_bits().into()));
        let index = *self.indices.entry(key).or_insert(self.groups.len());
        if index == self.groups.len() {
            self.groups.push(Group { coupled, products: Vec::new() });
        }
        self.groups[index].products.push(product);
        Ok(())
    }

    /// A steep exponential that is sampled is right only where it is large, and another may put the product's mass
    /// elsewhere. So the exponentials on its axes are sampled with it.
    fn join_exponentials(&self, product: &mut Product, coupled: &mut Factors) {
        let exponent = |factors: &Factors| {
            Field::linear(
                0.0,
                factors.iter().filter_map(|(factor, power)| match factor.kind() {
                    Kind::Call(Elementary::Exp, argument) => Some((argument.clone(), *power)),
                    _ => None,
                }),
            )
        };
        let exponentials =
            |factors: &Factors| factors.iter().filter(|factor| is_exponential(&factor.0)).count();
        if exponentials(coupled) == 0 || exponentials(coupled) + exponentials(&product.one_axis) == 1 {
            return;
        }
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let points: Vec<f64> =
            (0..HEIGHT_STEPS).flat_map(|_| self.sides).map(|side| side.at(rng.random())).collect();
        let is_steep = |(factor, _): &(Field, f64)| {
            let heights = exponent(&vec![(factor.clone(), 1.0)]).values(&points, self.sides.len());
            heights.iter().any(|height| (height - heights[0]).abs() > STEEP_EXPONENT)
        };
        if !coupled.iter().any(is_steep) {
            return;
        }
        let sampled = exponent(coupled);
        let axes = sampled.axes();
        let joins = |(factor, _): &mut (Field, f64)| {
            is_exponential(factor) && factor.span().is_some_and(|(axis, _)| axes.contains(&axis))
        };
        let joined: Factors = product.one_axis.extract_if(.., joins).collect();
        coupled.retain(|(factor, _)| !is_exponential(factor));
        let whole = sampled + exponent(&joined);
        // The terms that couple axes may have cancelled.
        match whole.constant() {
            Some(constant) => product.coefficient *= constant.exp(),
            None if whole.couples_axes() => self.split_exp(&whole, product, coupled),
            None => product.one_axis.push((whole.exp(), 1.0)),
        }
    }

    /// `exp(c + Σ g_i + rest) = e^c · Π exp(g_i) · exp(rest)`
    fn split_exp(&self, argument: &Field, product: &mut Product, coupled: &mut Factors) {
        let (constant, parts, rest) = split_sum(argument);
        if !rest.is_zero() {
            // The parts may only be in range together, as in exp(−k(x² − 2xy + y²)).
            return coupled.push((argument.exp(), 1.0));
        }
        let peak = |(axis, part): &(usize, Field)| {
            let values = part
                .substitute(&|_| crate::field::x(0))
                .values(&self.sides[*axis].breakpoints(HEIGHT_STEPS), 1);
            values.into_iter().filter(|value| value.is_finite()).reduce(f64::max).unwrap_or(0.0)
        };
        let peaks: Vec<f64> = parts.iter().map(peak).collect();
        if constant.abs() < SAFE_EXPONENT && peaks.iter().all(|&peak| peak < SAFE_EXPONENT) {
            product.coefficient *= constant.exp();
            product.one_axis.extend(parts.iter().map(|(_, part)| (part.exp(), 1.0)));
        } else {
            // Factors that would overflow alone share the height equally.
            let share = (constant + peaks.iter().sum::<f64>()) / parts.len() as f64;
            product.one_axis.extend(
                parts.iter().zip(peaks).map(|((_, part), peak)| ((part + (share - peak)).exp(), 1.0)),
            );
        }
    }
}
