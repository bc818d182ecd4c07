//! Burgers's equation, from a sine that steepens to a standing front.

use std::f64::consts::PI;

use ftt_core::{Domain, Problem, Solution, Time, diff, laplace, unknown, x};
use serde_json::json;

use super::task::{Brief, Task};
use super::tuning::{spectral, tuned};
use crate::harness::Result;

const VISCOSITY: f64 = 0.01 / PI;
const END: f64 = 1.0;
/// The answers are scored at the centres of so many cells, of which about forty span the front.
const CELLS: usize = 4000;
/// Of the reference's trapezoid rule. Its integrand's peaks are twenty times as wide.
const STEP: f64 = 2e-3;
/// No data come from further than the top speed carries them, and nine deviations of the heat kernel.
const REACH: f64 = 1.75;

/// At the end, by Cole and Hopf's transform: a weighted mean of the starting values.
fn exact(place: f64) -> f64 {
    let count = (REACH / STEP) as i32;
    let (mut total, mut mass) = (0.0, 0.0);
    for offset in (-count..=count).map(|k| STEP * f64::from(k)) {
        let (sine, cosine) = (PI * (place + offset)).sin_cos();
        let weight = (-(cosine / PI + offset * offset / (2.0 * END)) / (2.0 * VISCOSITY)).exp();
        total -= weight * sine;
        mass += weight;
    }
    total / mass
}

fn problem() -> Result<Problem> {
    let u = unknown(1);
    let operator = diff(&u, 1) + u.value()? * diff(&u, 0) - VISCOSITY * laplace(&u);
    let time = Time::from_initial([0.0, END], [-(PI * x(0)).sin()])?;
    Ok(Problem::in_time(Domain::cube(1, -1.0, 1.0)?, operator, 0.0, time)?)
}

pub fn burgers(name: &'static str) -> Result<Task> {
    let points: Vec<f64> = (0..CELLS).map(|k| (2 * k + 1) as f64 / CELLS as f64 - 1.0).collect();
    let brief = Brief {
        name,
        inputs: json!({ "viscosity": VISCOSITY, "end": END, "points": points }),
        reference: points.iter().copied().map(exact).collect(),
        weights: None,
        target: 1e-4,
    };
    let answer = move |solution: Solution| Ok(solution.function().values(&points)?);
    tuned(brief, &["py-pde"], problem()?, spectral(), answer)
}

#[test]
fn the_transform_and_a_tight_solve_agree_in_the_front_and_beside_it() {
    use ftt_core::{Method, Sweeps};

    let solution = Sweeps::spectral(1e-7).solve(&problem().unwrap()).unwrap();
    for place in [-0.004, 0.02, 0.5] {
        assert!((solution.function().at(&[place]).unwrap().value - exact(place)).abs() < 1e-6);
    }
}
