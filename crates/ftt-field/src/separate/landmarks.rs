//! Where a formula can do something sudden. Samples alone miss a peak that falls between them, but the
//! peak sits where the argument of some function has a root or an extremum, and arguments are tame.

use quad::Interval;

use super::jumps::{is_code, jumps, scan};
use crate::field::{Elementary, Field, Kind, Opaque, Program};

/// The steps in which an argument is scanned. Chosen by trial.
const SCAN_POINTS: usize = 1024;

/// So many arguments are evaluated together, and share their parts. Their values stay in cache.
const BATCH: usize = 24;

/// An argument with more landmarks than this oscillates, and samples see that. Chosen by trial.
const MOST_CENTRES: usize = 64;

/// Bounds the probes that all the arguments together call for.
const MOST_CENTRES_IN_ALL: usize = 4 * MOST_CENTRES;

/// Centres within this share of the axis are one: an extremum is found to about half of f64's digits.
const SAME_CENTRE: f64 = 1e-9;

/// A relative step below this is rounding, and no sign of a turn. Chosen by trial.
const FLAT: f64 = 1e-13;

/// Each probe is this much nearer its centre than the last. No round number, so that probes miss breakpoints.
const PROBE_RATIO: f64 = 0.37;

/// The powers of the ratio that are probed: from a seventh of the axis to 3e-13 of it.
const PROBE_LEVELS: std::ops::Range<i32> = 2..30;

/// Points are within rounding of each other at these shares of the axis and of their size: a few ulps.
const AXIS_ROUNDING: f64 = 1e-15;
const POINT_ROUNDING: f64 = 2e-15;

/// More halvings than f64 has bits, for a root near zero.
const BISECTIONS: usize = 80;

/// Each step of the search for a minimum keeps 9/16 of the bracket, so these leave 1e-14 of it.
const MINIMUM_STEPS: usize = 56;

#[derive(Clone, Debug, Default)]
pub struct Landmarks {
    /// Jumps and kinks.
    pub breaks: Vec<f64>,
    /// Where a peak, a layer or a singularity may be; the interval's ends among them.
    pub centres: Vec<f64>,
    /// Where code may show something that falls between a rule's nodes, in order.
    pub checks: Vec<f64>,
}

/// The argument whose roots and extrema matter to `node`.
pub(crate) fn sensitive_arguments(node: &Field) -> Vec<Field> {
    match node.kind() {
        Kind::Call(Elementary::Sin | Elementary::Cos, _) => Vec::new(),
        Kind::Call(Elementary::Tan, argument) => vec![argument.cos()],
        Kind::Call(_, argument) | Kind::Choice([argument, ..]) => vec![argument.clone()],
        Kind::Product(factors) => {
            factors.iter().filter(|(_, n)| *n != 1.0).map(|(base, _)| base.clone()).collect()
        }
        _ => Vec::new(),
    }
}

impl Landmarks {
    /// `functions` depend on axis 0 alone.
    pub fn find(functions: &[Field], interval: Interval) -> Self {
        let mut found = Self { centres: vec![interval.lower(), interval.upper()], ..Self::default() };
        let mut scanned = rustc_hash::FxHashSet::default();
        let mut arguments = Vec::new();
        // Operands come first, so an inner landmark is among the points that scan an outer argument.
        for node in Field::nodes(functions, |_| true) {
            if let Kind::Opaque(_, Opaque::Table(table), _) = node.kind() {
                found.breaks.extend(table.0.breakpoints());
            }
            // A function of several axes goes to cross approximation, whose fibres are too many to scan.
            if is_code(&node) && matches!(node.kind(), Kind::Opaque(.., arguments) if arguments.len() == 1) {
                found.checks = scan(interval);
                found.breaks.extend(jumps(&node, found.checks.clone(), 0.0));
            }
            let is_choice = matches!(node.kind(), Kind::Choice(_));
            let fresh =
                sensitive_arguments(&node).into_iter().filter(|a| scanned.insert((a.key(), is_choice)));
            arguments.extend(fresh.map(|argument| (argument, is_choice)));
        }
        let grid = interval.breakpoints(SCAN_POINTS);
        let mut scan = Scan { points: Vec::new(), values: Vec::new(), interval };
        for batch in arguments.chunks(BATCH) {
            let fields: Vec<Field> = batch.iter().map(|(argument, _)| argument.clone()).collect();
            let on_grid = Program::new(&fields).run(&grid, 1);
            for (row, (argument, is_choice)) in batch.iter().enumerate() {
                let has_inner_centres = found.centres.len() > 2;
                if !has_inner_centres && is_uneventful(on_grid.row(row)) {
                    continue;
                }
                scan.points.clone_from(&grid);
                on_grid.row(row).clone_into(&mut scan.values);
                let (roots, extrema) = scan.events(argument, &found.centres);
                if *is_choice {
                    found.breaks.extend(&roots);
                }
                if (1..=MOST_CENTRES).contains(&(roots.len() + extrema.len()))
                    && found.centres.len() <= MOST_CENTRES_IN_ALL
                {
                    found.centres.extend(roots.into_iter().chain(extrema));
                    tidy(&mut found.centres, interval, SAME_CENTRE);
                }
            }
        }
        tidy(&mut found.breaks, interval, 0.0);
        found
    }

    /// Points that close in on each centre from both sides, with their distances from it.
    pub fn probes(&self, interval: Interval) -> Vec<(f64, f64)> {
        let distances = || PROBE_LEVELS.map(|level| interval.length() * PROBE_RATIO.powi(level));
        let around =
            |&centre: &f64| distances().flat_map(move |gap| [(centre - gap, gap), (centre + gap, gap)]);
        let mut probes: Vec<_> =
            self.centres.iter().flat_map(around).filter(|&(x, _)| interval.contains(x)).collect();
        probes.sort_by(|a, b| a.0.total_cmp(&b.0));
        probes
    }
}

/// An argument's values at increasing points.
struct Scan {
    points: Vec<f64>,
    values: Vec<f64>,
    interval: Interval,
}

impl Scan {
    /// The roots of `argument`, and the places where it turns. It is looked at in the `centres` too.
    fn events(&mut self, argument: &Field, centres: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let program = Program::new(std::slice::from_ref(argument));
        let at = |x: f64| program.run(&[x], 1)[(0, 0)];
        self.insert(centres, &program);
        if is_uneventful(&self.values) {
            return Default::default();
        }
        let Self { points, values, .. } = &self;
        let turns = (1..points.len() - 1).filter(|&k| {
            let (before, after) = (values[k] - values[k - 1], values[k + 1] - values[k]);
            before.abs() > FLAT * values[k].abs() && (before * after < 0.0 || after == 0.0)
        });
        let turn = |k: usize| {
            let sign = (values[k - 1] - values[k]).signum();
            let lower_is_less = |pair: [f64; 2]| {
                let heights = program.run(&pair, 1);
                sign * heights[(0, 0)] < sign * heights[(0, 1)]
            };
            minimum(lower_is_less, points[k - 1], points[k + 1])
        };
        let extrema: Vec<f64> = turns.take(2 * MOST_CENTRES).map(turn).collect();
        self.insert(&extrema, &program);
        let Self { points, values, .. } = &self;
        let changes = (1..points.len()).filter(|&k| (values[k - 1] < 0.0) != (values[k] < 0.0));
        (changes.map(|k| root(at, points[k - 1], points[k])).collect(), extrema)
    }

    /// Adds those of a few `others` that are not within rounding of a point.
    fn insert(&mut self, others: &[f64], program: &Program) {
        let interval = self.interval;
        let inner = |other: &&f64| interval.lower() < **other && **other < interval.upper();
        let others: Vec<f64> = others.iter().filter(inner).copied().collect();
        for (&other, value) in others.iter().zip(program.run(&others, 1).into_data()) {
            let at = self.points.partition_point(|&point| point < other);
            let neighbours = &self.points[at.saturating_sub(1)..self.points.len().min(at + 1)];
            if !neighbours.iter().any(|&point| is_near(point, other, interval, 0.0)) {
                self.points.insert(at, other);
                self.values.insert(at, value);
            }
        }
    }
}

/// Whether the values keep one sign and one direction, as most arguments' do.
fn is_uneventful(values: &[f64]) -> bool {
    let (first, last) = (values[0], values[values.len() - 1]);
    let steady = ftt_dense::vectorised(
        #[inline(always)]
        || values.iter().zip(&values[1..]).filter(|(a, b)| (*b - *a) * (last - first) > 0.0).count(),
    );
    steady == values.len() - 1 && (first < 0.0) == (last < 0.0)
}

fn is_near(a: f64, b: f64, interval: Interval, gap: f64) -> bool {
    (a - b).abs() <= gap.max(AXIS_ROUNDING) * interval.length() + POINT_ROUNDING * a.abs()
}

/// Sorts, and merges points that are within `gap` of the length or within rounding of each other.
pub(super) fn tidy(points: &mut Vec<f64>, interval: Interval, gap: f64) {
    let near = |a: f64, b: f64| is_near(a, b, interval, gap);
    for point in points.iter_mut() {
        *point =
            [interval.lower(), interval.upper()].into_iter().find(|&end| near(end, *point)).unwrap_or(*point);
    }
    points.retain(|&point| interval.contains(point));
    points.sort_by(f64::total_cmp);
    points.dedup_by(|next, kept| near(*next, *kept));
}

/// Bisects to neighbouring floats, and returns the one at which `function` is not negative.
fn root(function: impl Fn(f64) -> f64, lower: f64, upper: f64) -> f64 {
    let (mut negative, mut other) = if function(lower) < 0.0 { (lower, upper) } else { (upper, lower) };
    for _ in 0..BISECTIONS {
        let middle = (negative + other) / 2.0;
        if middle == negative || middle == other {
            break;
        }
        if function(middle) < 0.0 { negative = middle } else { other = middle }
    }
    other
}

/// Dichotomous search, which asks whether the function is less at the lower of two points.
fn minimum(lower_is_less: impl Fn([f64; 2]) -> bool, mut lower: f64, mut upper: f64) -> f64 {
    for _ in 0..MINIMUM_STEPS {
        let (middle, nudge) = ((lower + upper) / 2.0, (upper - lower) / 16.0);
        if lower_is_less([middle - nudge, middle + nudge]) {
            upper = middle + nudge
        } else {
            lower = middle - nudge
        }
    }
    (lower + upper) / 2.0
}
