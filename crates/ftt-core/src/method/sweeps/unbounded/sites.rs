//! The places on the unbounded axes that a window must cover: where the data are, and where the operator has a well or
//! a break. A solution that is small at the cuts says nothing of those that lie further out.

use std::collections::hash_map::Entry;

use ftt_field::field::{Key, Kind};
use ftt_field::{Field, Result, require};
use rustc_hash::{FxHashMap, FxHashSet};

use super::line::{Line, MOST_LANDMARKS, has_waves, log_size, varying_part};
use crate::problem::{Derivative, Goal, Problem, Symbol};

/// A bump is covered out to where the logarithm of its size has fallen by this: to a twentieth.
const BULK: f64 = 3.0;

/// A further bump of one term counts if the logarithm of its height is within this of the highest's: 1e-13.
const FAINTEST: f64 = 30.0;

/// Waves that are high at one of so many outermost points last to infinity, and their crests are no sites.
const WAVE_POINTS: usize = 8;

/// A well counts if it is deeper than this share of the potential there, which rounding is not.
const LEAST_DEPTH: f64 = 1e-6;

/// A trap is a potential that ends this many times higher than its deepest well is deep.
const TRAP: f64 = 1e6;

/// A sum is also taken term by term, if it has at most so many that couple axes.
const MOST_TERMS: usize = 200;

/// Each round moves a point along every axis in turn.
const ROUNDS: usize = 3;

/// Data in time are looked at after each of so many parts of the run.
const MOMENTS: usize = 8;

/// With parameters they are looked at with all the standard variables at each of these.
const STANDARDS: [f64; 3] = [0.0, -1.0, 1.0];

/// What a formula has along one line.
#[derive(Clone, Default)]
struct Finding {
    /// To be covered.
    places: Vec<f64>,
    /// Where it is most remarkable, unless that is at infinity.
    centre: Option<f64>,
    /// It does not fall toward an infinite end.
    lasts: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Look {
    /// At the logarithm of a size.
    Bumps,
    /// At a potential.
    Wells,
    Breaks,
}

/// The first point on a `way` from a `well` at which the potential is below it. A drift's size is zero at its well only
/// to within the points' spacing, so the barrier sets the margin too.
fn escape(line: &Line, well: usize, mut way: impl Iterator<Item = usize>) -> Option<usize> {
    let (bottom, mut barrier) = (line.values[well], 0.0f64);
    way.find(|&index| {
        let drop = line.values[index] - bottom;
        barrier = if drop.is_finite() { barrier.max(-drop) } else { barrier };
        drop > LEAST_DEPTH * bottom.abs().max(barrier)
    })
}

impl Look {
    fn along(self, function: &Field, ends: [f64; 2]) -> Result<Finding> {
        let line = Line::new(&if self == Self::Wells { -function } else { function.clone() }, ends)?;
        let Some(summit) = line.summit().filter(|_| self != Self::Breaks) else {
            return Ok(Finding { places: line.breaks, ..Finding::default() });
        };
        let (last, top) = (line.points.len() - 1, line.values[summit]);
        let is_far =
            |index: usize| [0, last].into_iter().zip(ends).any(|(at, end)| at == index && end.is_infinite());
        let few = |humps: Vec<usize>| if humps.len() <= MOST_LANDMARKS { humps } else { Vec::new() };
        let mut finding = Finding::default();
        if self == Self::Bumps {
            let is_high = |index: usize| line.values[index] > top - BULK;
            let outermost = 0..WAVE_POINTS.min(last);
            let waves_last = has_waves(function)
                && (is_far(0) && outermost.clone().any(is_high)
                    || is_far(last) && outermost.clone().any(|back| is_high(last - back)));
            if waves_last {
                return Ok(Finding { places: line.breaks, centre: None, lasts: true });
            }
            let humps =
                few(line.humps(|_| BULK)).into_iter().filter(|&hump| line.values[hump] > top - FAINTEST);
            for hump in humps.chain([summit]).filter(|&hump| line.values[hump].is_finite()) {
                let bulk = line.stretch_above(hump, line.values[hump] - BULK);
                finding.places.extend(
                    bulk.into_iter().filter(|_| !bulk.into_iter().any(is_far)).map(|end| line.points[end]),
                );
            }
            finding.lasts = [0, last].into_iter().any(|end| is_far(end) && is_high(end));
            finding.centre = (!finding.lasts && top.is_finite()).then_some(line.points[summit]);
        } else {
            let all = line.humps(|height| LEAST_DEPTH * height.abs() + f64::MIN_POSITIVE.sqrt());
            let deepest = all.iter().copied().max_by(|&a, &b| line.values[a].total_cmp(&line.values[b]));
            // Of a lattice, only the deepest well counts, and only if a trap makes it so.
            let is_trap = |well: usize| {
                [0, last]
                    .into_iter()
                    .filter(|&end| is_far(end))
                    .all(|end| line.values[end] < -TRAP * line.values[well].abs())
            };
            let deepest = deepest.filter(|&well| all.len() <= MOST_LANDMARKS || is_trap(well));
            finding.centre = deepest.map(|well| line.points[well]);
            finding.places.extend(few(all).into_iter().chain(deepest).map(|well| line.points[well]));
            // Beyond a barrier the potential may fall below every well.
            if let Some(well) = deepest {
                let escapes = [escape(&line, well, (0..well).rev()), escape(&line, well, well..=last)];
                finding.places.extend(escapes.into_iter().flatten().map(|index| line.points[index]));
            }
        }
        finding.places.extend(line.breaks);
        Ok(finding)
    }
}

/// For each axis of space.
pub struct Sites {
    /// The least and the greatest place to be covered. On a bounded axis they are its ends.
    pub spans: Vec<[f64; 2]>,
    /// A point of the problem's extent at which its solution should be large.
    pub centre: Vec<f64>,
}

struct Search<'a> {
    problem: &'a Problem,
    places: Vec<Vec<f64>>,
    known: FxHashMap<(Key, Look, [u64; 2]), Finding>,
    seen: FxHashSet<(Key, Look)>,
}

impl Search<'_> {
    /// Moves `point` to where a formula of space is most remarkable, and notes the places on its way. Returns whether
    /// the formula lasts to infinity along some axis.
    fn follow(&mut self, formula: &Field, look: Look, point: &mut [f64]) -> Result<bool> {
        let axes = self.problem.axes();
        let is_coupled = match formula.kind() {
            Kind::Sum(_, terms) => terms.iter().any(|(term, _)| term.couples_axes()),
            _ => formula.couples_axes(),
        };
        let (used, mut lasts) = (formula.axes(), false);
        for _ in 0..if is_coupled && look != Look::Breaks { ROUNDS } else { 1 } {
            let before = point.to_vec();
            lasts = false;
            for &axis in used.iter().filter(|&&axis| axis < axes.dimension()) {
                let (line, ends) = (varying_part(formula, axis, point), axes.ends(axis));
                let key = (line.key(), look, ends.map(f64::to_bits));
                let finding = match self.known.entry(key) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => place.insert(look.along(&line, ends)?),
                };
                self.places[axis].extend(&finding.places);
                point[axis] = finding.centre.unwrap_or(point[axis]);
                lasts |= finding.lasts;
            }
            if before == point {
                break;
            }
        }
        Ok(lasts)
    }

    /// The formula of space alone, at some times and some values of the parameters.
    fn variants(&self, formula: &Field) -> Vec<Field> {
        let (problem, axes) = (self.problem, self.problem.axes());
        if formula.span().is_none_or(|(_, last)| last < axes.dimension()) {
            return vec![formula.clone()];
        }
        let times = problem.time().map_or(vec![0.0], |time| time.interval().breakpoints(MOMENTS));
        let standards = &STANDARDS[..if axes.has_parameters() { STANDARDS.len() } else { 1 }];
        let variant = |(time, standard): (f64, f64)| {
            formula.substitute(&|coordinate| match coordinate {
                _ if coordinate < axes.dimension() => ftt_field::x(coordinate),
                _ if coordinate < problem.dimension() => standard.into(),
                _ if coordinate == problem.dimension() => time.into(),
                // It stands for u, or for an integral.
                _ => 1.0.into(),
            })
        };
        let pairs = times.iter().flat_map(|&time| standards.iter().map(move |&standard| (time, standard)));
        pairs.map(variant).collect()
    }

    /// The bumps of a formula, and of each of its terms. Returns where the whole is largest, if it falls all round.
    fn bumps(&mut self, formula: &Field, start: &[f64]) -> Result<Option<Vec<f64>>> {
        let terms = match formula.split_scale().1.kind() {
            Kind::Sum(_, terms)
                if terms.iter().filter(|term| term.0.couples_axes()).count() <= MOST_TERMS =>
            {
                terms.clone()
            }
            _ => Vec::new(),
        };
        let mut from = start.to_vec();
        for (term, _) in terms {
            let mut point = start.to_vec();
            if self.seen.insert((term.key(), Look::Bumps))
                && !self.follow(&log_size(&term), Look::Bumps, &mut point)?
            {
                from = if formula.at(&point).abs() > formula.at(&from).abs() { point } else { from };
            }
        }
        let lasts = self.follow(&log_size(formula), Look::Bumps, &mut from)?;
        Ok((!lasts).then_some(from))
    }
}

impl Sites {
    pub fn find(problem: &Problem) -> Result<Self> {
        let axes = problem.axes();
        let faces = |axis: usize| axes.ends(axis).into_iter().filter(|end| end.is_finite()).collect();
        let places = (0..axes.dimension()).map(faces).collect();
        let mut search = Search { problem, places, known: FxHashMap::default(), seen: FxHashSet::default() };
        // Off the middle, where a pole or a node is likeliest.
        let start: Vec<f64> = problem.extent().sides().iter().map(|side| side.at(0.53)).collect();
        let mut centre = start.clone();
        for formula in problem.fields().iter().flat_map(|field| search.variants(field)).collect::<Vec<_>>() {
            if search.seen.insert((formula.key(), Look::Breaks)) {
                search.bumps(&formula, &start)?;
            }
        }
        for potential in
            potentials(problem).iter().flat_map(|field| search.variants(field)).collect::<Vec<_>>()
        {
            if search.seen.insert((potential.key(), Look::Wells)) {
                search.follow(&potential, Look::Wells, &mut centre)?;
            }
        }
        if let Goal::Source(data) | Goal::Approximate(data) = problem.goal() {
            centre = search.bumps(&search.variants(data)[0], &centre)?.unwrap_or(centre);
        }
        if let Some(time) = problem.time() {
            let data = search.variants(&time.values()[0]).swap_remove(0);
            let largest = search.bumps(&data, &centre)?;
            let used = data.axes();
            let is_level = |axis: usize| {
                axes.charts()[axis].open_ends().contains(&true) && used.binary_search(&axis).is_err()
            };
            require!(
                data.is_zero() || largest.is_some() && !(0..axes.dimension()).any(is_level),
                "the starting data do not tend to zero at infinity, as u must on an unbounded axis. Give that axis finite \
                 ends, or subtract from u a function that has its limits"
            );
            centre = largest.unwrap_or(centre);
        }
        for (_, symbol) in problem.outputs().iter().flat_map(|outputs| outputs.symbols()) {
            match symbol {
                Symbol::At(_, point) => {
                    search.places.iter_mut().zip(point).for_each(|(places, &x)| places.push(x))
                }
                Symbol::Integral(formula) => {
                    let formula = search.variants(formula).swap_remove(0);
                    search.follow(&formula, Look::Breaks, &mut centre.clone())?;
                    search.bumps(&formula, &centre)?;
                }
                Symbol::Unknown(_) => {}
            }
        }
        let span = |(axis, places): (usize, &Vec<f64>)| {
            let [least, most] =
                [f64::min, f64::max].map(|pick| places.iter().copied().reduce(pick).unwrap_or(0.0));
            let ends = axes.ends(axis);
            [
                if ends[0].is_finite() { ends[0] } else { least },
                if ends[1].is_finite() { ends[1] } else { most },
            ]
        };
        Ok(Self { spans: search.places.iter().enumerate().map(span).collect(), centre })
    }
}

/// Formulas whose minima attract the solution: the reaction, and the size of each drift.
fn potentials(problem: &Problem) -> Vec<Field> {
    let mut reactions = Vec::new();
    let mut drifts = vec![Vec::new(); problem.axes().dimension()];
    for (coefficient, derivative) in problem.operator().leading_terms() {
        match derivative {
            Derivative::Value => reactions.push(coefficient.clone()),
            Derivative::First(axis) if axis < drifts.len() => drifts[axis].push(coefficient.clone()),
            _ => {}
        }
    }
    let weight = match problem.goal() {
        Goal::Eigenpairs { weight, .. } | Goal::HighestEigenpairs { weight, .. } => weight.clone(),
        _ => 1.0.into(),
    };
    let speeds = drifts.into_iter().map(|drift| Field::sum(drift).pow(2.0));
    [Field::sum(speeds), Field::sum(reactions) / weight].into()
}
