//! Formulas of one `u`, as trains of their values at the nodes.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use ftt_field::field::Key;
use ftt_field::separate::{Grid, Sampling, Separator};
use ftt_field::{Error, Field, Interrupt, x};
use ftt_train::sweep::Halt;
use ftt_train::{Train, Truncation, Wide};
use quad::Domain;
use rustc_hash::FxHashMap;

use super::dense;
use super::groups::{Group, groups, is_wide_sum};
use super::marked::Marked;
use super::products;
use super::rule::AxisRule;
use crate::discrete::guard::Guard;
use crate::discrete::nonlinear_form::Summand;
use crate::problem::Derivative;
use crate::problem::symbols::has_unknown;

/// A factor is rounded to this share of the error of the formula that it is part of.
const FACTOR_SHARE: f64 = 0.1;
/// Beyond this rank a product is quicker sampled than multiplied out.
const MULTIPLIED_RANK: usize = 30;
/// A sampled train whose last two passes differ by less than this many times its aim has met it.
const SETTLED: f64 = 4.0;
/// A product has at most this many times the ranks of its factors, and so many more. What lies beyond is the product of
/// their own errors, and the next level's factors allow more.
const PRODUCT_RANK: [usize; 2] = [2, 16];
/// Below this error a sampled train's rank grows to hold its own rounding.
const FINEST: f64 = 2e-14;
/// A train with this error, as a Jacobian has, is no guide to a fine one.
const ROUGH: f64 = 2e-3;
/// With so few different marks, each gets a train of its own.
const FEW_MARKS: usize = 2;
/// A trespass is wanted only to about a factor of two.
const TRESPASS: Truncation = Truncation { error: 0.1, max_rank: 6 };

/// Why a step toward the solution of a nonlinear problem gave nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Halt(Halt),
    /// The iteration does not contract, or a formula is not finite.
    Diverged,
    /// `u` is well outside the domain of the function with this name.
    Outside(&'static str),
}

pub type Outcome<T> = Result<T, Failure>;

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Stopped(_) => Halt::ToldToStop.into(),
            Error::Limit(_) => Halt::OutOfRoom.into(),
            _ => Self::Diverged,
        }
    }
}

/// What tells one list of summands from another.
type Signature = Vec<(Key, Derivative, Option<usize>)>;

/// Takes formulas apart, and remembers how, and what they came to last time.
pub struct Splitter<'a> {
    extent: &'a Domain,
    interrupt: &'a dyn Interrupt,
    groups: RefCell<FxHashMap<Signature, Rc<[Group]>>>,
    /// The last sampled train of each formula, and whether it was rough; times the roots of the weights.
    sampled: RefCell<FxHashMap<(Key, bool), Train>>,
}

impl<'a> Splitter<'a> {
    /// `extent` has an axis for each of the grid's.
    pub fn new(extent: &'a Domain, interrupt: &'a dyn Interrupt) -> Self {
        Self { extent, interrupt, groups: RefCell::default(), sampled: RefCell::default() }
    }

    /// It is given only formulas that split exactly.
    fn separator(&self) -> Separator<'a> {
        Separator::new(self.extent, FINEST, self.interrupt)
    }

    fn groups(&self, summands: &[Summand]) -> Outcome<Rc<[Group]>> {
        let signature =
            summands.iter().map(|summand| (summand.formula.key(), summand.trial, summand.test)).collect();
        if let Some(known) = self.groups.borrow().get(&signature) {
            return Ok(known.clone());
        }
        let found: Rc<[Group]> = groups(summands, &mut self.separator())?.into();
        self.groups.borrow_mut().insert(signature, found.clone());
        Ok(found)
    }
}

pub struct Sampler<'a> {
    splitter: &'a Splitter<'a>,
    rules: &'a [Arc<AxisRule>],
    grid: Grid,
    u: &'a Train,
    truncation: Truncation,
    /// A value was not finite, and counts as zero.
    has_gap: Cell<bool>,
    /// The largest relative error of a sampled train that fell short of its aim.
    worst_error: Cell<f64>,
}

impl<'a> Sampler<'a> {
    /// `u` has the coefficients that the `rules` sample.
    pub fn new(
        splitter: &'a Splitter<'a>,
        rules: &'a [Arc<AxisRule>],
        u: &'a Train,
        truncation: Truncation,
    ) -> Self {
        let grid = Grid::of_rules(rules.iter().map(|rule| rule.points.clone()).collect());
        let truncation = Truncation { error: truncation.error.max(FINEST), ..truncation };
        Self { splitter, rules, grid, u, truncation, has_gap: Cell::new(false), worst_error: Cell::new(0.0) }
    }

    pub fn has_gap(&self) -> bool {
        self.has_gap.get()
    }

    pub fn worst_error(&self) -> f64 {
        self.worst_error.get()
    }

    fn derivative(&self, coordinate: usize) -> Train {
        let axes = Derivative::of_coordinate(coordinate).map_or(Vec::new(), Derivative::axes);
        let order = |axis: usize| axes.iter().filter(|&&along| along == axis).count();
        self.u.map(|axis, core| core.mapped(self.rules[axis].samples[order(axis)].view()))
    }

    /// The root mean square.
    pub fn norm(&self, values: &Train) -> Wide {
        self.grid.scaled(values, 0.5).norm()
    }

    pub fn values(&self, formula: &Field) -> Outcome<Train> {
        self.values_to(formula, self.truncation)
    }

    fn values_to(&self, formula: &Field, truncation: Truncation) -> Outcome<Train> {
        if dense::suits(&self.grid.rules) {
            let input = |coordinate: usize| dense::entries(&self.derivative(coordinate));
            let mut values = dense::evaluate(formula, &self.grid.rules, input);
            for value in values.iter_mut().filter(|value| !value.is_finite()) {
                *value = 0.0;
                self.has_gap.set(true);
            }
            return Ok(dense::compressed(values, &self.grid.rules, truncation));
        }
        if is_wide_sum(formula) {
            return self.wide_sum(formula, truncation);
        }
        // Each wide sum becomes one more coordinate, after those of the grid.
        let mut sums =
            Field::nodes(std::slice::from_ref(formula), |part| has_unknown(part) && !is_wide_sum(part));
        sums.retain(is_wide_sum);
        let coordinate =
            |part: &Field| sums.iter().position(|sum| sum == part).map(|index| self.rules.len() + index);
        let name = formula.key();
        let formula = formula.rebuilt(&|old, new| coordinate(old).map_or(new, x));
        let finer = Truncation::to(FACTOR_SHARE * truncation.error);
        let input = |coordinate: usize| match sums.get(coordinate - self.rules.len()) {
            Some(sum) => Ok((coordinate, self.wide_sum(sum, finer)?)),
            None => Ok((coordinate, self.derivative(coordinate))),
        };
        let inputs =
            formula.axes().into_iter().filter(|&coordinate| coordinate >= self.rules.len()).map(input);
        self.combined(&formula, name, &inputs.collect::<Outcome<_>>()?, truncation)
    }

    /// A formula of the `inputs`, rounded. Its `name` is the same from one `u` to the next.
    fn combined(
        &self,
        formula: &Field,
        name: Key,
        inputs: &FxHashMap<usize, Train>,
        truncation: Truncation,
    ) -> Outcome<Train> {
        let (grid, name) = (&self.grid, (name, truncation.error >= ROUGH));
        let sizes = || grid.rules.iter().map(|rule| rule.nodes.len());
        let last = self.splitter.sampled.borrow_mut().remove(&name);
        let like = last.as_ref().filter(|last| {
            last.cores.iter().map(|core| core.size).eq(sizes()) && !last.rounded_norm().is_zero()
        });
        let on_gap = || self.has_gap.set(true);
        let sampling = Sampling {
            truncation,
            exact_share: FACTOR_SHARE,
            multiplied_rank: MULTIPLIED_RANK,
            like,
            on_gap: &on_gap,
        };
        let Some((values, error)) =
            grid.evaluate_with(formula, inputs, &mut self.splitter.separator(), sampling)?
        else {
            on_gap();
            return Ok(self.zero());
        };
        if error == 0.0 {
            return Ok(grid.scaled(&grid.scaled(&values, 0.5).rounded(truncation), -0.5));
        }
        if error > SETTLED * truncation.error {
            self.worst_error.set(self.worst_error.get().max(error));
        }
        self.splitter.sampled.borrow_mut().insert(name, grid.scaled(&values, 0.5));
        Ok(values)
    }

    fn zero(&self) -> Train {
        Train::product(self.rules.iter().map(|rule| vec![0.0; rule.node_count()]))
    }

    fn wide_sum(&self, formula: &Field, truncation: Truncation) -> Outcome<Train> {
        let parts =
            self.grouped(&[Summand::plain(formula.clone())], truncation)?.into_iter().map(|part| part.values);
        let add = |sum: Train, part: Train| {
            let [sum, part] = [sum, part].map(|values| self.grid.scaled(&values, 0.5).orthogonalised());
            self.grid.scaled(&Train::combination(&[(1.0, &sum), (1.0, &part)]).rounded(truncation), -0.5)
        };
        Ok(parts.reduce(add).unwrap_or_else(|| self.zero()))
    }

    fn grouped(&self, summands: &[Summand], truncation: Truncation) -> Outcome<Vec<Marked>> {
        let mut parts = Vec::new();
        for group in self.splitter.groups(summands)?.iter() {
            let common = group
                .common
                .constant()
                .is_none()
                .then(|| self.values_to(&group.common, truncation))
                .transpose()?;
            let factors =
                self.u.max_rank() * group.selector.max_rank() + common.as_ref().map_or(0, Train::max_rank);
            let truncation = Truncation {
                max_rank: truncation.max_rank.min(PRODUCT_RANK[0] * factors + PRODUCT_RANK[1]),
                ..truncation
            };
            let expected = group.last_rank.get().unwrap_or(self.u.max_rank()).min(truncation.max_rank);
            parts.extend(products::evaluate(
                group,
                (self.u, common.as_ref()),
                self.rules,
                truncation,
                expected,
            ));
            group.last_rank.set(parts.last().map(|part| part.values.max_rank()));
        }
        Ok(parts)
    }

    /// Parts that add up to the summands.
    pub(super) fn marked(&self, summands: &[Summand]) -> Outcome<Vec<Marked>> {
        let mut alike: Vec<Summand> = Vec::new();
        let mut places = FxHashMap::default();
        for summand in summands {
            let place = *places.entry((summand.trial, summand.test)).or_insert(alike.len());
            match alike.get_mut(place) {
                Some(known) => known.formula = &known.formula + &summand.formula,
                None => alike.push(summand.clone()),
            }
        }
        let is_few = alike.len() <= FEW_MARKS || dense::suits(&self.grid.rules);
        let (single, grouped): (Vec<_>, Vec<_>) =
            alike.into_iter().partition(|summand| is_few || summand.actions().is_empty());
        let single = single
            .iter()
            .map(|summand| Ok(Marked::single(self.values(&summand.formula)?, &summand.actions())));
        let mut parts: Vec<Marked> = single.collect::<Outcome<_>>()?;
        parts.extend(self.grouped(&grouped, self.truncation)?);
        parts.retain(|part| part.values.cores.iter().all(|core| core.data.iter().any(|&value| value != 0.0)));
        Ok(parts)
    }

    /// By what share of itself a function's argument is outside its domain, in the mean square. It fails if that is much.
    pub fn trespass(&self, guard: &Guard) -> Outcome<f64> {
        let beyond = self.values_to(&(&guard.argument - &guard.held), TRESPASS)?;
        let whole = self.norm(&self.values_to(&guard.argument, TRESPASS)?);
        let mut share = if whole.is_zero() { 0.0 } else { self.norm(&beyond).share_of(whole) };
        if guard.is_two_sided && share > 0.5 {
            share =
                share.min(self.norm(&self.values_to(&guard.argument.max(0.0), TRESPASS)?).share_of(whole));
        }
        if guard.is_broken(share) { Err(Failure::Outside(guard.name)) } else { Ok(share) }
    }
}
