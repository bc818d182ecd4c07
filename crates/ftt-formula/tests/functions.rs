//! The named functions: their values, their derivatives, and what a solver makes of their jumps.

use std::f64::consts::PI;

use ftt_core::{Field, Goal, Method, Solution, Status, Sweeps};
use ftt_formula::{number, read};

fn field(formula: &str) -> Field {
    let text = format!("variables = ['x', 'y']\ndomain = [0, 1]\nequation = 'u = {formula}'");
    match read(&text, None).expect(formula).problem.goal() {
        Goal::Approximate(field) => field.clone(),
        goal => panic!("{goal:?}"),
    }
}

#[test]
fn values_and_derivatives_match_mpmath() {
    for row in include_str!("functions.txt").lines().skip(1) {
        let (formula, numbers) = row.split_once(" | ").unwrap();
        let numbers: Vec<f64> = numbers.split(" | ").map(|number| number.parse().unwrap()).collect();
        let function = field(formula);
        for (field, want) in [(function.clone(), numbers[1]), (function.derivative(0).unwrap(), numbers[2])] {
            let got = field.at(&[numbers[0], 0.0]);
            assert!((got - want).abs() <= 1e-13 * want.abs(), "{row}: {got:e}");
        }
    }
}

#[test]
fn special_points_have_the_usual_values() {
    for (formula, x, want) in [
        ("sign(x)", 0.0, 0.0),
        ("sign(-2*x*(y - 1))", 1e-300, 1.0),
        ("heaviside(x)", 0.0, 0.5),
        ("heaviside(x, 0.25)", 0.0, 0.25),
        ("UnitStep[x]", 0.0, 1.0),
        ("floor(x)", 1.0, 1.0),
        ("floor(x)", -2.0, -2.0),
        ("ceil(x)", 3.0, 3.0),
        ("clip(x, 0, 1)", 3.0, 1.0),
        ("atan2(y, x)", 0.0, 0.0),
        ("atan2(y, x)", -1.0, PI),
        ("floor(log10(1000))", 0.0, 3.0),
        ("besselj(0, x) + besseli(0, x) + spherical_jn(0, x) + spherical_in(0, x)", 0.0, 4.0),
        ("diff(spherical_jn(1, x), x)", 0.0, 1.0 / 3.0),
        ("diff(besselj(0, x), x, x)", 0.0, -0.5),
        ("diff(sech(x) + tanh(x), x, x)", 1e4, 0.0),
    ] {
        assert!((field(formula).at(&[x, 0.0]) - want).abs() < 1e-15, "{formula}");
    }
    for formula in ["besselk(0, 0)", "bessely(0, -1)", "besseli(0, 1e300)", "acosh(0)", "gamma(0)"] {
        assert!(number(formula).unwrap_err().message.contains("not finite"), "{formula}");
    }
}

fn solved(text: &str) -> Solution {
    let solution = Sweeps::spectral(1e-9).solve(&read(text, None).unwrap().problem).unwrap();
    assert_eq!(solution.status(), Status::Converged, "{text}");
    solution
}

#[test]
fn jumps_and_layers_are_found_and_products_stay_exact() {
    for (dimension, formula, want) in [
        (1, "floor(7.3*x)", (21.0 + 7.0 * 0.3) / 7.3),
        (1, "mod(x, 0.3)", 3.0 * 0.045 + 0.005),
        (1, "heaviside(1e-6 - abs(x - 0.3217))", 2e-6),
        (1, "sech((x - 0.3217)/1e-5)", PI * 1e-5),
        (1, "erfc(abs(x - 0.3217)/1e-5)", 2e-5 / PI.sqrt()),
        (12, "sign(prod(x[i] - 0.1 for i in 1:d))", 0.8f64.powi(12)),
        (2, "(x1 < 0.3)*(x2 >= 0.6)", 0.12),
    ] {
        let solution =
            solved(&format!("dimension = {dimension}\ndomain = [0, 1]\nequation = 'u = {formula}'"));
        let got = solution.function().integral().unwrap().to_f64();
        assert!((got / want - 1.0).abs() < 1e-8, "{formula}: {got}");
    }
}

#[test]
fn a_drum_mode_solves_its_radial_equation() {
    let text = "variables = ['r']\ndomain = [0.5, 1]\nequation = '-diff(r*diff(u, r), r) = k^2*r*J0(k*r)'\n\
                boundary = 'u = J0(k*r)'\n[define]\nk = 'besseljzero(0, 1)'";
    // By mpmath.
    assert!((solved(text).function().at(&[0.75]).unwrap().value - 0.33788169577).abs() < 1e-8);
}
