//! Test 4.1: Helmholtz's equation on a cube.

use std::f64::consts::PI;

use ftt_core::{Domain, Error, Field, Problem, laplace, unknown, x};

use super::methods::{fttnn, pinn, sweeps};
use crate::harness::experiment::{Against, Budget, Case, Experiment, Truth};

pub fn experiment(budget: Budget) -> Result<Experiment, Error> {
    let mut cases = Vec::new();
    for (d, rank, width, samples, paper_fttnn, paper_pinn) in
        [(3, 2, 40, 5000, 8.0e-5, 4.0e-5), (5, 3, 50, 10_000, 1.3e-4, 1.5e-2)]
    {
        let (u, wave, schedule) =
            (unknown(d), Field::product((0..d).map(|k| (2.0 * PI * x(k)).sin())), budget.usual_schedule());
        let trained = [
            fttnn(budget.fttnn(rank, width, 40, schedule)).paper(paper_fttnn),
            pinn(budget.network(100, samples, schedule)).paper(paper_pinn),
        ];
        cases.push(Case {
            name: format!("d{d}"),
            label: format!("Helmholtz, d = {d}"),
            problem: Problem::new(
                Domain::cube(d, 0.0, 1.0)?,
                -laplace(&u) - &u,
                (4.0 * PI * PI * d as f64 - 1.0) * &wave,
            )?,
            truth: Truth::Formula(wave),
            entries: trained.into_iter().chain(sweeps()).collect(),
            slice_at: Some(0.1),
            history: Some(Against::Epoch),
        });
    }
    Ok(Experiment {
        name: "helmholtz",
        title: "Test 4.1: Helmholtz on a cube (Tables 5 and 6)",
        description: "`−Δu − u = (4π²d − 1) u*` on (0, 1)^d, with `u* = Π_k sin(2πx_k)`.",
        cases,
        paper_figures: &[("error-d5", 4), ("solution-d5", 5)],
        against_dimension: false,
    })
}
