//! A search for points that a compaction has made wrong and would not warn of.
//!
//! An error that is small in L² may be all of a thin layer, a peak or a face's data. So the two expansions are compared
//! along whole lines, at nodes that crowd where the mesh does. Some points stay where they are; the others climb, one
//! axis at a time, to where the change is largest.

use std::collections::HashSet;

use ftt_dense::{Matrix, max_abs};
use quad::Domain;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::Expansion;
use super::allowance::Allowance;
use super::fibres::Fibres;
use super::lines::{Lines, nodes};
use crate::sample::sample_points;

/// The tolerances by which a value may change: under a third of what needs a warning, and on a face, where the
/// user knows the value, no more than the error at an ordinary point.
const INSIDE_TOLERANCES: f64 = 30.0;
const FACE_TOLERANCES: f64 = 5.0;

/// Where a value's own uncertainty is above this many tolerances, the limits grow with it.
const ORDINARY_UNCERTAINTY: f64 = 10.0;

/// Random points that stay, besides the centre; and the most landmarks that do.
const STAYING: usize = 3;
const LANDMARKS: usize = 16;

/// The climbers have this many axes together, within these bounds on their number. Half of them start anywhere, and
/// half where the meshes are fine.
const CLIMBING_AXES: usize = 80;
const CLIMBERS: (usize, usize) = (4, 32);

/// With few axes, a second sweep is needed to reach a summit. With many, the first ends far beyond any trusted point.
const FEW_AXES: usize = 12;

/// A point's suspects are kept one to each factor of 2 in their excess, up to this many factors.
const EXCESS_CLASSES: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Change {
    Inside,
    OnFace,
    Slope,
}

/// A point where the change is above its limit, by this factor.
struct Suspect {
    point: Vec<f64>,
    excess: f64,
}

struct Search<'a> {
    whole: &'a Expansion,
    compact: &'a Expansion,
    allowance: &'a Allowance<'a>,
    /// `[point] × [axis]`, with those that stay first.
    points: Matrix,
    staying: usize,
    suspects: Vec<Suspect>,
    seen: HashSet<(usize, Change, u32)>,
}

/// The largest ratio of a change to its limit, or 0 if none is found above 1. `compact` has its trust.
pub fn worst_excess(whole: &Expansion, compact: &Expansion, allowance: &Allowance) -> f64 {
    let Allowance { domain, tolerance, landmarks, .. } = *allowance;
    let dimension = domain.dimension();
    let (points, staying) = starts(whole, domain, landmarks);
    let mut search =
        Search { whole, compact, allowance, points, staying, suspects: Vec::new(), seen: HashSet::new() };
    search.sweep();
    if dimension <= FEW_AXES {
        search.sweep();
    }
    search.suspects.retain(|suspect| domain.contains(&suspect.point));

    let points: Vec<f64> = search.suspects.iter().flat_map(|suspect| &suspect.point).copied().collect();
    let typical_size = compact.train.rounded_norm().to_f64();
    let judged = search.suspects.iter().zip(compact.evaluate(&points, false).values);
    let excesses = judged.filter(|(_, value)| value.trusted).map(|(suspect, value)| {
        let ordinary = ORDINARY_UNCERTAINTY * tolerance * value.value.abs().max(typical_size);
        suspect.excess / (value.uncertainty.unwrap_or(0.0) / ordinary).max(1.0)
    });
    excesses.filter(|&excess| excess > 1.0).fold(0.0, f64::max)
}

/// The points, and how many of them stay.
fn starts(whole: &Expansion, domain: &Domain, landmarks: &[f64]) -> (Matrix, usize) {
    let dimension = domain.dimension();
    let climbers = (CLIMBING_AXES / dimension).clamp(CLIMBERS.0, CLIMBERS.1);
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut points: Vec<f64> = domain.cells()[0].sides().iter().map(|side| side.at(0.5)).collect();
    points.extend(landmarks.iter().take(LANDMARKS * dimension));
    let staying = points.len() / dimension + STAYING;
    points.extend(sample_points(domain, STAYING + climbers / 2, &mut rng));
    let mut in_fine_parts = Matrix::zeros(climbers / 2, dimension);
    for (axis, features) in whole.features.iter().enumerate() {
        let nodes = nodes(&features.mesh());
        (0..climbers / 2).for_each(|p| in_fine_parts[(p, axis)] = nodes[rng.random_range(0..nodes.len())]);
    }
    points.extend(in_fine_parts.data());
    (Matrix::new(points.len() / dimension, dimension, points), staying)
}

impl Search<'_> {
    fn sweep(&mut self) {
        let unit = self.compact.train.rounded_norm();
        let mut fibres = [self.whole, self.compact].map(|expansion| Fibres::new(expansion, &self.points));
        let features = &self.whole.features;
        let mut lines = Lines::new(features[0].mesh());
        for axis in 0..features.len() {
            let mesh = features[axis].mesh();
            if mesh != lines.mesh {
                lines = Lines::new(mesh);
            }
            let coefficients = fibres.each_ref().map(|fibres| fibres.coefficients(unit));
            let values = coefficients.each_ref().map(|coefficients| lines.values(coefficients));
            let slopes = coefficients.each_ref().map(|coefficients| lines.end_slopes(coefficients));
            for p in 0..self.points.rows() {
                let values = values.each_ref().map(|values| values.row(p));
                if p < self.staying && self.allowance.has_conditions {
                    let slopes = slopes.each_ref().map(|slopes| slopes.row(p));
                    self.compare_slopes(p, axis, slopes, max_abs(values[0]));
                }
                self.compare_values(p, axis, values, &lines.nodes);
            }
            let coordinates: Vec<f64> = (0..self.points.rows()).map(|p| self.points[(p, axis)]).collect();
            fibres.iter_mut().for_each(|fibres| fibres.advance(&coordinates));
        }
    }

    /// Along one line, in units of the root mean square. A climber moves to the largest change.
    fn compare_values(&mut self, p: usize, axis: usize, [before, after]: [&[f64]; 2], nodes: &[f64]) {
        let Allowance { tolerance, has_conditions, .. } = *self.allowance;
        let change =
            |(before, after): (&f64, &f64)| (after - before).abs() / before.abs().max(1.0) / tolerance;
        let changes: Vec<f64> = before.iter().zip(after).map(change).collect();
        for end in [0, nodes.len() - 1].into_iter().filter(|_| has_conditions) {
            self.note(p, axis, nodes[end], Change::OnFace, changes[end] / FACE_TOLERANCES);
        }
        let worst = (0..nodes.len()).max_by(|&a, &b| changes[a].total_cmp(&changes[b])).unwrap_or(0);
        self.note(p, axis, nodes[worst], Change::Inside, changes[worst] / INSIDE_TOLERANCES);
        if p >= self.staying {
            self.points[(p, axis)] = nodes[worst];
        }
    }

    /// At the two ends of a line whose values reach this `height`. A flux through a face must keep half of the
    /// tolerance's digits.
    fn compare_slopes(&mut self, p: usize, axis: usize, [before, after]: [&[f64]; 2], height: f64) {
        for (before, after) in before.iter().zip(after) {
            let change = (after - before).abs() / before.abs().max(height).max(1.0);
            // A value on the face may be zero, and certain, so the point itself says how far its line is trusted.
            self.note(
                p,
                axis,
                self.points[(p, axis)],
                Change::Slope,
                change / self.allowance.tolerance.sqrt(),
            );
        }
    }

    fn note(&mut self, p: usize, axis: usize, coordinate: f64, change: Change, excess: f64) {
        if excess > 1.0 && self.seen.insert((p, change, excess.log2().min(EXCESS_CLASSES) as u32)) {
            let mut point = self.points.row(p).to_vec();
            point[axis] = coordinate;
            self.suspects.push(Suspect { point, excess });
        }
    }
}
