//! The points that judge a cross approximation.

use ftt_dense::norm;
use quad::Interval;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;

use crate::expansion::Expansion;
use crate::field::{Field, Program};
use crate::separate::landmarks::sensitive_arguments;

/// Enough to measure an error that is spread out to within a few per cent.
const SPREAD_POINTS: usize = 1000;

/// Uniform, or denser toward the faces, where polynomials err most.
pub fn random_point(sides: &[Interval], toward_faces: bool, rng: &mut ChaCha8Rng) -> Vec<f64> {
    let bend = |t: f64| if toward_faces { t * t * (3.0 - 2.0 * t) } else { t };
    sides.iter().map(|side| side.at(bend(rng.random()))).collect()
}

/// Points where some argument inside `field` is least, greatest or nearest zero: a peak hides there.
pub fn seeds(field: &Field, sides: &[Interval]) -> Vec<Vec<f64>> {
    let nodes = Field::nodes(std::slice::from_ref(field), Field::couples_axes);
    let arguments = nodes.iter().flat_map(sensitive_arguments).filter(Field::couples_axes);
    let extremes = |argument: &Field| {
        let program = Program::new(std::slice::from_ref(argument));
        let mut points = vec![descend(&program, sides, |z| z), descend(&program, sides, |z| -z)];
        if argument.at(&points[0]) < 0.0 && argument.at(&points[1]) > 0.0 {
            points.push(descend(&program, sides, f64::abs));
        }
        points
    };
    let candidates: Vec<_> = Vec::from_iter(arguments.take(8)).par_iter().flat_map_iter(extremes).collect();
    let mut seeds: Vec<Vec<f64>> = Vec::new();
    for seed in candidates {
        if !seeds.iter().any(|other| is_near(&seed, other, sides)) && field.at(&seed).is_finite() {
            seeds.push(seed);
        }
    }
    seeds
}

fn is_near(a: &[f64], b: &[f64], sides: &[Interval]) -> bool {
    (0..sides.len()).all(|k| (a[k] - b[k]).abs() < 1e-6 * sides[k].length())
}

/// Coordinate descent, zooming in along each line. It stays just inside the box.
fn descend(program: &Program, sides: &[Interval], score: fn(f64) -> f64) -> Vec<f64> {
    let mut point: Vec<f64> = sides.iter().map(|side| side.at(0.47)).collect();
    for _ in 0..if sides.len() > 20 { 1 } else { 4 } {
        let before = point.clone();
        for (k, side) in sides.iter().enumerate() {
            let (mut lower, mut upper, mut line) = (side.lower(), side.upper(), point.repeat(16));
            for _ in 0..8 {
                let step = (upper - lower) / 16.0;
                (0..16).for_each(|j| line[j * sides.len() + k] = lower + (j as f64 + 0.5) * step);
                let values = program.run(&line, sides.len()).into_data();
                let finite = (0..16).filter(|&j| values[j].is_finite());
                let best = finite.min_by(|&a, &b| score(values[a]).total_cmp(&score(values[b]))).unwrap_or(8);
                point[k] = line[best * sides.len() + k];
                (lower, upper) = ((point[k] - step).max(side.lower()), (point[k] + step).min(side.upper()));
                if values.iter().all(|&value| value == values[0]) {
                    break;
                }
            }
        }
        if point == before {
            break;
        }
    }
    point
}

pub struct Witnesses {
    points: Vec<Vec<f64>>,
    /// The square root of the share of the volume that each stands for.
    weights: Vec<f64>,
    values: Vec<f64>,
}

impl Witnesses {
    /// Points spread over the box, and shells of points that close in on each seed.
    pub fn new(program: &Program, sides: &[Interval], seeds: &[Vec<f64>], rng: &mut ChaCha8Rng) -> Self {
        let mut points: Vec<_> = (0..SPREAD_POINTS).map(|k| random_point(sides, k % 4 == 0, rng)).collect();
        let mut weights = vec![(SPREAD_POINTS as f64).powf(-0.5); SPREAD_POINTS];
        for (seed, level) in seeds.iter().flat_map(|seed| (1..=12).map(move |level| (seed, level))) {
            let reach = 0.35f64.powi(level);
            for _ in 0..6 {
                points.push(
                    seed.iter()
                        .zip(random_point(sides, false, rng))
                        .map(|(a, b)| a + reach * (b - a))
                        .collect(),
                );
                weights.push((reach.powi(sides.len() as i32) / 6.0).sqrt());
            }
        }
        let values = program.run(&points.concat(), sides.len()).into_data();
        Self { points, weights, values }
    }

    /// The relative L² error, and the few points that add most to it. A function that is zero at every
    /// witness has not been seen at all, and its error is 1.
    pub fn error(&self, expansion: &Expansion) -> (f64, Vec<Vec<f64>>) {
        let found = expansion.values(&self.points.concat());
        let weighted = |value: &dyn Fn(usize) -> f64| {
            (0..found.len()).map(|p| self.weights[p] * value(p)).collect::<Vec<_>>()
        };
        let errors = weighted(&|p| (found[p] - self.values[p]).abs());
        let mut order: Vec<usize> = (0..errors.len()).collect();
        order.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        let error = norm(&errors) / norm(&weighted(&|p| self.values[p]));
        (
            if error.is_finite() { error } else { 1.0 },
            order[..4].iter().map(|&p| self.points[p].clone()).collect(),
        )
    }
}
