//! Beyond the paper: the nonlinear benchmarks of Han, Jentzen and E, each wanted at the origin.

mod allen_cahn;
mod bellman;
mod origin;

use ftt_core::{Error, Problem, Sweeps};

use super::methods::swept;
use crate::harness::experiment::{Budget, Case, Entry, Experiment, Truth};

const TOLERANCE: f64 = 1e-6;

/// The dimension of the published values.
const PUBLISHED: usize = 100;

struct Benchmark {
    name: &'static str,
    title: &'static str,
    problem: fn(usize) -> Result<Problem, Error>,
    reference: fn(usize) -> f64,
    published: f64,
}

const BENCHMARKS: [Benchmark; 2] = [
    Benchmark {
        name: "hjb",
        title: "Hamilton–Jacobi–Bellman",
        problem: bellman::problem,
        reference: bellman::at_origin,
        published: 4.5901,
    },
    Benchmark {
        name: "allen-cahn",
        title: "Allen–Cahn",
        problem: allen_cahn::problem,
        reference: allen_cahn::at_origin,
        published: 0.052802,
    },
];

pub fn experiment(budget: Budget) -> Result<Experiment, Error> {
    // In few dimensions the data vary most under the heat kernel, and those runs are the hardest.
    let (dimensions, tolerance): (&[usize], f64) =
        if budget.quick { (&[30, PUBLISHED], 1e-3) } else { (&[10, 30, PUBLISHED, 300, 1000], TOLERANCE) };
    let mut cases = Vec::new();
    for Benchmark { name, title, problem, reference, published } in BENCHMARKS {
        for &d in dimensions {
            let mut entry = Entry { cost: d as f64 / 50.0, ..swept(Sweeps::spectral, tolerance) };
            if d == PUBLISHED {
                entry = entry.remark(format!("Han, Jentzen and E give {published}"));
            }
            cases.push(Case {
                name: format!("{name}-d{d}"),
                label: format!("{title}, d = {d}"),
                problem: problem(d)?,
                truth: Truth::Outputs(Box::new(move || vec![reference(d)])),
                entries: vec![entry],
                slice_at: None,
                history: None,
            });
        }
    }
    Ok(Experiment {
        name: "control",
        title: "Nonlinear equations near a point",
        description: "Two benchmarks of Han, Jentzen and E (2018), on all of space and wanted at the origin. `hjb` is \
            `∂u/∂t + Δu = |∇u|²`, back to t = 0 from `log((1 + |x|²)/2)` at t = 1. Its reference is the Cole–Hopf \
            transform, by a quadrature along the radius. `allen-cahn` is `∂u/∂t = Δu + u − u³`, from `1/(2 + 0.4|x|²)` to \
            t = 0.3. Its reference is Chebyshev collocation of the radial equation. The solver uses neither the transform \
            nor the symmetry. An error is that of the value at the origin, and a rank is the train's largest at the end.",
        cases,
        paper_figures: &[],
        against_dimension: true,
    })
}

/// Theirs for Allen–Cahn comes from sampling, and has three right digits.
#[test]
fn the_references_agree_with_the_published_values() {
    for (benchmark, accuracy) in BENCHMARKS.iter().zip([1e-4, 1e-3]) {
        assert!(((benchmark.reference)(PUBLISHED) / benchmark.published - 1.0).abs() < accuracy);
    }
}
