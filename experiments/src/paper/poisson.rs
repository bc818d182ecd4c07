//! Test 3: Poisson's equation on a cube.

use std::f64::consts::PI;

use ftt_core::{Domain, Error, Field, Problem, laplace, unknown, x};

use super::methods::{fttnn, pinn, sweeps};
use crate::harness::experiment::{Against, Budget, Case, Experiment, Truth};

/// The problem and its solution.
pub(crate) fn problem(d: usize) -> Result<(Problem, Field), Error> {
    let [slow, fast] = [PI, 2.0 * PI].map(|k| (0..d).map(|i| (k * x(i)).sin()).collect::<Vec<_>>());
    let waves = Field::sum(
        (0..d).map(|k| Field::product((0..d).map(|i| if i == k { &fast[i] } else { &slow[i] }.clone()))),
    );
    let source = (d + 3) as f64 * PI * PI * &waves;
    Ok((Problem::new(Domain::cube(d, -1.0, 1.0)?, -laplace(&unknown(d)), source)?, waves))
}

pub fn experiment(budget: Budget) -> Result<Experiment, Error> {
    let mut cases = Vec::new();
    for (d, rank, width, samples, paper_fttnn, paper_pinn) in [
        (3, 2, 50, 5000, 2.6e-5, 5.5e-5),
        (5, 3, 40, 10_000, 2.5e-4, 2.0e-3),
        (7, 4, 35, 20_000, 1.3e-4, 8.0e-2),
    ] {
        let ((problem, exact), schedule) = (problem(d)?, budget.usual_schedule());
        let trained = [
            fttnn(budget.fttnn(rank, width, 30, schedule)).paper(paper_fttnn),
            pinn(budget.network(100, samples, schedule)).paper(paper_pinn),
        ];
        cases.push(Case {
            name: format!("d{d}"),
            label: format!("Poisson, d = {d}"),
            problem,
            truth: Truth::Formula(exact),
            entries: trained.into_iter().chain(sweeps()).collect(),
            slice_at: Some(0.1),
            history: Some(Against::Epoch),
        });
    }
    Ok(Experiment {
        name: "poisson",
        title: "Test 3: Poisson on a cube (Tables 3 and 4)",
        description: "`−Δu = (d + 3)π² u*` on (−1, 1)^d, with `u* = Σ_k sin(2πx_k) Π_{i≠k} sin(πx_i)`.",
        cases,
        paper_figures: &[("error-d3", 2), ("solution-d3", 3)],
        against_dimension: false,
    })
}
