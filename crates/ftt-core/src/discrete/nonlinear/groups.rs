//! Sums over the axes, such as `|∇u|²` or `a(u) ∇u · ∇v`, at a cost that is linear in their number.
//!
//! Each term is a known formula, times a power of one derivative of `u`, times a factor that it has in common with many
//! others. The known formulas of such a *group* make one train, whose marks say which derivative goes with each.

use std::cell::Cell;

use ftt_field::field::{Key, Kind};
use ftt_field::separate::{Action, Separated, Separator, Term};
use ftt_field::{Field, Result};
use rustc_hash::FxHashMap;

use crate::discrete::nonlinear_form::Summand;
use crate::problem::Derivative;
use crate::problem::symbols::{has_unknown, terms_of};

/// A sum with fewer such terms is quicker taken as it stands.
const WIDE: usize = 3;
/// A higher power of a derivative goes into the common factor.
const HIGHEST_POWER: f64 = 4.0;
/// A mark's `trial` holds the trial function's order, and this many times that of `u`.
const ORDERS: u8 = 3;

pub struct Group {
    pub common: Field,
    pub power: usize,
    pub selector: Separated,
    /// What it came to last time.
    pub last_rank: Cell<Option<usize>>,
}

/// The order of the derivative of `u` that a selector's mark stands for, and the rest of the mark.
pub fn parted(mark: Action) -> (usize, Action) {
    (usize::from(mark.trial / ORDERS), Action { trial: mark.trial % ORDERS, ..mark })
}

fn factors_of(term: &Field) -> Vec<(Field, f64)> {
    let (scale, bare) = term.split_scale();
    let factors =
        if let Kind::Product(factors) = bare.kind() { factors.clone() } else { vec![(bare.clone(), 1.0)] };
    [factors, vec![(scale.into(), 1.0)]].concat()
}

/// The derivative of `u` that a factor is a low power of, unless that is `u` itself.
fn slope_in((base, power): &(Field, f64)) -> Option<Derivative> {
    let derivative = Derivative::of_coordinate(base.coordinate()?)?;
    (derivative != Derivative::Value && power.fract() == 0.0 && (1.0..=HIGHEST_POWER).contains(power))
        .then_some(derivative)
}

pub fn is_wide_sum(formula: &Field) -> bool {
    let has_slope =
        |(term, _): &&(Field, f64)| factors_of(term).iter().any(|factor| slope_in(factor).is_some());
    matches!(formula.kind(), Kind::Sum(_, terms) if terms.iter().filter(has_slope).nth(WIDE - 1).is_some())
}

pub fn groups(summands: &[Summand], separator: &mut Separator) -> Result<Vec<Group>> {
    let mut gathered: Vec<(Field, usize, Vec<Term>)> = Vec::new();
    let mut places: FxHashMap<(Key, usize), usize> = FxHashMap::default();
    for (summand, term) in summands
        .iter()
        .flat_map(|summand| terms_of(&summand.formula).into_iter().map(move |term| (summand, term)))
    {
        let (mut factors, mut actions, mut power) = (factors_of(&term), summand.actions(), 0);
        if let Some(place) = factors.iter().rposition(|factor| slope_in(factor).is_some()) {
            let factor = factors.remove(place);
            let axes = slope_in(&factor).into_iter().flat_map(Derivative::axes);
            actions.extend(axes.map(|axis| (axis, Action::orders(ORDERS, 0))));
            power = factor.1 as usize;
        }
        let is_known = |factor: &(Field, f64)| {
            !has_unknown(&factor.0) && separator.splits(&Field::powers(vec![factor.clone()]))
        };
        let (known, common): (Vec<_>, Vec<_>) = factors.into_iter().partition(is_known);
        let common = Field::powers(common);
        let place = *places.entry((common.key(), power)).or_insert(gathered.len());
        if place == gathered.len() {
            gathered.push((common, power, Vec::new()));
        }
        gathered[place].2.push(Term { coefficient: Field::powers(known), actions });
    }

    let group = |(common, power, terms): (Field, usize, Vec<Term>)| {
        Ok(Group { common, power, selector: separator.separate(&terms)?, last_rank: Cell::new(None) })
    };
    gathered.into_iter().map(group).collect()
}
