//! Local maxima of a formula in a box. Its thresholds were chosen by trial.

use ftt_dense::{dot, max_abs};
use quad::Interval;
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;

use super::spot::random_point;
use crate::field::{Field, Program};

/// The points on a line in one step of a zoom, which narrows the line eightfold.
const LINE_POINTS: usize = 16;

/// Zooms that find the right well on a line, and zooms that find its top to 3e-8 of the line.
const ROUGH_ZOOMS: usize = 3;
const FINE_ZOOMS: usize = 8;

/// Sweeps of a climb along the axes alone. Above `FEW_AXES` there is one, to save time.
const SWEEPS: usize = 4;
const FEW_AXES: usize = 20;

/// Off centre, so that a symmetric formula has a slope there.
const FIRST_START: f64 = 0.47;

/// As shares of a side: the step of a finite difference, and how far a climb stays from the faces, where
/// a formula may be singular.
const DIFFERENCE: f64 = 1e-7;
const MARGIN: f64 = 1e-9;

/// Each trial step along a gradient is this much longer than the last, and the longest crosses the box.
const STEP_RATIO: f64 = 4.0;

/// A relative change of height below this is rounding.
const ROUNDING: f64 = 1e-13;

/// Conjugate gradients take a step an axis on a quadratic. They get this many, and `SPARE_STEPS` more.
const STEPS_PER_AXIS: usize = 3;
const SPARE_STEPS: usize = 20;

/// Tops within this share of every side are one. Flat tops are not found more exactly.
const SAME_TOP: f64 = 1e-3;

pub struct Climber<'a> {
    program: Program,
    sides: &'a [Interval],
    /// Those that the height depends on.
    axes: Vec<usize>,
}

/// A local maximum, and how many climbs ended there.
pub struct Top {
    pub point: Vec<f64>,
    pub height: f64,
    pub arrivals: usize,
}

impl<'a> Climber<'a> {
    pub fn new(height: &Field, sides: &'a [Interval]) -> Self {
        Self { program: Program::new(std::slice::from_ref(height)), sides, axes: height.axes() }
    }

    /// Roughly the operations of one climb from a random start.
    pub fn cost(&self) -> usize {
        (self.program.cost() + self.sides.len())
            * (self.axes.len() + SPARE_STEPS)
            * (2 * self.axes.len() + LINE_POINTS)
    }

    fn heights(&self, points: &[f64]) -> Vec<f64> {
        let values = self.program.run(points, self.sides.len()).into_data();
        values.into_iter().map(|value| if value.is_finite() { value } else { f64::NEG_INFINITY }).collect()
    }

    fn top(&self, point: Vec<f64>) -> Top {
        Top { height: self.heights(&point)[0], point, arrivals: 1 }
    }

    pub fn is_at_corner(&self, point: &[f64]) -> bool {
        let gap = |k: usize| (point[k] - self.sides[k].lower()).min(self.sides[k].upper() - point[k]);
        self.axes.iter().all(|&k| gap(k) < SAME_TOP * self.sides[k].length())
    }

    /// One cheap climb from near the centre.
    pub fn first_top(&self) -> Top {
        let mut point: Vec<f64> = self.sides.iter().map(|side| side.at(FIRST_START)).collect();
        for _ in 0..if self.axes.len() > FEW_AXES { 1 } else { SWEEPS } {
            let before = point.clone();
            self.sweep(&mut point, 1.0, FINE_ZOOMS);
            if point == before {
                break;
            }
        }
        self.top(point)
    }

    /// Climbs from `count` random starts, and adds what they find to `tops`, the highest first.
    pub fn add_tops(&self, tops: &mut Vec<Top>, count: usize, rng: &mut ChaCha8Rng) {
        let starts: Vec<_> = (0..count).map(|_| random_point(self.sides, false, rng)).collect();
        let climb = |(index, mut point): (usize, Vec<f64>)| {
            // Whole lines lead to the high wells, and gradients alone to the nearest. Both are wanted.
            if index.is_multiple_of(2) {
                self.sweep(&mut point, 1.0, ROUGH_ZOOMS);
            }
            self.follow_gradients(&mut point);
            self.top(point)
        };
        for top in starts.into_par_iter().enumerate().map(climb).collect::<Vec<_>>() {
            let is_same = |other: &&mut Top| {
                self.axes
                    .iter()
                    .all(|&k| (top.point[k] - other.point[k]).abs() < SAME_TOP * self.sides[k].length())
            };
            match tops.iter_mut().find(is_same) {
                Some(known) if top.height > known.height => {
                    *known = Top { arrivals: known.arrivals + 1, ..top }
                }
                Some(known) => known.arrivals += 1,
                None if top.height.is_finite() => tops.push(top),
                None => {}
            }
        }
        tops.sort_by(|a, b| b.height.total_cmp(&a.height));
    }

    /// Finishes a climb that a kink or a bad scaling has stopped short.
    pub fn polish(&self, point: &mut [f64]) {
        self.sweep(point, SAME_TOP, FINE_ZOOMS / 2);
        self.follow_gradients(point);
    }

    /// Coordinate ascent: zooms in along each axis, within the share `reach` of its side.
    fn sweep(&self, point: &mut [f64], reach: f64, zooms: usize) {
        let dimension = self.sides.len();
        let mut height = self.heights(point)[0];
        for &k in &self.axes {
            let side = self.sides[k];
            let mut line = point.repeat(LINE_POINTS);
            let mut centre = point[k];
            let mut step = reach * side.length();
            for _ in 0..zooms {
                let lower = (centre - step).max(side.lower());
                step = ((centre + step).min(side.upper()) - lower) / LINE_POINTS as f64;
                (0..LINE_POINTS).for_each(|j| line[j * dimension + k] = lower + (j as f64 + 0.5) * step);
                let heights = self.heights(&line);
                let best = (0..LINE_POINTS).max_by(|&a, &b| heights[a].total_cmp(&heights[b])).unwrap_or(0);
                centre = line[best * dimension + k];
                if heights[best] > height {
                    height = heights[best];
                    point[k] = centre;
                }
                if heights.iter().all(|&other| other == heights[0]) {
                    break;
                }
            }
        }
    }

    /// `point` after a step, in shares of the sides, and kept inside the box.
    fn stepped(&self, point: &[f64], direction: &[f64], length: f64) -> Vec<f64> {
        let mut stepped = point.to_vec();
        for (&k, share) in self.axes.iter().zip(direction) {
            stepped[k] = self.inside(k, point[k] + length * share * self.sides[k].length());
        }
        stepped
    }

    fn inside(&self, axis: usize, position: f64) -> f64 {
        position.clamp(self.sides[axis].at(MARGIN), self.sides[axis].at(1.0 - MARGIN))
    }

    /// By central differences, without the parts that lead out of the box.
    fn gradient(&self, point: &[f64]) -> Vec<f64> {
        let dimension = self.sides.len();
        let ends = |k: usize| {
            [-DIFFERENCE, DIFFERENCE].map(|step| self.inside(k, point[k] + step * self.sides[k].length()))
        };
        let mut stencil = point.repeat(2 * self.axes.len());
        for (pair, &k) in stencil.chunks_mut(2 * dimension).zip(&self.axes) {
            [pair[k], pair[dimension + k]] = ends(k);
        }
        let slope = |(heights, &k): (&[f64], &usize)| {
            let [lower, upper] = ends(k);
            let slope = (heights[1] - heights[0]) / (upper - lower) * self.sides[k].length();
            let is_blocked = if slope > 0.0 { upper <= point[k] } else { lower >= point[k] };
            if slope.is_finite() && !is_blocked { slope } else { 0.0 }
        };
        self.heights(&stencil).chunks(2).zip(&self.axes).map(slope).collect()
    }

    /// Nonlinear conjugate gradients (Polak and Ribière 1969), which follow a ridge that lies across the axes.
    fn follow_gradients(&self, point: &mut [f64]) {
        let mut direction = vec![0.0; self.axes.len()];
        let mut last = direction.clone();
        for _ in 0..STEPS_PER_AXIS * self.axes.len() + SPARE_STEPS {
            let gradient = self.gradient(point);
            let memory = (dot(&gradient, &gradient) - dot(&gradient, &last)) / dot(&last, &last);
            let memory = if memory.is_finite() { memory.max(0.0) } else { 0.0 };
            direction.iter_mut().zip(&gradient).for_each(|(share, slope)| *share = slope + memory * *share);
            last = gradient;
            if !self.step_along(point, &direction) {
                if memory == 0.0 {
                    break;
                }
                last.fill(0.0);
            }
        }
    }

    /// Moves to the first top along `direction`, and says whether that was a gain.
    fn step_along(&self, point: &mut [f64], direction: &[f64]) -> bool {
        let longest = 1.0 / max_abs(direction);
        if !longest.is_finite() {
            return false;
        }
        let ladder = (0..LINE_POINTS as i32 - 1).rev().map(|level| longest * STEP_RATIO.powi(-level));
        let lengths: Vec<f64> = [0.0].into_iter().chain(ladder).collect();
        let points: Vec<f64> =
            lengths.iter().flat_map(|&length| self.stepped(point, direction, length)).collect();
        let heights = self.heights(&points);
        let noise = ROUNDING * heights[0].abs().min(f64::MAX);
        let best = (1..LINE_POINTS).take_while(|&j| heights[j] >= heights[j - 1] - noise).last().unwrap_or(0);
        if heights[best] <= heights[0] + noise {
            return false;
        }
        let mut next = self.stepped(point, direction, lengths[best]);
        if best + 1 < LINE_POINTS {
            // The top of the parabola through the best step and its neighbours.
            let slope = |j: usize| (heights[j + 1] - heights[j]) / (lengths[j + 1] - lengths[j]);
            let middle = |j: usize| (lengths[j] + lengths[j + 1]) / 2.0;
            let share = slope(best - 1) / (slope(best - 1) - slope(best));
            let vertex =
                self.stepped(point, direction, middle(best - 1) + share * (middle(best) - middle(best - 1)));
            if self.heights(&vertex)[0] > heights[best] {
                next = vertex;
            }
        }
        point.copy_from_slice(&next);
        true
    }
}
