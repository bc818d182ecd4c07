//! Sampled formulas lose no peak, and a value at a point is right or comes with a warning.

use std::f64::consts::PI;

use ftt_core::{
    Condition, Domain, Field, Function, Method, Problem, Side, Solution, Status, Sweeps, laplace, unknown, x,
};
use quad::Rule;

fn solved(problem: &Problem, tolerance: f64) -> Solution {
    let solution = Sweeps::spectral(tolerance).solve(problem).unwrap();
    assert_eq!(solution.status(), Status::Converged, "{:?}", solution.report);
    solution
}

/// On the cube `[−reach, reach]^d`, after saving and loading.
fn approximated(d: usize, reach: f64, formula: &Field, tolerance: f64) -> Function {
    let problem = Problem::approximate(Domain::cube(d, -reach, reach).unwrap(), formula).unwrap();
    Solution::from_bytes(&solved(&problem, tolerance).to_bytes().unwrap()).unwrap().function().clone()
}

fn assert_close(got: f64, want: f64, tolerance: f64) {
    assert!((got / want - 1.0).abs() <= tolerance, "{got:e} for {want:e}");
}

fn squared_distance(centre: &[f64]) -> Field {
    Field::sum(centre.iter().enumerate().map(|(axis, &at)| (x(axis) - at).pow(2.0)))
}

fn bump(centre: &[f64], spread: f64) -> Field {
    (-squared_distance(centre) / spread).exp()
}

/// A first-order autoregression's density without its constant, and the integral of its square.
fn autoregression(d: usize, centre: f64, width: f64, correlation: f64) -> (Field, f64) {
    let z = |axis: usize| (x(axis) - centre) / width;
    let variance = 1.0 - correlation * correlation;
    let steps = Field::sum((1..d).map(|axis| (z(axis) - correlation * z(axis - 1)).pow(2.0)));
    let mass = (PI.sqrt() * width).powi(d as i32) * variance.sqrt().powi(d as i32 - 1);
    ((-(z(0).pow(2.0) + steps / variance) / 2.0).exp(), mass)
}

#[test]
fn a_correlated_gaussian_is_right_out_to_its_tails() {
    let (formula, mass) = autoregression(12, 0.0, 1.0, 0.6);
    let u = approximated(12, 7.0, &formula, 1e-5);
    assert_close(u.norm().unwrap().to_f64(), mass.sqrt(), 1e-5);
    assert_close(u.integral().unwrap().to_f64(), mass * 2f64.powi(6), 1e-4);
    assert_close(u.at(&[1.0; 12]).unwrap().value, formula.at(&[1.0; 12]), 1e-3);
}

#[test]
fn a_low_wide_peak_and_a_high_narrow_one_are_both_kept_inside_a_function() {
    let (wide, wide_mass) = autoregression(4, 2.0, 0.4, 0.4);
    let (narrow, narrow_mass) = autoregression(4, -3.0, 0.004, -0.4);
    // The sine of so small a sum is that sum, but no longer splits into terms.
    let formula = (1e-20 * (wide + 1e4 * narrow)).sin();
    let u = approximated(4, 5.0, &formula, 1e-5);
    assert_close(u.norm().unwrap().to_f64(), 1e-20 * (wide_mass + 1e8 * narrow_mass).sqrt(), 1e-5);
    assert_close(u.at(&[2.0; 4]).unwrap().value, 1e-20, 1e-3);
    assert_close(u.at(&[-3.0; 4]).unwrap().value, 1e-16, 1e-3);
}

/// Strong bonds leave two peaks, in a pattern of signs, and weak ones a thousand.
#[test]
fn a_chain_of_double_wells_has_the_integral_of_its_transfer_matrices() {
    let d = 10;
    let sign = |axis: usize| if axis.is_multiple_of(3) { -1.0 } else { 1.0 };
    let rule = Rule::composite(&[-2.0, -1.0, 0.0, 1.0, 2.0], 50);
    let well = |(at, weight): (&f64, &f64)| weight * (-15.0 * (at * at - 1.0).powi(2)).exp();
    let site: Vec<f64> = rule.nodes().iter().zip(rule.weights()).map(well).collect();
    for coupling in [15.0, 0.2] {
        let wells = Field::sum((0..d).map(|axis| (x(axis).pow(2.0) - 1.0).pow(2.0)));
        let bonds = Field::sum((1..d).map(|axis| (x(axis) - sign(axis) * x(axis - 1)).pow(2.0)));
        let u = approximated(d, 2.0, &(-15.0 * wells - coupling * bonds).exp(), 1e-5);
        // The wells are even, so the signs do not change the integral.
        let transfer = |sums: Vec<f64>, _| {
            let into = |to: &f64| -> f64 {
                rule.nodes()
                    .iter()
                    .zip(&sums)
                    .map(|(from, sum)| sum * (-coupling * (to - from).powi(2)).exp())
                    .sum()
            };
            rule.nodes().iter().zip(&site).map(|(to, site)| site * into(to)).collect()
        };
        assert_close(u.integral().unwrap().to_f64(), (1..d).fold(site.clone(), transfer).iter().sum(), 1e-4);
    }
}

#[test]
fn a_product_of_exponentials_keeps_the_mass_that_neither_has_alone() {
    let formula = 1e-12 + bump(&[0.0, 0.0], 0.05) * (10.0 * x(0) * x(1)).exp();
    let u = approximated(2, 3.0, &formula, 1e-7);
    assert_close(u.integral().unwrap().to_f64(), PI / 375f64.sqrt(), 1e-6);
}

#[test]
fn a_smooth_kernel_reaches_the_rank_that_it_needs() {
    let u = approximated(2, 15.0, &((x(0) - x(1)).pow(2.0) + 1.0).pow(-0.5), 1e-8);
    assert!(u.ranks().unwrap()[1] > 150);
    assert_close(u.integral().unwrap().to_f64(), 2.0 * (30.0 * 30f64.asinh() - 901f64.sqrt() + 1.0), 1e-8);
}

#[test]
fn a_formula_that_underflows_everywhere_says_so() {
    let problem =
        Problem::approximate(Domain::cube(2, 0.0, 1.0).unwrap(), (-1000.0 - x(0) * x(1)).exp()).unwrap();
    let solution = Sweeps::spectral(1e-6).solve(&problem).unwrap();
    assert_ne!(solution.status(), Status::Converged);
    assert!(solution.report.notes[0].contains("f64's range"));
}

fn assert_within_uncertainty(u: &Function, point: &[f64], want: f64) {
    let got = u.at(point).unwrap();
    assert!((got.value - want).abs() <= 10.0 * got.uncertainty.unwrap(), "{got:?} for {want} at {point:?}");
}

/// Along a few lines through each centre, at distances from `width` / 4 to 30 times that.
fn assert_honest_near(u: &Function, formula: &Field, centres: &[&[f64]], width: f64) {
    let directions: [fn(usize) -> f64; 3] =
        [|axis| f64::from(axis == 0), |_| 0.5, |axis| [0.7, -0.7, 0.0][axis.min(2)]];
    for (centre, direction) in
        centres.iter().flat_map(|centre| directions.map(|direction| (centre, direction)))
    {
        for distance in [0.0].into_iter().chain((0..14).map(|step| width / 4.0 * 1.3f64.powi(step))) {
            let point: Vec<f64> =
                centre.iter().enumerate().map(|(axis, at)| at + distance * direction(axis)).collect();
            assert_within_uncertainty(u, &point, formula.at(&point));
        }
    }
}

#[test]
fn a_bump_in_twenty_dimensions_is_doubted_only_where_it_is() {
    let formula = 1.0 + bump(&[0.0; 20], 1.0);
    let u = approximated(20, 5.0, &formula, 1e-6);
    assert_honest_near(&u, &formula, &[&[0.0; 20]], 0.6);
    assert!(u.at(&[1.2; 20]).unwrap().trusted);
}

#[test]
fn thin_bumps_strips_and_patches_are_doubted_and_the_rest_is_not() {
    let [first, second]: [&[f64]; 2] = [&[0.5, 0.2, 0.0], &[-0.5, 0.2, 0.0]];
    let slanted = squared_distance(first) + 1.8 * (x(0) - 0.5) * (x(1) - 0.2);
    let patch = (0..3).fold(Field::from(400.0), |inner, axis| {
        ((x(axis) - first[axis]).abs() - 1e-3).if_negative(inner, 300.0)
    });
    let cases = [
        (300.0 + 100.0 * bump(first, 1e-6) - 50.0 * bump(second, 1e-6), 1e-3),
        (300.0 + 100.0 * (-slanted / 1e-6).exp(), 1e-3),
        (300.0 + 100.0 * x(2).cos() * bump(&first[..2], 1e-8), 1e-4),
        (300.0 + 30.0 * x(1) * bump(&first[..1], 1e-8), 1e-4),
        ((4.0 + x(0) * x(1) * x(2) + bump(first, 1e-8)).sqrt(), 1e-4),
        (patch, 1e-3),
    ];
    for (formula, width) in cases {
        let u = approximated(3, 1.0, &formula, 1e-3);
        assert_honest_near(&u, &formula, &[first, second, &[0.5, 0.2, 0.8]], width);
        assert!(u.at(&[0.0, 0.2, 0.0]).unwrap().trusted, "{formula:?}");
    }
}

#[test]
fn a_hot_spot_in_a_source_is_right_or_doubted() {
    let centre = [0.1, 0.2, -0.3];
    let exact = 300.0 + 100.0 * bump(&centre, 1e-7);
    for diffusion in [1e-10, 1e-7] {
        let operator = -diffusion * laplace(&unknown(3)) + unknown(3);
        let source = operator.apply(&exact).unwrap();
        let problem = Problem::new(Domain::cube(3, -1.0, 1.0).unwrap(), operator, source).unwrap();
        let solution = solved(&problem.boundary(Condition::dirichlet(300.0)).unwrap(), 1e-3);
        assert_honest_near(solution.function(), &exact, &[&centre], 3e-4);
        assert!(solution.function().at(&[0.5; 3]).unwrap().trusted);
    }
}

#[test]
fn a_hot_spot_on_a_face_is_right_or_doubted() {
    let data = 300.0 + 100.0 * bump(&[0.5, 0.5], 1e-7);
    let problem = Problem::new(Domain::cube(3, 0.0, 1.0).unwrap(), -laplace(&unknown(3)), 0.0).unwrap();
    let problem = problem
        .boundary(Condition::dirichlet(300.0))
        .unwrap()
        .face(2, Side::Lower, Condition::dirichlet(data))
        .unwrap();
    let solution = solved(&problem, 1e-3);
    // Poisson's kernel of the half space, on the spot's axis, by the midpoint rule in the radius.
    let rise = |depth: f64| -> f64 {
        let ring = |r: f64| 100.0 * (-r * r / 1e-7).exp() * depth * r / (r * r + depth * depth).powf(1.5);
        (0..2000).map(|step| 1e-6 * ring((f64::from(step) + 0.5) * 1e-6)).sum()
    };
    assert_within_uncertainty(solution.function(), &[0.5, 0.5, 0.0], 400.0);
    for depth in [1e-4, 3e-4, 1e-3, 3e-3] {
        assert_within_uncertainty(solution.function(), &[0.5, 0.5, depth], 300.0 + rise(depth));
    }
    assert!(solution.function().at(&[0.5; 3]).unwrap().trusted);
}
