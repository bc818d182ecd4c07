//! About how far the solution reaches beyond the sites, from the operator's coefficients. It is a first guess, which
//! the solves correct.

use ftt_field::Field;
use ftt_field::field::Program;
use quad::Side;

use super::line::{FARTHEST, distances, varying_part};
use super::sites::Sites;
use crate::problem::{Derivative, Goal, Problem};

/// A potential or a drift has stopped the solution where it outweighs the diffusion so many times. For the harmonic
/// oscillator that is 3 lengths out.
const STOPPED: f64 = 60.0;

/// Where nothing stops it, its scale is a few times the distance at which they are first felt.
const FELT: f64 = 0.5;
const FELT_SCALES: f64 = 4.0;

/// A potential that changes by less than this share of itself is level. Far enough out, even its rounding would
/// outweigh the diffusion.
const LEVEL: f64 = 1e-10;

/// Sites closer than this are one point, found twice.
const ONE_POINT: f64 = 1e-14;

/// Diffusion spreads data by the root of this times its coefficient and the time: five deviations.
const SPREAD: f64 = 50.0;

/// A window is wider than a wave or a drift travels by this factor.
const TRAVEL: f64 = 1.3;

/// A potential that is this many times an eigenvalue below it has no bottom. It is looked at in so many far places.
const BOTTOMLESS: f64 = 1e6;
const FAR_PLACES: u8 = 12;

/// The coefficients that act along each axis: the diffusion and the drift.
pub struct Reach<'a> {
    problem: &'a Problem,
    sites: &'a Sites,
    along: Vec<[Vec<Field>; 2]>,
    reaction: Field,
}

impl<'a> Reach<'a> {
    pub fn new(problem: &'a Problem, sites: &'a Sites) -> Self {
        let mut along = vec![[Vec::new(), Vec::new()]; sites.spans.len()];
        let mut reactions = Vec::new();
        for (coefficient, derivative) in problem.operator().leading_terms() {
            match derivative {
                Derivative::Value => reactions.push(coefficient.clone()),
                Derivative::Second(i, j) if i == j && i < along.len() => along[i][0].push(-coefficient),
                Derivative::First(axis) if axis < along.len() => along[axis][1].push(coefficient.clone()),
                _ => {}
            }
        }
        Self { problem, sites, along, reaction: Field::sum(reactions) }
    }

    /// Whether an eigenproblem's potential ends below `level` toward some infinity, so that a wave can leave there.
    pub fn ends_below(&self, level: f64) -> bool {
        let (problem, axes) = (self.problem, self.problem.axes());
        let is_uniform = self.along.iter().all(|[diffusion, drift]| {
            drift.is_empty() && diffusion.iter().all(|part| part.constant().is_some())
        });
        let (Goal::Eigenpairs { weight, .. } | Goal::HighestEigenpairs { weight, .. }) = problem.goal()
        else {
            return false;
        };
        let Some(weight) = weight.constant().filter(|_| is_uniform) else { return false };
        // With more axes, a wave needs energy to stay in its channel too.
        let bar = if axes.dimension() == 1 { level } else { level - BOTTOMLESS * level.abs() };
        let is_below = |(axis, side): (usize, Side)| {
            let far = |distance: f64| {
                let mut point = self.sites.centre.clone();
                point[axis] += side.normal() * distance;
                self.reaction.at(&point) / weight < bar
            };
            // Several places, since a lattice is below it only in some.
            axes.ends(axis)[side as usize].is_infinite()
                && (1..=FAR_PLACES).all(|place| far(FARTHEST / f64::from(place)))
        };
        problem.ends().into_iter().any(is_below)
    }

    /// The distance beyond one end of an axis's span.
    pub fn beyond(&self, axis: usize, side: Side) -> f64 {
        let [lower, upper] = self.sites.spans[axis];
        let edge = if side == Side::Lower { lower } else { upper };
        let width = Some(upper - lower).filter(|&width| width > ONE_POINT).unwrap_or(0.0);
        let by_formulas = || {
            let scale = self
                .by_operator(axis, side, edge, FELT)
                .map_or(width, |scale| width.max(FELT_SCALES * scale));
            [scale, edge.abs(), 1.0].into_iter().find(|&scale| scale > ONE_POINT).unwrap_or(1.0)
        };
        self.by_operator(axis, side, edge, STOPPED).unwrap_or_else(|| 2.0 * by_formulas()).max(width / 2.0)
    }

    /// Where the other terms come to outweigh the diffusion by this `factor`, or the run ends.
    fn by_operator(&self, axis: usize, side: Side, edge: f64, factor: f64) -> Option<f64> {
        let problem = self.problem;
        let inertia = problem.time().map_or(1.0.into(), |_| problem.operator().inertia().abs());
        let [diffusion, drift] = self.along[axis].clone().map(Field::sum);
        let mut lines = [diffusion, side.normal() * drift, self.reaction.clone(), inertia]
            .map(|field| field.fibre(axis, &self.sites.centre))
            .to_vec();
        // The other axes' terms may be at a pole, and would drown the potential's rise.
        lines.push(varying_part(&self.reaction, axis, &self.sites.centre));
        let gaps: Vec<f64> = distances(edge).collect();
        let at = |share: f64| {
            Program::new(&lines)
                .run(&gaps.iter().map(|gap| edge + side.normal() * share * gap).collect::<Vec<_>>(), 1)
        };
        let (far, halfway) = (at(1.0), at(0.5));
        let is_eigen = matches!(problem.goal(), Goal::Eigenpairs { .. } | Goal::HighestEigenpairs { .. });
        let mut elapsed = 0.0;
        let is_reached = |&index: &usize| {
            let [diffusion, outflow, reaction, inertia, own] = [0, 1, 2, 3, 4].map(|row| far[(row, index)]);
            let (gap, rise) = (gaps[index], own - halfway[(4, index)]);
            let rise = if rise.abs() < LEVEL * own.abs() { 0.0 } else { rise };
            let Some(time) = problem.time() else {
                let height = if is_eigen { rise.abs() } else { rise.abs().max(reaction) };
                return (height * gap + outflow.abs()) * gap > factor * diffusion;
            };
            let speed = match time.order() {
                1 => (TRAVEL * outflow.max(0.0) + SPREAD / 2.0 * diffusion / gap) / inertia,
                _ => TRAVEL * (diffusion / inertia).sqrt(),
            };
            elapsed += (gap - index.checked_sub(1).map_or(0.0, |before| gaps[before])) / speed;
            let is_held =
                time.order() == 1 && (rise.max(0.0) * gap + (-outflow).max(0.0)) * gap > factor * diffusion;
            is_held || elapsed > time.interval().length()
        };
        // A pole outweighs it at every distance, and sets no scale.
        (0..gaps.len()).find(is_reached).filter(|&index| index > 0).map(|index| gaps[index])
    }
}
