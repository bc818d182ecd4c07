//! Formulas of one `u`, as trains of their values at the nodes.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_field::axis::Quadrature;
use ftt_field::field::{Key, Program};
use ftt_field::separate::{Action, Grid, Separator, Site};
use ftt_field::{Error, Field, Interrupt, x};
use ftt_train::sweep::Halt;
use ftt_train::{Core, Train, Truncation, Wide};
use quad::Domain;
use rustc_hash::FxHashMap;

use super::dense;
use super::form::Summand;
use super::groups::{Group, groups, is_wide_sum, parted};
use super::guard::Guard;
use super::marked::{Marked, stacked};
use super::rule::AxisRule;
use crate::problem::Derivative;
use crate::problem::symbols::has_unknown;

/// A factor is rounded to this share of the error of the formula that it is part of.
const FACTOR_SHARE: f64 = 0.1;
/// Below this error a sampled train's rank grows to hold its own rounding.
const FINEST: f64 = 2e-14;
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

/// Takes formulas apart, and remembers how.
pub struct Splitter<'a> {
    extent: &'a Domain,
    interrupt: &'a dyn Interrupt,
    groups: RefCell<FxHashMap<Signature, Rc<[Group]>>>,
}

impl<'a> Splitter<'a> {
    /// `extent` has an axis for each of the grid's.
    pub fn new(extent: &'a Domain, interrupt: &'a dyn Interrupt) -> Self {
        Self { extent, interrupt, groups: RefCell::default() }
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
    /// The largest relative error of a sampled train.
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
        let formula = formula.rebuilt(&|old, new| coordinate(old).map_or(new, x));
        let finer = Truncation::to(FACTOR_SHARE * truncation.error);
        let input = |coordinate: usize| match sums.get(coordinate - self.rules.len()) {
            Some(sum) => Ok((coordinate, self.wide_sum(sum, finer)?)),
            None => Ok((coordinate, self.derivative(coordinate))),
        };
        let inputs =
            formula.axes().into_iter().filter(|&coordinate| coordinate >= self.rules.len()).map(input);
        self.combined(&self.grid, &formula, &inputs.collect::<Outcome<_>>()?, truncation)
    }

    /// A formula of the `inputs`, rounded.
    fn combined(
        &self,
        grid: &Grid,
        formula: &Field,
        inputs: &FxHashMap<usize, Train>,
        truncation: Truncation,
    ) -> Outcome<Train> {
        let separator = &mut self.splitter.separator();
        let on_gap = || self.has_gap.set(true);
        let found = grid.evaluate_with(formula, inputs, separator, (truncation, FACTOR_SHARE), &on_gap)?;
        let (values, error) = found.unwrap_or_else(|| {
            on_gap();
            (Train::product(grid.rules.iter().map(|rule| vec![0.0; rule.nodes.len()])), 0.0)
        });
        self.worst_error.set(self.worst_error.get().max(error));
        Ok(rounded(grid, &values, truncation))
    }

    fn wide_sum(&self, formula: &Field, truncation: Truncation) -> Outcome<Train> {
        let groups = self.splitter.groups(&[Summand::plain(formula.clone())])?;
        let mut parts = groups.iter().map(|group| Ok(self.group(group, truncation)?.values));
        let first = parts.next().ok_or(Failure::Diverged)?;
        parts.fold(first, |sum: Outcome<Train>, part: Outcome<Train>| {
            let [sum, part] = [sum?, part?].map(|values| self.grid.scaled(&values, 0.5).orthogonalised());
            Ok(self.grid.scaled(&Train::combination(&[(1.0, &sum), (1.0, &part)]).rounded(truncation), -0.5))
        })
    }

    /// With each node once for each of an axis's marks. A mark is rare, as it is among the terms of a sum over the axes.
    fn marked_grid(&self, marks: &[Vec<Action>]) -> Grid {
        let rule = |(rule, marks): (&Quadrature, &Vec<Action>)| {
            let rarity = |mark: &Action| {
                if *mark == Action::default() { 1.0 } else { (self.rules.len() as f64).recip() }
            };
            let weights =
                marks.iter().flat_map(|mark| rule.weights.iter().map(move |weight| weight * rarity(mark)));
            Quadrature { nodes: rule.nodes.repeat(marks.len()), weights: weights.collect() }
        };
        Grid::of_rules(self.grid.rules.iter().zip(marks).map(rule).collect())
    }

    fn times(&self, marked: Marked, factor: Train, truncation: Truncation) -> Outcome<Marked> {
        let (grid, first) = (self.marked_grid(&marked.marks), self.rules.len());
        let inputs = [(first, marked.values), (first + 1, factor)].into_iter().collect();
        Ok(Marked {
            values: self.combined(&grid, &(x(first) * x(first + 1)), &inputs, truncation)?,
            marks: marked.marks,
        })
    }

    fn group(&self, group: &Group, truncation: Truncation) -> Outcome<Marked> {
        let sites = group.selector.sites.iter().zip(&self.grid.rules);
        let (marks, cores) = sites.map(|(site, rule)| selector_core(site, &rule.nodes)).unzip();
        let mut marked = Marked { marks, values: Train::new(cores) };
        let is_last_factor = group.common.constant().is_some();
        let finer = Truncation::to(FACTOR_SHARE * truncation.error);
        let slopes = self.u.map(|axis, core| {
            let samples = marked.marks[axis].iter().map(|&mark| &self.rules[axis].samples[parted(mark).0]);
            core.mapped(stacked(samples).view())
        });
        for power in 1..=group.power {
            let truncation = if is_last_factor && power == group.power { truncation } else { finer };
            marked = self.times(marked, slopes.clone(), truncation)?;
        }
        let marked = without_slope_marks(&marked);
        if is_last_factor {
            let values = rounded(&self.marked_grid(&marked.marks), &marked.values, truncation);
            return Ok(Marked { values, ..marked });
        }
        let common = self.values_to(&group.common, truncation)?;
        let repeated = common.map(|axis, core| {
            let rows = core.by_feature();
            Core::from_features(stacked(marked.marks[axis].iter().map(|_| &rows)).view(), core.left)
        });
        self.times(marked, repeated, truncation)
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
        let groups = self.splitter.groups(&grouped)?;
        let mut parts: Vec<Marked> = single
            .chain(groups.iter().map(|group| self.group(group, self.truncation)))
            .collect::<Outcome<_>>()?;
        parts.retain(|part| part.values.cores.iter().all(|core| core.data.iter().any(|&value| value != 0.0)));
        Ok(parts)
    }

    /// By what share of itself a function's argument is outside its domain, in the mean square.
    pub fn trespass(&self, guard: &Guard) -> Outcome<f64> {
        let beyond = self.values_to(&(&guard.argument - &guard.held), TRESPASS)?;
        let whole = self.norm(&self.values_to(&guard.argument, TRESPASS)?);
        Ok(if whole.is_zero() { 0.0 } else { self.norm(&beyond).share_of(whole) })
    }
}

fn rounded(grid: &Grid, values: &Train, truncation: Truncation) -> Train {
    grid.scaled(&grid.scaled(values, 0.5).rounded(truncation), -0.5)
}

fn distinct(marks: impl Iterator<Item = Action>) -> Vec<Action> {
    let mut marks = Vec::from_iter(marks);
    marks.sort_by_key(|mark| (mark.trial, mark.test));
    marks.dedup();
    marks
}

/// A site's marks, and its core on each of them at the `nodes`.
fn selector_core(site: &Site, nodes: &[f64]) -> (Vec<Action>, Core) {
    let marks = distinct(site.atoms.iter().map(|atom| atom.action).chain([Action::default()]));
    let values = Program::new(&site.functions()).run(nodes, 1);
    let rows = Matrix::from_fn(site.atoms.len(), marks.len() * nodes.len(), |atom, feature| {
        if site.atoms[atom].action == marks[feature / nodes.len()] {
            values[(atom, feature % nodes.len())]
        } else {
            0.0
        }
    });
    (marks, site.core(&rows))
}

/// Adds up the terms that differ only in the derivative of `u` that they have had.
fn without_slope_marks(marked: &Marked) -> Marked {
    let marks: Vec<_> =
        marked.marks.iter().map(|marks| distinct(marks.iter().map(|&mark| parted(mark).1))).collect();
    let values = marked.values.map(|axis, core| {
        let (old, new) = (&marked.marks[axis], &marks[axis]);
        let block = core.size / old.len() * core.right;
        let mut sum = Core::zeros(core.left, core.size / old.len() * new.len(), core.right);
        for (index, part) in core.data.chunks(block).enumerate() {
            let place = new.iter().position(|&mark| mark == parted(old[index % old.len()]).1).unwrap_or(0);
            ftt_dense::add_scaled(
                &mut sum.data[(index / old.len() * new.len() + place) * block..][..block],
                1.0,
                part,
            );
        }
        sum
    });
    Marked { marks, values }
}
