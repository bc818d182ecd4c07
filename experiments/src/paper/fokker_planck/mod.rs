//! Beyond the paper: densities that evolve in time.

mod dumbbell;
pub(crate) mod ornstein_uhlenbeck;
mod start;

use ftt_core::{Error, Sweeps};
use ftt_dense::Matrix;

use super::methods::swept;
use crate::harness::experiment::{Budget, Case, Entry, Experiment, Truth};
use ornstein_uhlenbeck::Process;

/// How strongly each coordinate of the chain is drawn along by the one before it.
const COUPLING: f64 = 0.5;

/// The chain's density is drawn at this dimension.
const PICTURED: usize = 3;

fn chain(d: usize) -> Process {
    let drift = Matrix::from_fn(d, d, |i, j| match i.checked_sub(j) {
        Some(0) => 1.0,
        Some(1) => -COUPLING,
        _ => 0.0,
    });
    Process { drift, half_width: 6.0, end: 1.0 }
}

pub fn experiment(budget: Budget) -> Result<Experiment, Error> {
    let mut cases = Vec::new();
    for d in [2, 3, 5, 7, 10, 15, 20].into_iter().filter(|&d| !budget.quick || d <= PICTURED) {
        let process = chain(d);
        cases.push(Case {
            name: format!("chain-d{d}"),
            label: format!("The chain at t = {}, d = {d}", process.end),
            problem: process.problem()?,
            truth: Truth::Gaussian(process.final_density()?),
            entries: vec![Entry { pictured: true, cost: d as f64, ..swept(Sweeps::spectral, 1e-4) }],
            slice_at: (d == PICTURED).then_some(0.0),
            history: None,
        });
    }
    // The reference is off by 3e-5 at a spacing of 0.3, which is more than the error that it measures.
    let (tolerance, spacing) = if budget.quick { (3e-2, 0.5) } else { (1e-5, 0.24) };
    cases.push(Case {
        name: "dumbbell".into(),
        label: "The dumbbell's stresses".into(),
        problem: dumbbell::problem()?,
        truth: Truth::Outputs(Box::new(move || dumbbell::stresses_on_a_grid(spacing))),
        entries: vec![Entry { cost: 20.0, ..swept(Sweeps::spectral, tolerance) }],
        slice_at: None,
        history: None,
    });
    Ok(Experiment {
        name: "fokker-planck",
        title: "Fokker–Planck equations",
        description: "`∂u/∂t = Δu/2 − ∇·(bu)`, from the standard normal density. `chain` has `b_i = x_(i−1)/2 − x_i` on \
            (−6, 6)^d. Its error is at t = 1, against the Gaussian whose covariance solves Lyapunov's equation, at 20,000 \
            weighted points. `dumbbell` is a polymer in shear, with `b = (x₂, 0, 0) − ∇φ/2` and \
            `φ = |x|²/2 + 0.8 exp(−2|x|²)` on (−11, 11)³. Its error is the worse of its two stresses' at t = 10, against Fourier \
            collocation on a full grid. Dolgov, Khoromskij and Oseledets (2012) give 1.03281 for `shear` and 2.07114 for \
            `normal`. A rank is the train's largest at the end of the run.",
        cases,
        paper_figures: &[],
        against_dimension: true,
    })
}
