//! Formulas along one unbounded axis, looked at on every scale.

use ftt_field::field::{Elementary, Kind};
use ftt_field::separate::Landmarks;
use ftt_field::{Field, Result, x};
use quad::Interval;

/// Distances from these up are looked at: from a nucleus in metres to a light-week.
const NEAREST: f64 = 1e-16;
pub const FARTHEST: f64 = 1e14;

/// Each distance is this many times the one before. No round number, so that they miss poles.
const RATIO: f64 = 1.13;

/// A point's neighbourhood is looked at down to this share of its coordinate, where its digits end.
const LAST_DIGITS: f64 = 1e-9;

/// An argument with more landmarks than this oscillates, and has none that matters by itself.
pub const MOST_LANDMARKS: usize = 32;

/// The logarithm of a formula's size where it is switched off, less the distance from the switch.
const SWITCHED_OFF: f64 = -1e6;

/// Distances on every scale, in order.
pub fn distances(from: f64) -> impl Iterator<Item = f64> {
    let first = NEAREST.max(LAST_DIGITS * from.abs());
    std::iter::successors(Some(first), |distance| Some(distance * RATIO))
        .take_while(|&distance| distance < FARTHEST)
}

/// The logarithm of a formula's size. It stays finite, and leads the way, where the formula itself underflows.
pub fn log_size(formula: &Field) -> Field {
    match formula.kind() {
        Kind::Sum(..)
            if let (scale, bare) = formula.split_scale()
                && bare != formula =>
        {
            scale.abs().ln() + log_size(bare)
        }
        Kind::Product(factors) => {
            Field::sum(factors.iter().map(|(base, exponent)| *exponent * log_size(base)))
        }
        Kind::Call(Elementary::Exp, exponent) => exponent.clone(),
        // Far out the points fall at random on a wave, and would show humps that are none. So it counts by its envelope.
        Kind::Call(Elementary::Cos, _) => 0.0.into(),
        Kind::Call(Elementary::Sin, angle) => {
            let size = log_size(angle);
            size.if_negative(size.clone(), 0.0)
        }
        Kind::Call(Elementary::Sech, angle) => -log_size(&angle.cosh()),
        Kind::Call(Elementary::Cosh, angle) => angle.abs() + ((-2.0 * angle.abs()).exp().ln_1p() - 2f64.ln()),
        Kind::Choice([test, then, otherwise]) if then.is_zero() || otherwise.is_zero() => {
            let branch =
                |branch: &Field| if branch.is_zero() { SWITCHED_OFF - test.abs() } else { log_size(branch) };
            test.if_negative(branch(then), branch(otherwise))
        }
        _ => (formula * formula).ln() / 2.0,
    }
}

pub fn has_waves(formula: &Field) -> bool {
    let is_wave = |node: &Field| matches!(node.kind(), Kind::Call(Elementary::Sin | Elementary::Cos, _));
    Field::nodes(std::slice::from_ref(formula), |_| true).iter().any(is_wave)
}

/// A sum's terms that depend on `axis`, along it through `point`, as a function of axis 0.
pub fn varying_part(formula: &Field, axis: usize, point: &[f64]) -> Field {
    let Kind::Sum(_, terms) = formula.kind() else { return formula.fibre(axis, point) };
    let terms = terms.iter().filter(|(term, _)| term.may_depend_on(axis));
    Field::sum(terms.map(|(term, factor)| *factor * term.fibre(axis, point)))
}

/// A function of axis 0 at points that crowd toward its landmarks, in order. Where it is NaN there is no point.
pub struct Line {
    pub points: Vec<f64>,
    pub values: Vec<f64>,
    /// Its jumps and kinks, if it has only a few.
    pub breaks: Vec<f64>,
}

impl Line {
    /// `ends` may be infinite.
    pub fn new(function: &Field, ends: [f64; 2]) -> Result<Self> {
        let origin = ends.into_iter().find(|end| end.is_finite()).unwrap_or(0.0);
        let unit = NEAREST.max(LAST_DIGITS * origin.abs());
        let [lower, upper] = ends.map(|end| ((end - origin).clamp(-FARTHEST, FARTHEST) / unit).asinh());
        let stretched = function.substitute(&|_| origin + unit * x(0).sinh());
        let Landmarks { breaks, centres, .. } = Landmarks::find(&[stretched], Interval::new(lower, upper)?);
        let inside = |landmarks: Vec<f64>| {
            let landmarks = landmarks.into_iter().filter(|&landmark| lower < landmark && landmark < upper);
            let positions: Vec<f64> = landmarks.map(|landmark| origin + unit * landmark.sinh()).collect();
            if positions.len() <= MOST_LANDMARKS { positions } else { Vec::new() }
        };
        let (breaks, mut centres) = (inside(breaks), inside(centres));
        centres.extend(breaks.iter().chain([&origin]));
        let around = |&centre: &f64| distances(centre).flat_map(move |gap| [centre - gap, centre + gap]);
        let mut points: Vec<f64> =
            centres.iter().flat_map(around).filter(|x| ends[0] < *x && *x < ends[1]).collect();
        points.sort_by(f64::total_cmp);
        points.dedup();
        let values = function.values(&points, 1);
        let (points, values) = points.into_iter().zip(values).filter(|(_, value)| !value.is_nan()).unzip();
        Ok(Self { points, values, breaks })
    }

    /// The first point at which it is highest.
    pub fn summit(&self) -> Option<usize> {
        (0..self.values.len()).rev().max_by(|&a, &b| self.values[a].total_cmp(&self.values[b]))
    }

    /// The points that are higher than the nearest dips on both sides by more than `rise` gives for their height.
    pub fn humps(&self, rise: impl Fn(f64) -> f64) -> Vec<usize> {
        let values = &self.values;
        let (mut humps, mut extreme, mut is_rising) = (Vec::new(), 0, false);
        for (index, &value) in values.iter().enumerate() {
            let step = if is_rising { value - values[extreme] } else { values[extreme] - value };
            if step > 0.0 {
                extreme = index;
            } else if -step > rise(if is_rising { values[extreme] } else { value }) {
                humps.extend(is_rising.then_some(extreme));
                (extreme, is_rising) = (index, !is_rising);
            }
        }
        humps
    }

    /// The points round one at which the function stays above `floor`, as the first and the last.
    pub fn stretch_above(&self, index: usize, floor: f64) -> [usize; 2] {
        let below = |&index: &usize| self.values[index] < floor;
        [
            (0..index).rfind(below).map_or(0, |first| first + 1),
            (index..self.values.len()).find(below).map_or(self.values.len(), |last| last.max(index + 1)) - 1,
        ]
    }
}
