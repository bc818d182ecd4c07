//! Bumps, strips and patches that are made of one-axis factors. Each axis is searched alone, and the findings
//! are combined. Its thresholds were chosen by trial.

use std::collections::BTreeMap;
use std::f64::consts::LN_2;

use quad::Interval;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::spot::{Search, Spot, log_size, random_point};
use crate::field::{Elementary, Field, Key, Kind, x};
use crate::separate::expand::split_sum;
use crate::separate::landmarks::Landmarks;

/// Bound the work on a long formula: the terms that are looked at, and their axes in all.
const MOST_TERMS: usize = 500;
const MOST_FACTORS: usize = 20_000;

/// The combinations of one term's places that are kept.
const MOST_COMBINATIONS: usize = 128;

/// A term is thin if it is above half its height on less than this share of the volume.
const THIN: f64 = 0.05;

/// Humps whose logarithms differ by less than this are equally high, as far as a scan can tell.
const LIKE_HEIGHTS: f64 = 0.1;

/// Low powers of linear functions can be thin only in a product of at least this many.
const LONG_PRODUCT: usize = 6;
const LOW_POWER: f64 = 4.0;

/// The even steps in which a factor is scanned, beside its landmarks.
const SCAN_STEPS: usize = 64;

/// A step is steep if its argument spans more than this, so that it takes a twentieth of its axis.
const STEEP_SPAN: f64 = 40.0;

/// A strip is visited at this many random places along it.
const STRIP_VISITS: usize = 3;

/// Places stay this share of a side from its ends, where a formula may be singular.
const MARGIN: f64 = 1e-9;

/// Where a factor peaks, the highest first, and the share of its axis on which the highest are above half.
#[derive(Clone)]
struct Humps {
    places: Vec<f64>,
    share: f64,
}

struct Searcher<'a> {
    sides: &'a [Interval],
    rng: &'a mut ChaCha8Rng,
    /// Like axes and like terms share their factors.
    known: FxHashMap<(Key, [u64; 2]), Humps>,
    factors: usize,
}

pub fn search(field: &Field, sides: &[Interval], rng: &mut ChaCha8Rng) -> Vec<Search> {
    let nodes = Field::nodes(std::slice::from_ref(field), |_| true);
    let summands = nodes.iter().rev().flat_map(|node| match node.kind() {
        Kind::Sum(_, terms) => terms.iter().map(|(term, _)| term).collect(),
        Kind::Choice([_, then, otherwise]) => vec![then, otherwise],
        Kind::Call(Elementary::Exp, _) if node.couples_axes() => vec![node],
        _ => Vec::new(),
    });
    let mut seen = FxHashSet::default();
    let terms = [field].into_iter().chain(summands);
    let terms = terms
        .filter(|term| !matches!(term.kind(), Kind::Sum(..)) && !is_plain(term) && seen.insert(term.key()));
    let mut searcher = Searcher { sides, rng, known: FxHashMap::default(), factors: 0 };
    let mut searches = Vec::new();
    for term in terms.take(MOST_TERMS) {
        if searcher.factors < MOST_FACTORS {
            searches.extend(searcher.bumps(term));
            searches.extend(searcher.patches(term));
        }
    }
    searches
}

/// Whether its one-axis factors are a few low powers of linear functions.
fn is_plain(term: &Field) -> bool {
    let is_linear = |base: &Field| match base.kind() {
        Kind::Sum(_, terms) => terms.iter().all(|(term, _)| term.coordinate().is_some()),
        _ => base.coordinate().is_some(),
    };
    match term.kind() {
        Kind::Product(factors) => {
            let is_tame = |(base, n): &(Field, f64)| match base.kind() {
                Kind::Sum(..) | Kind::Product(_) if base.couples_axes() => true,
                _ => is_linear(base) && n.abs() <= LOW_POWER,
            };
            factors.iter().filter(|(base, _)| !base.couples_axes()).count() < LONG_PRODUCT
                && factors.iter().all(is_tame)
        }
        _ => is_linear(term),
    }
}

fn on_first_axis(function: &Field) -> Field {
    function.substitute(&|_| x(0))
}

/// The points, and the middle of each gap between them, in order.
fn with_middles(mut points: Vec<f64>) -> Vec<f64> {
    points.sort_by(f64::total_cmp);
    points.dedup();
    let middles: Vec<f64> = points.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
    points.extend(middles);
    points.sort_by(f64::total_cmp);
    points
}

impl Searcher<'_> {
    /// Where all the one-axis factors of `term` peak together, if that makes it thin.
    fn bumps(&mut self, term: &Field) -> Option<Search> {
        let shape = log_size(term);
        // The 1 makes a sum even of a single factor's logarithm.
        let (_, parts, _) = split_sum(&(&shape + 1.0));
        self.factors += parts.len();
        let mut places = BTreeMap::new();
        let mut volume = 1.0;
        for (axis, part) in parts {
            let side = self.sides[axis];
            let part = on_first_axis(&part);
            let key = (part.key(), [side.lower().to_bits(), side.upper().to_bits()]);
            let humps = self.known.entry(key).or_insert_with(|| Humps::of(&part, side));
            volume *= humps.share;
            places.insert(axis, humps.places.clone());
        }
        (volume < THIN).then(|| self.combined(&places, shape))
    }

    /// Between the jumps and steep steps of `term` that lie along the axes.
    fn patches(&mut self, term: &Field) -> Option<Search> {
        let mut steps: BTreeMap<usize, Vec<Field>> = BTreeMap::new();
        for node in Field::nodes(std::slice::from_ref(term), |_| true) {
            let (argument, is_jump) = match node.kind() {
                Kind::Choice([test, ..]) => (test, true),
                Kind::Call(function, argument)
                    if !matches!(function, Elementary::Sin | Elementary::Cos | Elementary::Exp) =>
                {
                    (argument, false)
                }
                _ => continue,
            };
            let Some((axis, _)) = argument.span().filter(|_| !argument.couples_axes()) else { continue };
            self.factors += 1;
            let argument = on_first_axis(argument);
            let values = argument.values(&self.sides[axis].breakpoints(SCAN_STEPS), 1);
            if is_jump || values.iter().any(|value| (value - values[0]).abs() > STEEP_SPAN / 2.0) {
                steps.entry(axis).or_default().push(argument.exp());
            }
        }
        let mut places = BTreeMap::new();
        for (axis, functions) in steps {
            let side = self.sides[axis];
            let mut inner = Landmarks::find(&functions, side).centres;
            inner.retain(|&centre| side.lower() < centre && centre < side.upper());
            // A lone jump may cut off a sliver at either end.
            let mut between = with_middles([&inner[..], &[side.lower(), side.upper()]].concat());
            between.retain(|&place| side.lower() < place && place < side.upper());
            let middle = between.len() / 2;
            between.rotate_left(middle);
            places.insert(axis, between);
        }
        (!places.is_empty()).then(|| Search { is_partial: false, ..self.combined(&places, 0.0.into()) })
    }

    /// Every combination of one place on each axis. If they are too many, that of the first places and random ones.
    fn combined(&mut self, places: &BTreeMap<usize, Vec<f64>>, shape: Field) -> Search {
        let combinations = places.values().fold(1usize, |count, places| count.saturating_mul(places.len()));
        let is_partial = combinations > MOST_COMBINATIONS;
        let visits = if places.len() < self.sides.len() { STRIP_VISITS } else { 1 };
        let spot = |index: usize| {
            let mut point = random_point(self.sides, false, self.rng);
            let mut digits = index;
            for (&axis, places) in places {
                let choice = if is_partial && index > 0 {
                    self.rng.random_range(0..places.len())
                } else {
                    digits % places.len()
                };
                point[axis] = places[choice];
                digits /= places.len();
            }
            Spot { point, shape: shape.clone(), is_sharp: true }
        };
        Search {
            spots: (0..combinations.saturating_mul(visits).min(MOST_COMBINATIONS)).map(spot).collect(),
            is_partial,
        }
    }
}

impl Humps {
    /// `height` is the logarithm of a factor, on axis 0.
    fn of(height: &Field, side: Interval) -> Self {
        let landmarks = Landmarks::find(&[height.exp()], side);
        let marks = with_middles([landmarks.centres, landmarks.breaks].concat());
        let mut points = with_middles([marks, side.breakpoints(SCAN_STEPS)].concat());
        points.iter_mut().for_each(|point| *point = point.clamp(side.at(MARGIN), side.at(1.0 - MARGIN)));
        let mut heights = height.values(&points, 1);
        heights
            .iter_mut()
            .filter(|height| !height.is_finite())
            .for_each(|height| *height = f64::NEG_INFINITY);

        // A hump is a run of points above half the height of its top.
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| heights[b].total_cmp(&heights[a]));
        let mut humps = Self { places: Vec::new(), share: 1.0 };
        for (rank, &top) in order.iter().enumerate().filter(|(_, top)| heights[**top].is_finite()) {
            let is_high = |k: &usize| heights[*k] > heights[top] - LN_2;
            let first = (0..top).rev().take_while(is_high).last().unwrap_or(top);
            let last = (top..points.len()).take_while(is_high).last().unwrap_or(top);
            if order[..rank].iter().any(|higher| (first..=last).contains(higher)) {
                continue;
            }
            // A wave's crests are all as high, and together they are not thin.
            if heights[top] > heights[order[0]] - LIKE_HEIGHTS {
                let before = if rank == 0 { 0.0 } else { humps.share };
                // It passes half its height about midway to the next point, on each side.
                let [lower, upper] =
                    [[first.saturating_sub(1), first], [last, (last + 1).min(points.len() - 1)]]
                        .map(|[a, b]| points[a].midpoint(points[b]));
                let width = if last > first { upper - lower } else { 0.0 };
                humps.share = before + width / side.length();
            }
            // The middle of a plateau is safer than its edge.
            let middle = (first + last) / 2;
            humps.places.push(points[if heights[middle] == heights[top] { middle } else { top }]);
        }
        humps
    }
}
