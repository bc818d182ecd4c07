//! Errors against the truth.

use ftt_core::training::sample_points;
use ftt_core::{Domain, Function, Progress, Report, Solution};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::experiment::{Case, Truth};
use super::outcome::Result;
use super::store::{OutputRow, Slice};

const SLICE_CELLS: usize = 115;

/// Points from a generator that no method's seed reaches.
pub fn fresh_points(domain: &Domain, count: usize, set: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::from_seed([0x5c; 32]);
    rng.set_stream(set);
    sample_points(domain, count, &mut rng)
}

fn true_values(case: &Case, points: &[f64]) -> Vec<f64> {
    match &case.truth {
        Truth::Formula(formula) | Truth::Singular { formula, .. } => {
            formula.values(points, case.problem.dimension())
        }
        Truth::Values(reference) => reference(points),
        Truth::Gaussian(density) => density.values(points),
        Truth::Eigenvalue(_) | Truth::Outputs(_) => Vec::new(),
    }
}

/// The sums of the squared errors and of the squared true values.
fn squares(got: &[f64], want: &[f64]) -> [f64; 2] {
    got.iter()
        .zip(want)
        .fold([0.0; 2], |[error, size], (got, want)| [error + (got - want).powi(2), size + want * want])
}

fn relative([error, size]: [f64; 2]) -> f64 {
    (error / size).sqrt()
}

/// A quick measure of the error while a method runs.
pub enum Gauge {
    Points { points: Vec<f64>, values: Vec<f64> },
    Eigenvalue(f64),
}

impl Gauge {
    pub fn new(case: &Case) -> Self {
        if let Truth::Eigenvalue(value) = case.truth {
            return Self::Eigenvalue(value);
        }
        let points = fresh_points(case.problem.domain(), 2000, 0);
        Self::Points { values: true_values(case, &points), points }
    }

    pub fn error(&self, progress: &Progress) -> Option<f64> {
        match self {
            Self::Points { points, values } => {
                Some(relative(squares(&(progress.function)().values(points).ok()?, values)))
            }
            Self::Eigenvalue(value) => Some((progress.eigenvalue? / value - 1.0).abs()),
        }
    }
}

/// Each output beside its true value, if the case is scored by them.
pub fn outputs(case: &Case, report: &Report) -> Vec<OutputRow> {
    let Truth::Outputs(references) = &case.truth else { return Vec::new() };
    let pairs = report.outputs.iter().zip(references());
    pairs
        .map(|(output, reference)| OutputRow { name: output.name.clone(), value: output.value, reference })
        .collect()
}

/// The error as [`Truth`] defines it, and for a median the pooled error too.
pub fn final_error(case: &Case, solution: &Solution, outputs: &[OutputRow]) -> Result<(f64, Option<f64>)> {
    let at = |points: &[f64]| -> Result<[f64; 2]> {
        Ok(squares(&solution.function().values(points)?, &true_values(case, points)))
    };
    Ok(match &case.truth {
        Truth::Formula(exact) => (solution.relative_error(exact)?, None),
        Truth::Values(_) => (relative(at(&fresh_points(case.problem.domain(), 10_000, 1))?), None),
        Truth::Gaussian(density) => (density.relative_error(solution.function())?, None),
        Truth::Outputs(_) => {
            (outputs.iter().map(OutputRow::relative_error).max_by(f64::total_cmp).unwrap_or(f64::NAN), None)
        }
        Truth::Eigenvalue(value) => {
            (solution.report.eigenvalues.first().map_or(f64::NAN, |own| (own / value - 1.0).abs()), None)
        }
        Truth::Singular { grid_nodes, .. } => {
            let mut sets = Vec::new();
            for set in 1..=15 {
                let mut points = fresh_points(case.problem.domain(), 100_000, set);
                if solution.report.method == "tt-als" {
                    for (x, side) in points.iter_mut().zip(case.problem.domain().sides().iter().cycle()) {
                        *x = side.at(((*x - side.lower()) / side.length() * *grid_nodes as f64).floor()
                            / (grid_nodes - 1) as f64);
                    }
                }
                sets.push(at(&points)?);
            }
            sets.sort_by(|a, b| relative(*a).total_cmp(&relative(*b)));
            (relative(sets[7]), Some(relative([0, 1].map(|k| sets.iter().map(|set| set[k]).sum()))))
        }
    })
}

/// The true solution on the case's slice, and the function's difference from it.
pub fn slices(case: &Case, function: &Function) -> Result<Option<[Slice; 2]>> {
    let (Some(held), domain) = (case.slice_at, case.problem.domain()) else { return Ok(None) };
    let centres = |axis: usize| {
        (0..SLICE_CELLS)
            .map(|k| domain.sides()[axis].at((k as f64 + 0.5) / SLICE_CELLS as f64))
            .collect::<Vec<_>>()
    };
    let (across, up, rest) = (centres(0), centres(1), vec![held; domain.dimension() - 2]);
    let grid: Vec<Vec<f64>> = up
        .iter()
        .flat_map(|&y| across.iter().map(move |&x| [x, y]))
        .map(|front| [&front[..], &rest].concat())
        .collect();
    let (places, inside): (Vec<usize>, Vec<Vec<f64>>) =
        grid.into_iter().enumerate().filter(|(_, point)| domain.contains(point)).unzip();
    let (got, want) = (function.values(&inside.concat())?, true_values(case, &inside.concat()));
    let blank = Slice { across, up, values: vec![f64::NAN; SLICE_CELLS * SLICE_CELLS] };
    let mut slices = [blank.clone(), blank];
    for (k, place) in places.into_iter().enumerate() {
        (slices[0].values[place], slices[1].values[place]) = (want[k], got[k] - want[k]);
    }
    Ok(Some(slices))
}
