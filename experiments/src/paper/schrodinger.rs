//! Test 5: the first eigenvalue of a Schrödinger operator.

use std::f64::consts::PI;

use ftt_core::{Domain, Error, Field, Problem, laplace, unknown, x};

use super::methods::{drm, fttnn, sweeps};
use crate::harness::experiment::{Budget, Case, Experiment, Truth};

/// The operator is a sum of d like ones, each Mathieu's. In the modes `cos((2k + 1)πx/2)` one of them is
/// tridiagonal, and its lowest eigenvalue is the fixed point of a continued fraction.
fn first_eigenvalue(d: usize) -> f64 {
    let (coupling, level) = (0.5 / d as f64, |k: u32| (f64::from(2 * k + 1) * PI / 2.0).powi(2));
    let tail =
        |lambda: f64| (1..12).rev().fold(0.0, |tail, k| coupling * coupling / (level(k) - lambda - tail));
    d as f64 * (0..20).fold(level(0), |lambda, _| level(0) - coupling - tail(lambda))
}

pub fn experiment(budget: Budget) -> Result<Experiment, Error> {
    let mut cases = Vec::new();
    for (d, rank, width, samples, paper_fttnn, paper_drm) in
        [(5, 3, 50, 20_000, 11.8345, 11.8645), (10, 5, 25, 50_000, 24.1728, 23.2659)]
    {
        let (u, exact, schedule) = (unknown(d), first_eigenvalue(d), budget.schedule(3000, 4000, 1e-4));
        let potential = Field::sum((0..d).map(|i| (PI * x(i) + PI).cos())) / d as f64;
        let trained = [
            fttnn(budget.fttnn(rank, width, 20, schedule)).remark(format!("paper: {paper_fttnn}")),
            drm(budget.network(100, samples, schedule))
                .paper((paper_drm / exact - 1.0).abs())
                .remark(format!("paper: {paper_drm}")),
        ];
        cases.push(Case {
            name: format!("d{d}"),
            label: format!("Schrödinger, d = {d}"),
            problem: Problem::eigenpairs(Domain::cube(d, -1.0, 1.0)?, -laplace(&u) + potential * &u, 1)?,
            truth: Truth::Eigenvalue(exact),
            entries: trained.into_iter().chain(sweeps()).collect(),
            slice_at: None,
            history: None,
        });
    }
    Ok(Experiment {
        name: "schrodinger",
        title: "Test 5: a Schrödinger eigenvalue (Tables 8 and 9)",
        description: "`−Δu + Vu = λu` on (−1, 1)^d, with `V = Σ_i cos(πx_i + π) / d`. The error is the eigenvalue's. The paper \
            prints four decimals, too few to give its FTTNN an error. `drm` is scored on 200 fresh samples of its training size; \
            its quotient on its own last sample is beside that.",
        cases,
        paper_figures: &[],
        against_dimension: false,
    })
}

#[test]
fn the_reference_matches_mathieu_characteristic_values() {
    assert!(
        (first_eigenvalue(5) - 11.83448528218042).abs() < 1e-13
            && (first_eigenvalue(10) - 24.17274769331355).abs() < 1e-13
    );
}
