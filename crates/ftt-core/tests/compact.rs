//! Large solutions come back small, and as right as they say.

use std::f64::consts::PI;

use ftt_core::{Domain, Field, Method, Problem, Solution, Status, Sweeps, laplace, unknown};

/// For `−Δu = 1` in the unit cube, `u` is the integral over time of the heat that is left: a product over the axes of
/// what is left of 1 on a rod. `factors` makes that product from a rod's sum over its modes `k`.
fn over_time(factors: impl Fn(&dyn Fn(&dyn Fn(f64) -> f64) -> f64) -> f64) -> f64 {
    let step = 0.25;
    let at = |time: f64| {
        let waves = || (0..).map(|k| f64::from(2 * k + 1) * PI).take_while(move |k| k * k * time < 40.0);
        factors(&|shape| waves().map(|k| 4.0 / k * shape(k) * (-k * k * time).exp()).sum())
    };
    let times = (-72..8).map(|k| (step * f64::from(k)).exp());
    let terms: Vec<f64> = times.map(|time| at(time) * time * step).collect();
    // Earlier still, the integrand is a power of the time, and the terms a geometric series.
    terms.iter().sum::<f64>() + terms[0] / (terms[1] / terms[0] - 1.0)
}

fn unit_load(d: usize, tolerance: f64) -> Solution {
    let problem = Problem::new(Domain::cube(d, 0.0, 1.0).unwrap(), -laplace(&unknown(d)), Field::from(1.0));
    let solution = Sweeps::spectral(tolerance).solve(&problem.unwrap()).unwrap();
    assert_eq!(solution.status(), Status::Converged);
    assert!(solution.report.error_estimate.unwrap() <= tolerance);
    solution
}

fn format_of(solution: &Solution) -> u8 {
    let bytes = solution.to_bytes().unwrap();
    let key = br#"format\":"#;
    bytes[bytes.windows(key.len()).position(|window| window == key).unwrap() + key.len()] - b'0'
}

#[test]
fn a_large_solution_is_compact_and_keeps_its_integral_values_and_fluxes() {
    let (d, tolerance) = (24, 1e-6);
    let solution = unit_load(d, tolerance);
    assert_eq!(format_of(&solution), 2);
    let stored = Solution::from_bytes(&solution.to_bytes().unwrap()).unwrap();
    let function = stored.function();
    assert!(function.parameter_count() < 150_000, "{}", function.parameter_count());
    assert_eq!(function.parameter_count(), solution.function().parameter_count());

    let integral = over_time(|rod| rod(&|k| 2.0 / k).powi(d as i32));
    assert!((function.integral().unwrap().to_f64() / integral - 1.0).abs() < tolerance);
    let size = function.norm().unwrap().to_f64();
    let spread: Vec<f64> = (0..d).map(|axis| (0.1 + 0.618 * axis as f64).fract()).collect();
    let near_an_edge = [&[1e-3, 2e-3], &spread[2..]].concat();
    let mut trusted = 0;
    for point in [vec![0.5; d], spread.clone(), near_an_edge] {
        let want = over_time(|rod| point.iter().map(|x| rod(&|k| (k * x).sin())).product());
        let got = function.at(&point).unwrap();
        assert_eq!(got, solution.function().at(&point).unwrap());
        assert!(
            !got.trusted || (got.value - want).abs() < 100.0 * tolerance * want.max(size),
            "{got:?} for {want}"
        );
        trusted += usize::from(got.trusted);
    }
    assert!(trusted >= 2);

    let on_face = [&[0.0], &spread[1..]].concat();
    assert!(function.at(&on_face).unwrap().value.abs() < 1e-12 * size);
    let flux =
        over_time(|rod| rod(&|k| k) * spread[1..].iter().map(|x| rod(&|k| (k * x).sin())).product::<f64>());
    assert!((function.gradient(&on_face).unwrap()[0] / flux - 1.0).abs() < 3e-3);
}

#[test]
fn a_small_solution_stays_in_plain_polynomials() {
    assert_eq!(format_of(&unit_load(3, 1e-5)), 1);
}
