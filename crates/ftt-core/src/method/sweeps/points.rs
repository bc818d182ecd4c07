//! Checks a solution at the spots of its data, and doubts its values round those that it has lost.
//!
//! A formula can be compared. For an equation the residual shows a lost bump, and the operator's coefficients there
//! say roughly how much that changes the solution, and how far.

use ftt_field::Field;
use ftt_field::expansion::Expansion;
use ftt_field::field::Program;
use ftt_field::separate::{Search, Spot, search};
use ftt_field::survey::{Defect, Response, Tail, survey};
use quad::{Face, Side};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::problem::{Condition, Derivative, Goal, Problem};

/// Diffusion leaves up to this many times `width² / a` of a source: 2 for a Gaussian in three dimensions.
const DIFFUSION_GAIN: f64 = 3.0;

/// A bump is narrow along an axis if its half-width is below this share of the side. Chosen by trial.
const NARROW: f64 = 0.1;

/// The step of a mixed derivative's finite difference, as a share of a side. Far below the narrowest features.
const DIFFERENCE: f64 = 1e-8;

/// A bump of boundary data does not reach a face where the logarithm of its size has fallen by this: 13 digits.
const OUT_OF_REACH: f64 = 30.0;

/// Where a problem's formula, source or boundary data have peaks, patches or strips.
pub struct Spots<'a> {
    problem: &'a Problem,
    inside: Option<Search>,
    /// For each distinct formula of the boundary data that has some.
    on_faces: Vec<(&'a Field, Search)>,
}

fn data_on(problem: &Problem, axis: usize, side: Side) -> Option<&Field> {
    problem.condition(axis, side).fields().pop()
}

impl<'a> Spots<'a> {
    pub fn find(problem: &'a Problem) -> Self {
        let spots_of =
            |field: &Field| search(field, problem.domain().sides(), &mut ChaCha8Rng::seed_from_u64(0));
        let sharp_spots_of = |field: &Field| {
            let mut found = spots_of(field);
            found.spots.retain(|spot| spot.is_sharp);
            found
        };
        let mut on_faces: Vec<(&Field, Search)> = Vec::new();
        let inside = match problem.goal() {
            Goal::Approximate(target) => Some(spots_of(target)),
            Goal::Source(source) => {
                let faces = (0..problem.dimension()).flat_map(|axis| Side::BOTH.map(|side| (axis, side)));
                for data in faces.filter_map(|(axis, side)| data_on(problem, axis, side)) {
                    if on_faces.iter().all(|(known, _)| *known != data) {
                        on_faces.push((data, sharp_spots_of(data)));
                    }
                }
                on_faces.retain(|(_, found)| !found.spots.is_empty());
                Some(sharp_spots_of(source)).filter(|found| !found.spots.is_empty())
            }
            _ => None,
        };
        Self { problem, inside, on_faces }
    }

    /// `[point][axis]`
    pub fn points(&self) -> Vec<f64> {
        let searches = self.inside.iter().chain(self.on_faces.iter().map(|(_, found)| found));
        searches.flat_map(|found| &found.spots).flat_map(|spot| &spot.point).copied().collect()
    }

    pub fn add_doubts(&self, expansion: &mut Expansion, tolerance: f64) {
        let problem = self.problem;
        let domain = problem.domain();
        let source = match (problem.goal(), &self.inside) {
            (Goal::Approximate(target), Some(found)) => {
                return survey(expansion, domain, tolerance, found, target);
            }
            (Goal::Source(source), _) if self.inside.is_some() || !self.on_faces.is_empty() => source,
            _ => return,
        };
        let residual = Residual::new(problem, source, tolerance);
        if let Some(found) = &self.inside {
            survey(expansion, domain, tolerance, found, &residual);
        }
        if self.on_faces.is_empty() {
            return;
        }
        for face in domain.faces() {
            let data = data_on(problem, face.axis, face.side);
            if let Some((_, found)) = self.on_faces.iter().find(|(known, _)| Some(*known) == data) {
                let spots = found.spots.iter().filter_map(|spot| on_face(spot, &face)).collect();
                let mismatch = Mismatch { inside: &residual, face: &face };
                survey(
                    expansion,
                    domain,
                    tolerance,
                    &Search { spots, is_partial: found.is_partial },
                    &mismatch,
                );
            }
        }
    }
}

fn on_face(spot: &Spot, face: &Face) -> Option<Spot> {
    let mut point = spot.point.clone();
    point[face.axis] = face.position();
    let is_lost = spot.shape.at(&point) < spot.shape.at(&spot.point) - OUT_OF_REACH;
    (!is_lost).then(|| Spot { point, ..spot.clone() })
}

/// `f − L u`
struct Residual<'a> {
    problem: &'a Problem,
    source: &'a Field,
    derivatives: Vec<Derivative>,
    coefficients: Program,
    tolerance: f64,
}

/// The sizes of the operator's coefficients at a point.
struct Local {
    diffusion: Vec<f64>,
    drift: Vec<f64>,
    /// Only one that damps.
    reaction: f64,
}

impl Local {
    /// The distance over which the reaction damps a disturbance by e.
    fn damping_length(&self, axis: usize) -> f64 {
        if self.reaction == 0.0 {
            return f64::INFINITY;
        }
        (self.diffusion[axis] / self.reaction).sqrt() + self.drift[axis] / self.reaction
    }

    /// A drift that outruns diffusion over the `width` carries a disturbance along undiminished.
    fn tail(&self, axis: usize, width: f64, power: usize) -> Tail {
        let is_carried = self.drift[axis] * width > self.diffusion[axis];
        Tail {
            width,
            power: if is_carried { 0.0 } else { power.max(1) as f64 },
            length: self.damping_length(axis),
        }
    }
}

impl<'a> Residual<'a> {
    fn new(problem: &'a Problem, source: &'a Field, tolerance: f64) -> Self {
        // A coefficient that jumps has no derivative, and is mostly constant between its jumps.
        let leading = || {
            problem
                .operator()
                .leading_terms()
                .map(|(coefficient, derivative)| (coefficient.clone(), derivative))
                .collect()
        };
        let (coefficients, derivatives): (Vec<Field>, _) =
            problem.operator().terms().unwrap_or_else(|_| leading()).into_iter().unzip();
        Self { problem, source, derivatives, coefficients: Program::new(&coefficients), tolerance }
    }

    fn local(&self, point: &[f64]) -> Local {
        let mut local =
            Local { diffusion: vec![0.0; point.len()], drift: vec![0.0; point.len()], reaction: 0.0 };
        for (derivative, value) in
            self.derivatives.iter().zip(self.coefficients.run(point, point.len()).data())
        {
            match *derivative {
                Derivative::Value => local.reaction += value,
                Derivative::First(axis) => local.drift[axis] += value,
                Derivative::Second(i, j) if i == j => local.diffusion[i] -= value,
                Derivative::Second(..) => {}
            }
        }
        local.reaction = (local.reaction * local.diffusion.iter().sum::<f64>().signum()).max(0.0);
        local.diffusion.iter_mut().chain(&mut local.drift).for_each(|value| *value = value.abs());
        local
    }

    fn narrow_axes(&self, widths: &[f64]) -> usize {
        widths
            .iter()
            .zip(self.problem.domain().sides())
            .filter(|(width, side)| **width < NARROW * side.length())
            .count()
    }

    /// `[point][axis]` of the derivative of the gradient along `axis`.
    fn mixed(&self, expansion: &Expansion, points: &[f64], axis: usize) -> Vec<f64> {
        let dimension = self.problem.dimension();
        let step = DIFFERENCE * self.problem.domain().sides()[axis].length();
        let [below, above] = [-step, step].map(|step| {
            let mut moved = points.to_vec();
            moved.chunks_mut(dimension).for_each(|point| point[axis] += step);
            expansion.derivatives(&moved, 1)
        });
        above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * step)).collect()
    }
}

impl Defect for Residual<'_> {
    fn at(&self, expansion: &Expansion, points: &[f64]) -> Vec<f64> {
        let dimension = self.problem.dimension();
        let first = expansion.evaluate(points, true);
        let second = expansion.derivatives(points, 2);
        let mut mixed = vec![None; dimension];
        let coefficients = self.coefficients.run(points, dimension);
        let mut residuals = self.source.values(points, dimension);
        for (row, &derivative) in self.derivatives.iter().enumerate() {
            for (p, residual) in residuals.iter_mut().enumerate() {
                let of_solution = match derivative {
                    Derivative::Value => first.values[p].value,
                    Derivative::First(axis) => first.gradients[p * dimension + axis],
                    Derivative::Second(i, j) if i == j => second[p * dimension + i],
                    Derivative::Second(i, j) => {
                        mixed[i].get_or_insert_with(|| self.mixed(expansion, points, i))[p * dimension + j]
                    }
                };
                *residual -= coefficients[(row, p)] * of_solution;
            }
        }
        residuals
    }

    /// Where the source is met to the tolerance, nothing of it is lost.
    fn ordinary(&self, points: &[f64], dimension: usize) -> Vec<f64> {
        self.source.values(points, dimension).iter().map(|source| self.tolerance * source.abs()).collect()
    }

    /// Away from a source that is narrow on `m` axes, Green's function falls as the power `m − 2` of the distance.
    fn response(&self, point: &[f64], widths: &[f64]) -> Response {
        let local = self.local(point);
        let transport =
            |(axis, width): (usize, &f64)| (local.diffusion[axis] / width + local.drift[axis]) / width;
        let gain =
            1.0 / (local.reaction + widths.iter().enumerate().map(transport).sum::<f64>() / DIFFUSION_GAIN);
        let power = self.narrow_axes(widths).saturating_sub(2);
        let tail =
            |axis: usize| local.tail(axis, widths[axis].max((gain * local.diffusion[axis]).sqrt()), power);
        Response { gain, tails: (0..point.len()).map(tail).collect() }
    }
}

/// By how much the condition on a face fails. It is zero off the face.
struct Mismatch<'a> {
    inside: &'a Residual<'a>,
    face: &'a Face,
}

impl Mismatch<'_> {
    fn condition(&self) -> &Condition {
        self.inside.problem.condition(self.face.axis, self.face.side)
    }
}

impl Defect for Mismatch<'_> {
    fn at(&self, expansion: &Expansion, points: &[f64]) -> Vec<f64> {
        let Face { axis, side, cell, .. } = self.face;
        let dimension = expansion.features.len();
        let mut mismatches = match self.condition() {
            Condition::Dirichlet(value) => Defect::at(value, expansion, points),
            Condition::Robin { reaction, flux } => {
                let found = expansion.evaluate(points, true);
                let reactions = reaction.values(points, dimension);
                let left = |p: usize| {
                    side.normal() * found.gradients[p * dimension + axis]
                        + reactions[p] * found.values[p].value
                };
                flux.values(points, dimension).iter().enumerate().map(|(p, flux)| left(p) - flux).collect()
            }
            Condition::Periodic => vec![0.0; points.len() / dimension],
        };
        for (mismatch, point) in mismatches.iter_mut().zip(points.chunks(dimension)) {
            if point[*axis] != self.face.position() || !cell.contains(point) {
                *mismatch = 0.0;
            }
        }
        mismatches
    }

    /// Data that are narrow on `m` axes of the face fall inward as the power `m` of the distance, by Poisson's
    /// kernel; a flux falls by one power less.
    fn response(&self, point: &[f64], widths: &[f64]) -> Response {
        let normal = self.face.axis;
        let local = self.inside.local(point);
        let mut widths = widths.to_vec();
        widths[normal] = self.inside.problem.domain().sides()[normal].length();
        let narrow = self.inside.narrow_axes(&widths);
        let rate = local.reaction
            + widths.iter().zip(&local.diffusion).map(|(width, a)| a / (width * width)).sum::<f64>();
        let depth = (local.diffusion[normal] / rate).sqrt();
        if depth > 0.0 {
            widths[normal] = depth;
        }
        let (gain, power) = match self.condition() {
            Condition::Robin { reaction, .. } => (
                1.0 / (reaction.at(point).abs() + 1.0 / (DIFFUSION_GAIN * widths[normal])),
                narrow.saturating_sub(1),
            ),
            _ => (1.0, narrow),
        };
        Response { gain, tails: (0..point.len()).map(|axis| local.tail(axis, widths[axis], power)).collect() }
    }
}
