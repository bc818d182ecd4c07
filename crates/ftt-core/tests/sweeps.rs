//! The sweep solver against values from outside: closed forms, series and published eigenvalues.

mod common;

use std::f64::consts::PI;

use ftt_core::{
    Condition, Cuboid, Domain, Field, Method, Observer, Operator, Problem, Side, Solution, Status, Stop,
    Sweeps, diff, div, grad, laplace, unknown, x,
};

fn cube(d: usize, lower: f64, upper: f64) -> Domain {
    Domain::cube(d, lower, upper).unwrap()
}

fn l_shape() -> Domain {
    Domain::union(&[
        Cuboid::new(&[[-1.0, 0.0], [-1.0, 1.0]]).unwrap(),
        Cuboid::new(&[[0.0, 1.0], [0.0, 1.0]]).unwrap(),
    ])
    .unwrap()
}

fn sum(d: usize, term: impl Fn(usize) -> Field) -> Field {
    Field::sum((0..d).map(term))
}

fn product(d: usize, factor: impl Fn(usize) -> Field) -> Field {
    Field::product((0..d).map(factor))
}

#[track_caller]
fn converged(problem: &Problem, method: Sweeps) -> Solution {
    let solution = method.solve(problem).unwrap();
    assert_eq!(solution.status(), Status::Converged, "{:?}", solution.report);
    solution
}

#[track_caller]
fn assert_solves(problem: &Problem, exact: &Field, method: Sweeps) -> Solution {
    let (tolerance, solution) = (method.tolerance, converged(problem, method));
    let error = solution.relative_error(exact).unwrap();
    assert!(
        error <= tolerance.min((10.0 * solution.report.error_estimate.unwrap()).max(1e-12)),
        "{error:e} {:?}",
        solution.report
    );
    solution
}

#[track_caller]
fn assert_eigenvalues(domain: Domain, operator: Operator, want: &[f64], tolerance: f64) {
    let solution =
        converged(&Problem::eigenpairs(domain, operator, want.len()).unwrap(), Sweeps::spectral(tolerance));
    let got = &solution.report.eigenvalues;
    assert!(
        got.len() == want.len()
            && got.iter().zip(want).all(|(got, want)| (got / want - 1.0).abs() <= tolerance),
        "{got:?}"
    );
}

#[test]
fn the_papers_poisson_problem_to_ten_digits() {
    for d in [1, 7, 100] {
        let (problem, exact) = common::waves(d);
        assert_solves(&problem, &exact, Sweeps::fttnn(1e-9));
        let solution = assert_solves(&problem, &exact, Sweeps::spectral(1e-10));
        assert!(solution.function().mean().unwrap().value().unwrap().abs() < 1e-12);
        let ranks = solution.function().ranks().unwrap();
        assert!(ranks.iter().all(|&rank| rank <= 2), "{ranks:?}");
    }
}

#[test]
fn a_volume_beyond_f64_is_no_obstacle() {
    let (d, bump) = (1000, product(1000, |i| (PI * x(i) / 10.0).sin()));
    let problem = Problem::new(cube(d, 0.0, 10.0), -laplace(&unknown(d)), 10.0 * PI * PI * &bump).unwrap();
    let solution = assert_solves(&problem, &bump, Sweeps::spectral(1e-9));
    let u = solution.function();
    assert!(
        (u.integral().unwrap().log10() - 1000.0 * (20.0 / PI).log10()).abs() < 1e-9
            && u.integral().unwrap().value().is_none()
    );
    assert!((u.mean().unwrap().to_f64() / (2.0 / PI).powi(1000) - 1.0).abs() < 1e-9);
    assert!((u.norm().unwrap().log10() - 500.0 * 5f64.log10()).abs() < 1e-9);
    let mut point = vec![5.0; d];
    point[7] = 2.5;
    assert!(
        (u.gradient(&point).unwrap()[7] - PI / 10.0 * 0.5f64.sqrt()).abs() < 1e-8
            && u.at(&point).unwrap().trusted
    );
}

#[test]
fn the_unit_load_matches_heat_kernel_values_in_little_memory() {
    let solve = |d, tolerance| {
        let mut method = Sweeps::spectral(tolerance);
        method.memory_limit = Some(200_000_000);
        converged(&Problem::new(cube(d, 0.0, 1.0), -laplace(&unknown(d)), 1.0).unwrap(), method)
    };
    let (ten, hundred) = (solve(10, 1e-7), solve(100, 1e-5));
    assert!((ten.function().integral().unwrap().to_f64() / 0.0029755395784981 - 1.0).abs() < 1e-7);
    assert!((ten.function().at(&[0.5; 10]).unwrap().value / 0.030016499332864 - 1.0).abs() < 1e-4);
    assert!((hundred.function().integral().unwrap().to_f64() / 3.8118722743033e-5 - 1.0).abs() < 1e-5);
    let centre = hundred.function().at(&[0.5; 100]).unwrap();
    assert!(!centre.trusted || (centre.value / 0.014829637756727 - 1.0).abs() < 1e-3, "{centre:?}");
}

/// For `−Σ k_i ∂_i² u = 1` on the unit cube: the time integral of the heat that is left in a product of rods.
fn mean_under_unit_load(conductivities: &[f64]) -> f64 {
    let heat_left = |t: f64| match t < 0.005 {
        true => 1.0 - 4.0 * (t / PI).sqrt(),
        false => (0..15)
            .map(|k| (f64::from(2 * k + 1) * PI).powi(2))
            .map(|rate| 8.0 / rate * (-rate * t).exp())
            .sum(),
    };
    let times = (-20..250).map(|k| (-0.2 * f64::from(k)).exp());
    times.map(|t| 0.2 * t * conductivities.iter().map(|k| heat_left(k * t)).product::<f64>()).sum()
}

#[test]
fn axes_with_one_mesh_may_need_different_functions() {
    let conductivities = [1.0, 1e-3, 0.3, 1e-4, 1.0, 30.0, 1e-2, 1.0];
    let u = unknown(8);
    let terms = conductivities.iter().enumerate().map(|(i, &k)| -k * diff(&diff(&u, i), i));
    let problem =
        Problem::new(cube(8, 0.0, 1.0), terms.reduce(|sum, term| sum + term).unwrap(), 1.0).unwrap();
    let mean = converged(&problem, Sweeps::spectral(1e-7)).function().mean().unwrap().to_f64();
    assert!((mean / mean_under_unit_load(&conductivities) - 1.0).abs() < 1e-7, "{mean:e}");
}

#[test]
fn layers_and_variable_coefficients() {
    let (d, u, tail) = (6, unknown(6), (-100f64).exp());
    let layer = |i: usize| x(i) - (((x(i) - 1.0) * 100.0).exp() - tail) / (1.0 - tail);
    let load = sum(d, |k| product(d, |i| if i == k { 1.0.into() } else { layer(i) }));
    let operator = -0.01 * laplace(&u) + Operator::sum((0..d).map(|i| diff(&u, i)));
    assert_solves(
        &Problem::new(cube(d, 0.0, 1.0), operator, load).unwrap(),
        &product(d, layer),
        Sweeps::spectral(1e-7),
    );

    let (d, u) = (8, unknown(8));
    let operator = -div((2.0 + sum(d, |i| (3.0 * x(i)).cos() / ((i + 1) * (i + 1)) as f64)) * grad(&u)) + &u;
    let exact = sum(d, x).sin() * product(d, |i| 4.0 * x(i) * (1.0 - x(i)));
    assert_solves(
        &Problem::new(cube(d, 0.0, 1.0), operator.clone(), operator.apply(&exact).unwrap()).unwrap(),
        &exact,
        Sweeps::spectral(1e-8),
    );
}

#[test]
fn a_resonance_gives_the_least_norm_or_nothing() {
    for k in [3.0 * PI, 20.0 * PI] {
        let (u, wave) = (unknown(3), product(3, |i| (k * x(i)).sin()));
        assert_solves(
            &Problem::new(cube(3, 0.0, 1.0), -laplace(&u) - k * k * &u, 2.0 * &wave).unwrap(),
            &(wave / (k * k)),
            Sweeps::spectral(1e-10),
        );
    }
    for d in 1..=3 {
        let excited =
            Problem::new(cube(d, 0.0, 1.0), -laplace(&unknown(d)) - d as f64 * PI * PI * unknown(d), 1.0)
                .unwrap();
        for method in [Sweeps::spectral(1e-3), Sweeps::spectral(1e-8), Sweeps::fttnn(1e-6)] {
            assert_eq!(method.solve(&excited).unwrap().status(), Status::NotConverged);
        }
    }
}

#[test]
fn a_rough_source_beside_a_smooth_one_is_not_lost_in_high_dimension() {
    let (d, mode) = (30, |k: f64| product(30, |i| (k * PI * x(i)).sin()));
    let (operator, exact) = (-laplace(&unknown(d)), mode(1.0) + 1e-6 * mode(12.0));
    assert_solves(
        &Problem::new(cube(d, 0.0, 1.0), operator.clone(), operator.apply(&exact).unwrap()).unwrap(),
        &exact,
        Sweeps::spectral(1e-9),
    );
}

#[test]
fn repeated_eigenvalues_are_all_found() {
    let levels = |multiples: &[f64]| multiples.iter().map(|multiple| multiple * PI * PI).collect::<Vec<_>>();
    assert_eigenvalues(
        cube(3, 0.0, 1.0),
        -laplace(&unknown(3)),
        &levels(&[3., 6., 6., 6., 9., 9., 9., 11., 11., 11., 12.]),
        1e-10,
    );
    assert_eigenvalues(
        cube(12, 0.0, 1.0),
        -laplace(&unknown(12)),
        &levels(&[&[12.0], &[15.0; 12][..], &[18.0]].concat()),
        1e-9,
    );
    assert_eigenvalues(
        cube(1, 0.0, 1.0),
        -laplace(&unknown(1)),
        &levels(&(1..=40).map(|k| f64::from(k * k)).collect::<Vec<_>>()),
        1e-10,
    );
}

#[test]
fn oscillators_match_their_normal_modes() {
    let chain = |d: usize| {
        -laplace(&unknown(d)) + (sum(d, |i| x(i) * x(i)) - sum(d - 1, |i| x(i) * x(i + 1))) * unknown(d)
    };
    let frequency = |d: usize, i: usize| (1.0 - (i as f64 * PI / (d + 1) as f64).cos()).sqrt();
    assert_eigenvalues(cube(20, -12.0, 12.0), chain(20), &[(1..=20).map(|i| frequency(20, i)).sum()], 1e-7);
    let ground: f64 = (1..=4).map(|i| frequency(4, i)).sum();
    let excited =
        [0.0, frequency(4, 1), frequency(4, 2), 2.0 * frequency(4, 1)].map(|quanta| ground + 2.0 * quanta);
    assert_eigenvalues(cube(4, -9.0, 9.0), chain(4), &excited, 1e-6);

    let (d, u) = (64, unknown(64));
    let own =
        (0..d).map(|i| ((i + 1) as f64 / 2.0).sqrt() / 2.0 * (x(i) * x(i) * &u - diff(&diff(&u, i), i)));
    assert_eigenvalues(
        cube(d, -8.0, 8.0),
        Operator::sum(own) + 0.1 * sum(d, |i| x(i) * sum(i, x)) * &u,
        &[121.62094767479977],
        1e-8,
    );
}

#[test]
fn schrodinger_operators_match_their_references() {
    let (p, q, u) = (x(0), x(1), unknown(2));
    let henon_heiles = (&p * &p + &q * &q) / 2.0 + (&p * &p * &q - q.pow(3.0) / 3.0) / 80f64.sqrt();
    assert_eigenvalues(
        cube(2, -6.0, 6.0),
        -0.5 * laplace(&u) + henon_heiles * &u,
        &[0.998594772604, 1.99007676008, 1.99007676010],
        1e-9,
    );
    let (u, mathieu) = (unknown(1000), sum(1000, |i| (PI * x(i) + PI).cos()) / 1000.0);
    assert_eigenvalues(cube(1000, -1.0, 1.0), -laplace(&u) + mathieu * &u, &[2466.9010876075126], 1e-11);
}

#[test]
fn a_well_with_no_weight_in_l2_still_moves_the_ground_state() {
    let (d, u, radius) = (40, unknown(40), sum(40, |i| x(i) * x(i)));
    let problem =
        Problem::eigenpairs(cube(d, -8.0, 8.0), -laplace(&u) + (&radius + 5.0 * (-&radius).exp()) * &u, 1)
            .unwrap();
    let shift = converged(&problem, Sweeps::spectral(1e-9)).report.eigenvalues[0] - 40.0;
    assert!((shift / (5.0 * 0.5f64.powi(20)) - 1.0).abs() < 0.03, "{shift:e}");
}

#[test]
fn natural_conditions_give_their_eigenvalues() {
    let problem = Problem::eigenpairs(cube(2, 0.0, 1.0), -laplace(&unknown(2)), 5)
        .unwrap()
        .boundary(Condition::neumann(0.0))
        .unwrap()
        .periodic(1)
        .unwrap();
    for method in [Sweeps::spectral(1e-9), Sweeps::fttnn(1e-8)] {
        let got = converged(&problem, method).report.eigenvalues;
        assert!(
            got.iter()
                .zip([0.0, 1.0, 4.0, 4.0, 4.0])
                .all(|(got, want)| (got / (PI * PI) - want).abs() < 1e-8),
            "{got:?}"
        );
    }
}

#[test]
fn boundary_data_work_in_a_hundred_dimensions_and_on_networks() {
    for (d, method) in [(100, Sweeps::spectral(1e-8)), (3, Sweeps::fttnn(1e-8))] {
        let (operator, g) = (-laplace(&unknown(d)), sum(d, |i| (PI * x(i) / 2.0).sin()));
        let problem = Problem::new(cube(d, 0.0, 1.0), operator, PI * PI / 4.0 * &g)
            .unwrap()
            .boundary(Condition::dirichlet(&g))
            .unwrap();
        assert_solves(&problem.face(1, Side::Upper, Condition::robin(2.0, 2.0 * &g)).unwrap(), &g, method);
    }
}

#[test]
fn a_floating_problem_has_mean_zero_or_no_solution() {
    let floating = |source: Field| {
        Problem::new(cube(3, 0.0, 1.0), -laplace(&unknown(3)), source)
            .unwrap()
            .boundary(Condition::neumann(0.0))
            .unwrap()
    };
    let exact = (PI * x(0)).cos() * (1.0 + (PI * x(2)).cos());
    let solution = assert_solves(
        &floating((-laplace(&unknown(3))).apply(&exact).unwrap()),
        &exact,
        Sweeps::spectral(1e-9),
    );
    assert!(solution.report.notes[0].contains("mean zero"));
    assert!(Sweeps::spectral(1e-6).solve(&floating(1.0.into())).unwrap_err().to_string().contains("balance"));
}

/// Each hundredfold gain may cost only `rate` times the parameters, up to a `ceiling`.
#[track_caller]
fn assert_rate(tolerances: [f64; 3], rate: f64, ceiling: usize, solve: impl Fn(f64) -> (Solution, f64)) {
    let sizes = tolerances.map(|tolerance| {
        let (solution, error) = solve(tolerance);
        assert!(error <= tolerance, "{error:e} at {tolerance:e}");
        solution.function().parameter_count()
    });
    assert!(
        sizes.windows(2).all(|pair| pair[1] as f64 <= rate * pair[0] as f64) && sizes[2] <= ceiling,
        "{sizes:?}"
    );
}

#[test]
fn convergence_stays_exponential_at_a_jump() {
    // The flux `a ∂u/∂x` is 5 cos(5x) on both sides.
    let (u, a, wave) = (unknown(2), (x(0) - 0.3).if_negative(1.0, 10.0), (5.0 * x(0)).sin());
    let exact = (x(0) - 0.3).if_negative(&wave, 0.9 * 1.5f64.sin() + &wave / 10.0) * (PI * x(1)).sin();
    let source = 25.0 * &wave * (PI * x(1)).sin() + PI * PI * &a * &exact;
    let problem = Problem::new(cube(2, 0.0, 1.0), -div(a * grad(&u)), source)
        .unwrap()
        .boundary(Condition::dirichlet(&exact))
        .unwrap();
    assert_rate([1e-7, 1e-9, 1e-11], 2.0, 300, |tolerance| {
        let solution = converged(&problem, Sweeps::spectral(tolerance));
        (solution.clone(), solution.relative_error(&exact).unwrap())
    });
}

#[test]
fn convergence_stays_exponential_at_a_corner() {
    let problem = Problem::eigenpairs(l_shape(), -laplace(&unknown(2)), 1).unwrap();
    assert_rate([1e-5, 1e-7, 1e-9], 5.0, 200_000, |tolerance| {
        let solution = converged(&problem, Sweeps::spectral(tolerance));
        assert!(solution.function().at(&[0.4, 0.0]).unwrap().value.abs() < 1e-11);
        (solution.clone(), (solution.report.eigenvalues[0] / 9.63972384402194 - 1.0).abs())
    });
}

#[test]
fn a_hole_may_hide_a_singular_source_and_a_closure_may_be_a_coefficient() {
    let (all, low, high) = ([-2.0, 2.0], [-2.0, -1.0], [1.0, 2.0]);
    let frame = Domain::union(
        &[[all, low], [all, high], [low, all], [high, all]].map(|ends| Cuboid::new(&ends).unwrap()),
    )
    .unwrap();
    let exact = product(2, |i| (PI * x(i)).sin()) / sum(2, |i| x(i) * x(i));
    let operator = -laplace(&unknown(2)) + Field::from_fn(2, |p| (p[0] * p[1]).cos() + 1.0) * unknown(2);
    assert_solves(
        &Problem::new(frame, operator.clone(), operator.apply(&exact).unwrap()).unwrap(),
        &exact,
        Sweeps::spectral(1e-5),
    );
}

#[test]
fn falling_short_says_why() {
    struct Late;
    impl Observer for Late {
        fn stop(&self) -> Option<Stop> {
            Some(Stop::TimeLimit)
        }
    }
    let load = Problem::new(cube(4, 0.0, 1.0), -laplace(&unknown(4)), 1.0).unwrap();
    let mut narrow = Sweeps::spectral(1e-8);
    narrow.max_rank = 2;
    assert_eq!(narrow.solve(&load).unwrap().report.stop, Stop::RankLimit);
    assert_eq!(Sweeps::spectral(1e-8).solve_observed(&load, &Late).unwrap().report.stop, Stop::TimeLimit);
    let ridge = Sweeps::spectral(1e-8)
        .solve(&Problem::approximate(cube(2, 0.0, 1.0), (x(0) - x(1)).abs()).unwrap())
        .unwrap();
    assert!(
        ridge.status() == Status::NotConverged && ridge.report.notes[0].contains("x1"),
        "{:?}",
        ridge.report
    );
}
