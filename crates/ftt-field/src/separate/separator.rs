//! Turns terms into a separated train: exactly where the formula allows, and by cross approximation
//! of the factors where it does not.

use std::ops::Range;

use quad::{Cuboid, Domain};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::cross::{USUAL_RANK, cross};
use super::expand::{Group, Product, expand, is_exponential, split_sum};
use super::monomials::{self, Monomial};
use super::separated::Separated;
use super::site::{Entry, Site};
use super::term::{Action, Atom, Place, Term, masked_product};
use crate::error::{Result, check_interrupt, require};
use crate::field::{Elementary, Field, Key, Kind, Program, mix, x};
use crate::limits;
use crate::sample::sample_points;
use crate::stop::Interrupt;

/// Higher powers of a sum go to cross approximation, which finds a lower rank. Chosen by trial.
const HIGHEST_POWER: f64 = 8.0;

/// Work on fewer parts than this is finished, so that even a prompt stop has a solution to return.
const LONG_FOLD: usize = 16;

/// The points that check a separation with a sampled part, whose error is uneven. Chosen by trial.
const SAMPLED_CHECKS: usize = 2000;

/// An exact separation errs by rounding alone, which a few points show. They take about `CHECK_OPERATIONS`.
const EXACT_CHECKS: (usize, usize) = (8, 64);
const CHECK_OPERATIONS: usize = 20_000_000;

/// A difference below this share of the value at its own point is rounding. It is left out, since where a
/// coefficient is huge it would be taken for an error in the places where that is small.
const POINTWISE_ROUNDING: f64 = 1e-14;

/// A sampled factor leaves this much of the limit on rank to the formula's other terms.
const SPARE_RANK: usize = 50;

/// With so few parameters, their box has little volume that is improbable.
const BOXED_PARAMETERS: usize = 3;

/// Sampling in the mean has missed something if it errs by this many tolerances.
const MISSED: f64 = 20.0;

/// How well a separation matches its formula.
#[derive(Clone, Debug, Default)]
pub struct Accuracy {
    /// The root mean square of the difference at fresh points. It sees cancellation too.
    pub typical: f64,
    pub largest: f64,
    /// The relative error of the worst cross approximation, and its formula.
    pub cross: Option<(f64, String)>,
}

pub struct Separator<'a> {
    pub(super) domain: &'a Domain,
    /// Where formulas must be defined.
    cells: &'a [Cuboid],
    /// The axes that are uncertain parameters.
    pub(super) parameters: Range<usize>,
    pub(super) tolerance: f64,
    pub(super) interrupt: &'a dyn Interrupt,
    atoms: Vec<Atom>,
    /// Atoms by the factors that they were made from, and by themselves.
    by_factors: FxHashMap<(Key, Action), usize>,
    by_shape: FxHashMap<(Key, Action), usize>,
    known: FxHashMap<Key, Separated>,
    splits: FxHashMap<Key, bool>,
    worst_cross: Option<(f64, String)>,
}

impl<'a> Separator<'a> {
    /// `tolerance` is for cross approximation.
    pub fn new(domain: &'a Domain, tolerance: f64, interrupt: &'a dyn Interrupt) -> Self {
        let one = Atom::plain(1.0.into());
        Self {
            domain,
            cells: domain.cells(),
            parameters: 0..0,
            tolerance,
            interrupt,
            by_shape: [(one.key(), 0)].into_iter().collect(),
            atoms: vec![one],
            by_factors: FxHashMap::default(),
            known: FxHashMap::default(),
            splits: FxHashMap::default(),
            worst_cross: None,
        }
    }

    /// For formulas that are needed on the whole bounding box of a union.
    pub fn on_bounds(self) -> Self {
        Self { cells: std::slice::from_ref(self.domain.bounds()), ..self }
    }

    pub fn with_parameters(self, parameters: Range<usize>) -> Self {
        Self { parameters, ..self }
    }

    pub fn separate(&mut self, terms: &[Term]) -> Result<Separated> {
        let mut parts = Vec::new();
        for group in expand(terms, self.domain.sides())? {
            if parts.len() > LONG_FOLD {
                check_interrupt(self.interrupt)?;
            }
            parts.push(self.group(group)?);
        }
        if parts.is_empty() {
            parts.push(monomials::train(&[], &self.atoms, self.domain.dimension())?);
        }
        self.fold(parts, Separated::plus)
    }

    /// Also compares the result with the terms, at points that played no part in making it.
    pub fn separate_and_check(&mut self, terms: &[Term]) -> Result<(Separated, Accuracy)> {
        let separated = self.separate(terms)?;
        let sides = self.domain.sides();
        // An action counts as much as it does to the smoothest function on the box.
        let weight = |axis: usize, action: Action| {
            let order = action.trial + action.test + u8::from(matches!(action.place, Place::At(_)));
            (std::f64::consts::PI / sides[axis].length()).powi(order.into())
        };
        let scale = |term: &Term| term.actions.iter().map(|&(axis, action)| weight(axis, action)).product();
        let mut scales: FxHashMap<Key, (Field, f64)> = FxHashMap::default();
        for term in terms {
            let scale: f64 = scale(term);
            scales.entry(term.coefficient.key()).or_insert((term.coefficient.clone(), 0.0)).1 += scale;
        }
        let program = Program::new(&[Field::linear(0.0, scales.into_values())]);
        let count = if self.worst_cross.is_some() {
            SAMPLED_CHECKS
        } else {
            (CHECK_OPERATIONS / program.cost()).clamp(EXACT_CHECKS.0, EXACT_CHECKS.1)
        };
        let points = sample_points(self.domain, count, &mut ChaCha8Rng::seed_from_u64(1));
        let direct = program.run(&points, sides.len()).into_data();
        let beyond_rounding = |(a, b): (&f64, f64)| ((a - b).abs() - POINTWISE_ROUNDING * a.abs()).max(0.0);
        let differences = direct.iter().zip(separated.values(&points, weight)).map(beyond_rounding);
        let differences: Vec<f64> = differences.filter(|difference| difference.is_finite()).collect();
        let typical = ftt_dense::norm(&differences) / (count as f64).sqrt();
        Ok((
            separated,
            Accuracy { typical, largest: ftt_dense::max_abs(&differences), cross: self.worst_cross.clone() },
        ))
    }

    /// In a balanced tree, which keeps the intermediate ranks low.
    fn fold(
        &self,
        mut parts: Vec<Separated>,
        join: fn(&Separated, &Separated) -> Result<Separated>,
    ) -> Result<Separated> {
        while parts.len() > 1 {
            if parts.len() > LONG_FOLD {
                check_interrupt(self.interrupt)?;
            }
            let pair = |pair: &[Separated]| if let [a, b] = pair { join(a, b) } else { Ok(pair[0].clone()) };
            parts = parts.chunks(2).map(pair).collect::<Result<_>>()?;
        }
        Ok(parts.remove(0))
    }

    fn group(&mut self, group: Group) -> Result<Separated> {
        let monomials: Vec<_> =
            group.products.into_iter().map(|product| self.monomial(product)).collect::<Result<_>>()?;
        let mut parts = vec![monomials::train(&monomials, &self.atoms, self.domain.dimension())?];
        let (exact, rest): (Vec<_>, Vec<_>) =
            group.coupled.into_iter().partition(|(base, n)| self.power_splits(base, *n));
        for (base, exponent) in exact {
            parts.extend(std::iter::repeat_n(self.factor(&base, USUAL_RANK)?, exponent as usize));
        }
        if !rest.is_empty() {
            let others = parts.iter().map(Separated::max_rank).fold(1, usize::saturating_mul);
            let room = ((limits::FORMULA_RANK - SPARE_RANK) / others).max(USUAL_RANK);
            parts.push(self.factor(&Field::powers(rest), room)?);
        }
        self.fold(parts, Separated::times)
    }

    fn monomial(&mut self, product: Product) -> Result<Monomial> {
        let Product { coefficient, mut one_axis, mut actions, .. } = product;
        require!(coefficient.is_finite(), "a formula has a constant that is not finite: {coefficient}");
        let axis_of = |factor: &(Field, f64)| factor.0.span().map_or(0, |span| span.0);
        one_axis.sort_by_key(axis_of);
        actions.sort_by_key(|action| action.0);
        let mut one_axis = &one_axis[..];
        let mut actions = &actions[..];
        let mut factors = Vec::new();
        while let Some(axis) =
            one_axis.first().map(axis_of).into_iter().chain(actions.first().map(|a| a.0)).min()
        {
            let (axis_factors, axis_actions);
            (axis_factors, one_axis) =
                one_axis.split_at(one_axis.iter().take_while(|factor| axis_of(factor) == axis).count());
            (axis_actions, actions) =
                actions.split_at(actions.iter().take_while(|action| action.0 == axis).count());
            let action = axis_actions.iter().fold(Action::default(), |all, action| all.and(action.1));
            let key = axis_factors
                .iter()
                .fold(0, |key, (field, exponent)| mix(key ^ field.key(), exponent.to_bits().into()));
            let index = *self.by_factors.entry((key, action)).or_insert_with(|| {
                let atom =
                    Atom { function: masked_product(axis_factors.to_vec()).substitute(&|_| x(0)), action };
                *self.by_shape.entry(atom.key()).or_insert_with(|| {
                    self.atoms.push(atom);
                    self.atoms.len() - 1
                })
            });
            factors.push((axis, index));
        }
        Ok(Monomial { coefficient, factors })
    }

    fn power_splits(&mut self, base: &Field, exponent: f64) -> bool {
        let polynomial = exponent.fract() == 0.0 && (1.0..=HIGHEST_POWER).contains(&exponent);
        !base.couples_axes() || (polynomial || is_exponential(base)) && self.splits(base)
    }

    /// Whether `field` has an exact train.
    pub fn splits(&mut self, field: &Field) -> bool {
        if let Some(&known) = self.splits.get(&field.key()) {
            return known;
        }
        let splits = match field.kind() {
            _ if !field.couples_axes() => true,
            Kind::Sum(_, terms) => terms.iter().all(|(term, _)| self.splits(term)),
            Kind::Product(factors) => {
                factors.iter().all(|(base, exponent)| self.power_splits(base, *exponent))
            }
            Kind::Call(Elementary::Sin | Elementary::Cos | Elementary::Exp, argument) => {
                split_sum(argument).2.is_zero()
            }
            Kind::Choice([test, then, otherwise]) => {
                !test.couples_axes() && self.splits(then) && self.splits(otherwise)
            }
            _ => false,
        };
        self.splits.insert(field.key(), splits);
        splits
    }

    /// Whether `field` is one term that depends on every axis, and would be sampled but for some factors:
    /// low powers of linear functions, which can hide no peak or jump, and exponentials beside a sampled one.
    pub fn samples_whole(&mut self, field: &Field) -> bool {
        let bare = field.split_scale().1;
        let factors = if let Kind::Product(factors) = bare.kind() {
            factors.clone()
        } else {
            vec![(bare.clone(), 1.0)]
        };
        let (exact, sampled): (Vec<_>, Vec<_>) =
            factors.into_iter().partition(|(base, n)| self.power_splits(base, *n));
        let is_linear = |base: &Field| match base.kind() {
            Kind::Sum(_, terms) => terms.iter().all(|term| term.0.coordinate().is_some()),
            _ => base.coordinate().is_some(),
        };
        let has_exponential = sampled.iter().any(|(base, _)| is_exponential(base));
        let sampled = Field::powers(sampled);
        let dimension = self.domain.dimension();
        exact
            .iter()
            .all(|(base, n)| is_linear(base) && n.abs() <= 2.0 || has_exponential && is_exponential(base))
            && !matches!(sampled.kind(), Kind::Sum(..))
            && 2 * sampled.axes().len() > dimension
            && field.axes().len() == dimension
    }

    /// If it must be sampled, its rank is at most `max_rank`.
    fn factor(&mut self, field: &Field, max_rank: usize) -> Result<Separated> {
        if let Some(known) = self.known.get(&field.key()) {
            return Ok(known.clone());
        }
        let separated = match field.kind() {
            Kind::Sum(..) => self.separate(&[Term::plain(field.clone())])?,
            Kind::Choice(_) if self.splits(field) => self.separate(&[Term::plain(field.clone())])?,
            Kind::Call(function @ (Elementary::Sin | Elementary::Cos), argument) if self.splits(field) => {
                rotations(*function == Elementary::Sin, argument, self.domain.dimension())
            }
            _ => {
                let (separated, error) = self.sampled(field, max_rank)?;
                if self.worst_cross.as_ref().is_none_or(|worst| error > worst.0) {
                    self.worst_cross = Some((error, format!("{field:?}")));
                }
                separated
            }
        };
        self.known.insert(field.key(), separated.clone());
        Ok(separated)
    }

    /// A formula that has no exact train, and its relative error.
    fn sampled(&mut self, field: &Field, max_rank: usize) -> Result<(Separated, f64)> {
        let axes = field.axes();
        let parameters: Vec<usize> =
            axes.iter().copied().filter(|axis| self.parameters.contains(axis)).collect();
        let suits_box = parameters.len() <= BOXED_PARAMETERS
            && !parameters.iter().any(|&axis| self.domain.sides()[axis].is_normal());
        if !suits_box && let Some((separated, error)) = self.sampled_in_mean(field, max_rank)? {
            // Sampling on the whole box looks for peaks and jumps, which lines miss.
            if error <= MISSED * self.tolerance || parameters.len() > BOXED_PARAMETERS {
                return Ok((separated, error));
            }
        }
        let (mut parts, mut error) = (Vec::new(), 0.0f64);
        for cell in self.cells {
            let rank = (max_rank / self.cells.len()).max(USUAL_RANK);
            let crossed = cross(field, cell, self.tolerance, rank, self.interrupt)?;
            error = error.max(crossed.error);
            parts.push(crossed.tabulated(cell, self.domain.bounds(), self.tolerance));
        }
        Ok((self.fold(parts, Separated::plus)?, error))
    }
}

/// `sin` or `cos` of `c + Σ g_i`, at rank 2: the row `(cos c, sin c)` turned by each `g_i`.
fn rotations(is_sine: bool, argument: &Field, dimension: usize) -> Separated {
    let (constant, parts, _) = split_sum(argument);
    let mut sites = vec![Site::identity(2); dimension];
    for (axis, angle) in parts {
        let angle = angle.substitute(&|_| x(0));
        sites[axis].atoms = vec![Atom::plain(angle.cos()), Atom::plain(angle.sin())];
        let entry = |(left, atom, right, value)| Entry { left, atom, right, value };
        sites[axis].entries =
            [(0, 0, 0, 1.0), (0, 1, 1, 1.0), (1, 1, 0, -1.0), (1, 0, 1, 1.0)].map(entry).into();
    }
    let start = [constant.cos(), constant.sin()];
    sites[0]
        .entries
        .iter_mut()
        .for_each(|entry| (entry.value, entry.left) = (entry.value * start[entry.left], 0));
    sites[0].left = 1;
    let last = &mut sites[dimension - 1];
    last.entries.retain(|entry| entry.right == usize::from(is_sine));
    last.entries.iter_mut().for_each(|entry| entry.right = 0);
    last.right = 1;
    Separated::compressed(sites.into_iter().map(Site::tidied).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rank, the error relative to the largest value, and whether anything was crossed.
    fn separate(dimension: usize, field: Field) -> (usize, f64, bool) {
        let domain = Domain::cube(dimension, 0.0, 1.0).unwrap();
        let terms = [Term::plain(field.clone())];
        let (separated, accuracy) = Separator::new(&domain, 1e-10, &()).separate_and_check(&terms).unwrap();
        let points = sample_points(&domain, 50, &mut ChaCha8Rng::seed_from_u64(7));
        let (mut want, got) = (field.values(&points, dimension), separated.values(&points, |_, _| 1.0));
        let size = ftt_dense::norm(&want);
        ftt_dense::add_scaled(&mut want, -1.0, &got);
        (separated.max_rank(), ftt_dense::norm(&want) / size, accuracy.cross.is_some())
    }

    #[test]
    fn structure_gives_the_least_rank() {
        let d = 30;
        let total = || Field::sum((0..d).map(x));
        let pairs = |pair: fn(usize, usize) -> Field| {
            Field::sum((0..d).flat_map(|i| (0..i).map(move |j| pair(i, j))))
        };
        let waves = Field::sum(
            (0..d).map(|k| Field::product((0..d).map(|i| (if i == k { 2.0 } else { 1.0 } * x(i)).sin()))),
        );
        let cases = [
            (waves, 2),
            (pairs(|i, j| x(i) * x(j)), 3),
            (pairs(|i, j| (x(i) - x(j)).pow(2.0)), 3),
            (Field::sum((0..d).map(|i| x(i) * Field::sum((0..i).map(x)))), 3),
            ((total() + 1.0).sin() * (-total()).exp(), 2),
            (total().pow(3.0), 4),
            ((100.0 * total() - 1500.0).exp(), 1),
            (Field::product((1..d).map(|i| 1.0 + x(i - 1) * x(i))), 2),
            ((x(3) - 0.5).if_negative(x(1) * x(7), (x(3) - 0.5).sqrt() * x(9)), 2),
        ];
        for (field, rank) in cases {
            let (got, error, crossed) = separate(d, field.clone());
            assert!(got == rank && error < 1e-11 && !crossed, "{field:?}: rank {got}, error {error:e}");
        }
    }

    #[test]
    fn what_does_not_split_is_crossed() {
        let radius = Field::sum((0..5).map(|i| x(i).pow(2.0)));
        let closure = Field::from_fn(3, |x| (x[0] * x[1] + x[2]).cos());
        for field in [x(2).sin() / (1.0 + &radius), (x(0) * x(4)).exp() + radius, closure] {
            let (_, error, crossed) = separate(5, field.clone());
            assert!(error < 1e-9 && crossed, "{field:?}: {error:e}");
        }
    }
}
