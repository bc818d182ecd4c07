//! A [`Group`] at the nodes: its selector, times one factor after another.

use std::sync::Arc;

use ftt_field::field::Program;
use ftt_field::separate::{Action, Site};
use ftt_train::{Core, Pair, Pairs, Train, Truncation};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::groups::{Group, parted};
use super::marked::Marked;
use super::rule::AxisRule;

/// A product that has further factors is rounded to this share of the error.
const FACTOR_SHARE: f64 = 0.1;

#[derive(Clone, Copy)]
enum Factor<'a> {
    One,
    /// The coefficients of `u`, of which each mark takes its own derivative.
    Slopes(&'a Train),
    Values(&'a Train),
}

/// One axis of the product so far, times the roots of the weights: a core for each way from state to state.
struct Partial {
    states: [usize; 2],
    pieces: Vec<([usize; 2], Action, Core)>,
}

impl Factor<'_> {
    fn core(self, axis: usize, rule: &AxisRule, mark: Action) -> Core {
        match self {
            Self::One => Core::new(1, rule.node_count(), 1, vec![1.0; rule.node_count()]),
            Self::Slopes(u) => u.cores[axis].mapped(rule.samples[parted(mark).0].view()),
            Self::Values(values) => values.cores[axis].clone(),
        }
    }

    fn exponent(self) -> i64 {
        if let Self::Slopes(train) | Self::Values(train) = self { train.exponent } else { 0 }
    }
}

impl Partial {
    fn of_selector(site: &Site, axis: usize, rule: &AxisRule, factor: Factor) -> Self {
        let values = Program::new(&site.functions())
            .run(&rule.points.nodes, 1)
            .scale_columns(&rule.points.root_weights());
        let piece = |entry: &ftt_field::separate::Entry| {
            let mark = site.atoms[entry.atom].action;
            let known: Vec<f64> = values.row(entry.atom).iter().map(|value| entry.value * value).collect();
            ([entry.left, entry.right], mark, factor.core(axis, rule, mark).scale_features(&known))
        };
        Self { states: [site.left, site.right], pieces: site.entries.iter().map(piece).collect() }
    }

    fn of_product(core: &Core, marks: &[Action]) -> Self {
        let (rows, size) = (core.by_feature(), core.size / marks.len());
        let piece = |(slot, &mark): (usize, &Action)| {
            (
                [0, 0],
                mark,
                Core::from_features(rows.view().row_range(slot * size..(slot + 1) * size), core.left),
            )
        };
        Self { states: [1, 1], pieces: marks.iter().enumerate().map(piece).collect() }
    }

    /// With its marks once `kept` has had them, one for each slot.
    fn times(
        self,
        axis: usize,
        rule: &AxisRule,
        factor: Factor,
        kept: impl Fn(Action) -> Action,
    ) -> (Vec<Action>, Pairs) {
        let mut marks: Vec<Action> = self.pieces.iter().map(|piece| kept(piece.1)).collect();
        marks.sort_by_key(|mark| (mark.trial, mark.test));
        marks.dedup();
        let pair = |(states, mark, core): ([usize; 2], Action, Core)| {
            let slot = marks.iter().position(|&other| other == kept(mark)).unwrap_or(0);
            Pair { states, slot, cores: [core, factor.core(axis, rule, mark)] }
        };
        let pairs = Pairs {
            states: self.states,
            slots: marks.len(),
            pairs: self.pieces.into_iter().map(pair).collect(),
        };
        (marks, pairs)
    }
}

/// `common` has the values of the group's common factor, unless that is 1. `None` if the group is zero.
pub fn evaluate(
    group: &Group,
    (u, common): (&Train, Option<&Train>),
    rules: &[Arc<AxisRule>],
    truncation: Truncation,
    expected_rank: usize,
) -> Option<Marked> {
    if group.selector.sites.iter().any(|site| site.entries.is_empty()) {
        return None;
    }
    let mut factors = vec![Factor::Slopes(u); group.power];
    factors.extend(common.map(Factor::Values));
    factors.resize(factors.len().max(2), Factor::One);
    let sites = group.selector.sites.iter().zip(rules).enumerate();
    let mut partial: Vec<Partial> =
        sites.map(|(axis, (site, rule))| Partial::of_selector(site, axis, rule, factors[0])).collect();
    let (mut exponent, mut product) = (factors[0].exponent(), None);
    for (index, &factor) in factors.iter().enumerate().skip(1) {
        // Terms that differ only in their derivative of `u` are added up, once they have had all of it.
        let kept = |mark: Action| if index + 1 < group.power { mark } else { parted(mark).1 };
        let sites = partial
            .into_iter()
            .zip(rules)
            .enumerate()
            .map(|(axis, (partial, rule))| partial.times(axis, rule, factor, kept));
        let (marks, sites): (Vec<_>, Vec<_>) = sites.unzip();
        let is_last = index + 1 == factors.len();
        let truncation = if is_last { truncation } else { Truncation::to(FACTOR_SHARE * truncation.error) };
        let mut values = Train::of_pairs(sites, truncation, expected_rank, &mut ChaCha8Rng::seed_from_u64(0));
        values.exponent += exponent + factor.exponent();
        partial = values
            .cores
            .iter()
            .zip(&marks)
            .filter(|_| !is_last)
            .map(|(core, marks)| Partial::of_product(core, marks))
            .collect();
        (exponent, product) = (values.exponent, Some(Marked { marks, values }));
    }
    let Marked { marks, values } = product.filter(|product| !product.values.rounded_norm().is_zero())?;
    let reciprocals =
        |axis: usize| rules[axis].points.root_weights().iter().map(|root| root.recip()).collect::<Vec<_>>();
    Some(Marked { values: values.map(|axis, core| core.clone().scale_features(&reciprocals(axis))), marks })
}
