//! Problems whose data do not show where their difficulty lies, against closed forms and published values.

use std::f64::consts::PI;

use ftt_core::{Method, Solution, Status, Stop, Sweeps};

/// From a problem file with `;` for its line ends.
fn solve_with(text: &str, change: impl FnOnce(&mut Sweeps)) -> Solution {
    let file = ftt_formula::read(&text.replace(';', "\n"), None).unwrap();
    let mut method = Sweeps::spectral(file.settings.tolerance.unwrap_or(1e-6));
    change(&mut method);
    let mut solution = method.solve(&file.problem).unwrap();
    solution.report.relative_error = file.exact.map(|exact| solution.relative_error(&exact).unwrap());
    solution
}

fn solve(text: &str) -> Solution {
    solve_with(text, |_| {})
}

#[track_caller]
fn converged(text: &str) -> Solution {
    let solution = solve(text);
    assert_eq!(solution.status(), Status::Converged, "{:?}", solution.report);
    solution
}

/// Against the file's `exact`.
#[track_caller]
fn assert_exact(text: &str) -> Solution {
    let solution = converged(text);
    assert!(
        solution.report.relative_error.unwrap() <= solution.report.tolerance.unwrap(),
        "{:?}",
        solution.report
    );
    solution
}

/// An eigenvalue of zero is held against the last.
#[track_caller]
fn assert_eigenvalues(text: &str, want: &[f64]) -> Solution {
    let solution = converged(&format!("eigenvalues = {}; {text}", want.len()));
    let report = &solution.report;
    for (got, &value) in report.eigenvalues.iter().zip(want) {
        let scale = if value == 0.0 { want[want.len() - 1] } else { value };
        assert!(((got - value) / scale).abs() <= report.tolerance.unwrap(), "{want:?}: {report:?}");
    }
    solution
}

#[track_caller]
fn assert_note(solution: &Solution, words: &str) {
    assert!(solution.report.notes.iter().any(|note| note.contains(words)), "{:?}", solution.report);
}

/// The root of a function that changes sign once between the ends.
fn root(function: impl Fn(f64) -> f64, mut lower: f64, mut upper: f64) -> f64 {
    for _ in 0..100 {
        let middle = (lower + upper) / 2.0;
        if function(middle) * function(lower) > 0.0 { lower = middle } else { upper = middle }
    }
    lower
}

#[test]
fn a_well_that_lies_apart_along_every_axis_is_found() {
    // Turned by 45°, this is a harmonic oscillator across and two far Pöschl–Teller wells along: 2 − 16 in each.
    assert_eigenvalues(
        "dimension = 2; domain = [-8, 8]; equation = '-laplace(u) + (4*q^2 - 20/cosh(p - 6)^2 - 20/cosh(p + 6)^2)*u = lambda*u'
         define = { p = '(x1 + x2)/sqrt(2)', q = '(x1 - x2)/sqrt(2)' }; solver.tolerance = 1e-5",
        &[-14.0, -14.0],
    );
}

#[test]
fn the_deeper_of_two_wells_is_found_though_it_is_the_narrower() {
    let well = |depth: f64, width: f64, centre: f64| {
        format!("{depth}*exp(-sum((x[i] - ({centre}))^2 for i in 1:d)/{width})")
    };
    let problem = |wells: String| {
        format!(
            "dimension = 3; domain = [-9, 9]; equation = '-laplace(u) - ({wells})*u = lambda*u'; solver.tolerance = 1e-4"
        )
    };
    let narrow = converged(&problem(well(90.0, 0.5, 4.0))).report.eigenvalues[0];
    let wide = converged(&problem(well(30.0, 4.0, -4.0))).report.eigenvalues[0];
    assert!(narrow < wide);
    assert_eigenvalues(&problem(format!("{} + {}", well(90.0, 0.5, 4.0), well(30.0, 4.0, -4.0))), &[narrow]);
}

#[test]
fn the_bend_of_a_long_duct_binds_a_mode() {
    // The published value for a width of 1 is 0.9291 π².
    assert_eigenvalues(
        "boxes = [[[0, 900], [0, 0.5]], [[0, 0.5], [0, 700]]]; equation = '-laplace(u) = lambda*u'; solver.tolerance = 1e-3",
        &[4.0 * 0.9291 * PI * PI],
    );
}

#[test]
fn weights_of_any_range_give_their_eigenvalues() {
    let hermite = |end: f64| {
        format!(
            "variables = ['x']; domain = [-{end}, {end}]; boundary = 'dn(u) = 0'; equation = '-diff(exp(-x^2)*diff(u, x), x) = lambda*exp(-x^2)*u'"
        )
    };
    for end in [5.5, 6.5, 9.0] {
        assert_eigenvalues(&hermite(end), &[0.0, 2.0, 4.0, 6.0]);
    }
    assert_eigenvalues(
        "dimension = 3; domain = [-7, 7]; equation = '-div(w*grad(u)) = lambda*w*u'; define.w = 'exp(-x1^2/2 - x2^2 - 2*x3^2)'",
        &[0.0, 1.0, 2.0, 2.0],
    );
    // A string with mass only on |x| < 1/2: k tan(k/2) = 2.
    let wave_number = root(|k| k * (k / 2.0).tan() - 2.0, 0.1, 3.0);
    assert_eigenvalues(
        "dimension = 1; domain = [-1, 1]; equation = '-laplace(u) = lambda*if(abs(x1) < 0.5, 1, 0)*u'",
        &[wave_number.powi(2)],
    );
}

#[test]
fn an_eigenfunction_is_right_or_doubted_where_its_weight_is_tiny() {
    let solution = assert_eigenvalues(
        "variables = ['x']; domain = [-15, 15]; equation = '-diff(u, x, x) + 2*x*diff(u, x) = lambda*u'",
        &[0.0, 2.0],
    );
    let at = |x: f64| solution.modes()[1].at(&[x]).unwrap();
    assert!(at(1.0).trusted && (at(2.5).value / at(1.0).value - 2.5).abs() < 0.01);
    assert!(!at(12.0).trusted || (at(12.0).value / at(1.0).value - 12.0).abs() < 0.1);
    assert_note(&solution, "weight");
}

#[test]
fn a_drift_that_is_a_gradient_makes_a_symmetric_eigenproblem() {
    assert_eigenvalues(
        "variables = ['x']; domain = [0, 1]; equation = '-diff(u, x, x) + 300*diff(u, x) = lambda*u'",
        &[22500.0 + PI * PI],
    );
    assert_eigenvalues(
        "variables = ['x']; domain = [-1, 1]; boundary = 'dn(u) = 0'; equation = '-(1 - x^2)*diff(u, x, x) + 2*x*diff(u, x) = lambda*u'",
        &[0.0, 2.0, 6.0, 12.0],
    );
    assert_eigenvalues(
        "variables = ['x']; domain = [0, 80]; boundary = 'dn(u) = 0'; equation = '-x*diff(u, x, x) - (1 - x)*diff(u, x) = lambda*u'",
        &[0.0, 1.0, 2.0],
    );
    // The drift matrix has eigenvalues 1 and 3.
    assert_eigenvalues(
        "variables = ['x', 'y']; domain = [-6, 6]; solver.tolerance = 1e-4
         equation = '-laplace(u) + (2*x - y)*diff(u, x) + (2*y - x)*diff(u, y) = lambda*u'",
        &[0.0, 1.0, 2.0],
    );
    let whirl = "variables = ['x', 'y']\ndomain = [-1, 1]\nequation = '-laplace(u) + y*diff(u, x) - x*diff(u, y) = lambda*u'";
    let refusal = Sweeps::spectral(1e-6).solve(&ftt_formula::read(whirl, None).unwrap().problem).unwrap_err();
    assert!(refusal.to_string().contains("symmetric"));
}

#[test]
fn with_the_other_sign_the_highest_eigenvalues_are_found() {
    assert_eigenvalues(
        "dimension = 2; domain = [0, 'pi']; equation = 'laplace(u) = lambda*u'",
        &[-2.0, -5.0, -5.0, -8.0],
    );
    assert_eigenvalues("dimension = 1; domain = [0, 'pi']; equation = '-laplace(u) + lambda*u = 0'", &[-1.0]);
}

#[test]
fn thin_layers_are_resolved() {
    let wave_number = root(|k| k + (k / 1e10f64.sqrt()).asin() - PI / 2.0, 1.0, 2.0);
    assert_eigenvalues(
        "dimension = 1; domain = [-3, 2]; equation = '-laplace(u) + if(abs(x1) < 1, 0, 1e10)*u = lambda*u'",
        &[wave_number.powi(2)],
    );
    assert_exact(
        "dimension = 2; domain = [0, 1]; equation = '-1e-12*laplace(u) + u = 1'; boundary = 'dn(u) = 0'; solver.tolerance = 1e-4
         face = [{ at = 'x2 = 1', condition = 'dn(u) = 3e6' }]; exact = '1 + 3*exp(-1e6*(1 - x2))'",
    );
}

#[test]
fn a_layer_too_thin_to_count_is_right_or_doubted() {
    let solution = converged(
        "dimension = 1; domain = [0, 1]; equation = '-1e-9*laplace(u) + x1*diff(u, x1) + u = 1'; boundary = 'dn(u) = 0'
         face = [{ at = 'x1 = 1', condition = 'dn(u) = 1e9' }]; solver.tolerance = 1e-2",
    );
    let wall = solution.function().at(&[1.0]).unwrap();
    assert!(!wall.trusted || (wall.value - 2.0).abs() < 0.1, "{wall:?}");
    assert!(solution.function().at(&[0.5]).unwrap().trusted);
}

#[test]
fn a_cusp_is_resolved_or_not_claimed() {
    let cusp = |power: f64, tolerance: f64| {
        format!(
            "variables = ['S']; domain = [0, 3]; equation = 'S^2*diff(u, S, S) + S*diff(u, S) = {power}^2*u'
             face = [{{ at = 'S = 3', condition = 'u = 1' }}]; exact = '(S/3)^{power}'; solver.tolerance = {tolerance}"
        )
    };
    assert_exact(&cusp(0.12, 1e-2));
    assert_exact(&cusp(0.4, 1e-6));
    let report = solve(&cusp(0.03, 1e-3)).report;
    assert!(report.stop != Stop::ToleranceMet || report.relative_error.unwrap() <= 1e-3, "{report:?}");
}

#[test]
fn a_steep_coefficient_may_stand_outside_the_laplacian() {
    for (dimension, a) in [
        (1, "1 + 500*(1 + tanh((x1 - 0.6)/0.002))"),
        (2, "if(x1 < 0.4, 1e5, 1)"),
        (2, "if(x1 < 0.4 and x2 < 0.7, 300, 1)"),
    ] {
        assert_exact(&format!(
            "dimension = {dimension}; domain = [0, 1]; equation = '-a*laplace(u) = a*d*pi^2*w'; exact = 'w'
             define = {{ a = '{a}', w = 'prod(sin(pi*x[i]) for i in 1:d)' }}"
        ));
    }
}

#[test]
fn high_contrast_keeps_its_digits() {
    assert_exact(
        "dimension = 1; domain = [0, 2]; equation = '-laplace(u) = 2'; boundary = 'dn(u) + 1e13*(u - 5) = 0'; exact = '5 + x1*(2 - x1)'",
    );
    assert_exact(
        "dimension = 2; domain = [0, 1]; equation = 'laplace(u) = 0'; boundary = 'dn(u) + 1e11*(u - x1*x2) = 0'; exact = 'x1*x2'",
    );
    assert_exact(
        "variables = ['r']; domain = [1e-6, 1]; equation = 'diff(r^2*diff(u, r), r) = 0'
         face = [{ at = 'r = 1e-6', condition = 'u = 1' }]; exact = '(1/r - 1)/(1e6 - 1)'",
    );
}

#[test]
fn a_stiff_patch_with_sharp_edges_in_a_graded_body_is_not_claimed_early() {
    let patch = "2e8*if(abs(x1 - 0.19) < 0.015, 1, 0)";
    assert_exact(&format!(
        "domain = [[0, 0.7], [0, 0.35]]; equation = '-div((1 + 3*x1)*grad(u)) = 0'; boundary = 'dn(u) = 0'; exact = '1'; \
         solver.tolerance = 3e-5; [[face]]; at = 'x2 = 0.35'; condition = 'dn(u) + {patch}*u = {patch}'"
    ));
}

#[test]
fn a_small_stiff_patch_is_not_claimed_while_its_residual_is_stuck() {
    let patch = "2209420536*exp(-((x2 - 0.00097192)/3.1033e-5)^2)";
    assert_exact(&format!(
        "domain = [[0, 0.0021573], [0, 0.0011308]]; equation = 'laplace(u) = 0'; boundary = 'dn(u) = 0'; exact = '1'; \
         solver.tolerance = 1.1e-5; [[face]]; at = 'x1 = 0'; condition = 'dn(u) + {patch}*u = {patch}'"
    ));
}

#[test]
fn a_stiff_patch_does_not_stall_the_sweeps() {
    assert_exact(
        "dimension = 2; domain = [0, 2]; equation = 'laplace(u) = 0'; boundary = 'dn(u) = 0'; exact = '7'; solver.tolerance = 1e-3
         face = [{ at = 'x1 = 2', condition = 'dn(u) + 1e8*exp(-60*(x2 - 1.3)^2)*(u - 7) = 0' }]",
    );
}

#[test]
fn rounding_that_takes_the_digits_is_said() {
    // The mean time to leave (−1, 1) from 0 is ∫₀¹ exp(y²/2ε) ∫₀^y exp(−z²/2ε) dz dy / ε, a series of positive terms.
    let from_centre = |noise: f64| {
        let terms = (0..400).scan(1.0 / noise, |term, k| {
            let this = *term / f64::from(2 * k + 2);
            *term /= noise * f64::from(2 * k + 3);
            Some(this)
        });
        terms.sum::<f64>()
    };
    let mut stops = Vec::new();
    for (noise, tolerance) in [0.1, 0.04, 0.03, 0.027, 0.024, 0.02, 0.015]
        .into_iter()
        .flat_map(|noise| [1e-5, 1e-7, 1e-9].map(|tolerance| (noise, tolerance)))
    {
        let solution = solve(&format!(
            "dimension = 1; domain = [-1, 1]; equation = '{noise}*laplace(u) - x1*diff(u, x1) = -1'; solver.tolerance = {tolerance}"
        ));
        let error = (solution.function().at(&[0.0]).unwrap().value / from_centre(noise) - 1.0).abs();
        assert!(
            solution.status() != Status::Converged || error <= tolerance,
            "{noise}: {error:e} {:?}",
            solution.report
        );
        stops.push(solution.report.stop);
    }
    assert!(
        stops.contains(&Stop::ToleranceMet)
            && stops.contains(&Stop::Rounding)
            && !stops.contains(&Stop::Resonance)
    );
}

#[test]
fn polar_and_radial_forms_are_taken_as_books_write_them() {
    assert_exact(
        "variables = ['r', 'a']; domain = [[0, 1], [0, '2*pi']]; periodic = [2]; exact = '1 + r*cos(a) + r^3*sin(3*a)'
         equation = 'diff(u, r, r) + diff(u, r)/r + diff(u, a, a)/r^2 = 0'
         face = [{ at = 'r = 0', condition = 'dn(u) = 0' }, { at = 'r = 1', condition = 'u = 1 + cos(a) + sin(3*a)' }]",
    );
    assert_exact(
        "variables = ['r', 'a']; domain = [[0, 1], [0, 'pi']]; boundary = 'dn(u) = 0'; exact = 'r^2*(3*cos(a)^2 - 1)'
         equation = 'diff(r^2*diff(u, r), r)/r^2 + diff(sin(a)*diff(u, a), a)/(r^2*sin(a)) = 0'
         face = [{ at = 'r = 1', condition = 'u = 3*cos(a)^2 - 1' }]",
    );
    // The first zeros of J₀ and J₁.
    let bessel = |order: usize| {
        format!(
            "variables = ['r']; domain = [0, 1]; equation = '-diff(u, r, r) - diff(u, r)/r + {order}*u/r^2 = lambda*u'; face = [{{ at = 'r = 0', condition = 'dn(u) = 0' }}]"
        )
    };
    assert_eigenvalues(&bessel(0), &[2.404825557695773f64.powi(2)]);
    assert_eigenvalues(&bessel(1), &[3.831705970207512f64.powi(2)]);
    assert_eigenvalues(
        "variables = ['r']; domain = [0, 200]; equation = '-laplace(u) + (2/r^2 - 2/r)*u = lambda*u'",
        &[-0.25, -1.0 / 9.0],
    );
}

#[test]
fn a_condition_that_cannot_hold_is_named() {
    let solution =
        solve("variables = ['r']; domain = [0, 1]; equation = 'diff(u, r, r) + diff(u, r)/r = -1'");
    assert_eq!(solution.status(), Status::NotConverged);
    assert_note(&solution, "face x1 = 0 cannot be imposed");
}

#[test]
fn curved_coordinates_skip_no_angular_mode() {
    // The first zeros of the Bessel functions J₀ to J₃, and the second of J₁.
    let [j0, j1, j2, j3, j1_second] =
        [2.404825557695773, 3.831705970207512, 5.135622301840683, 6.380161895923984, 7.015586669815619]
            .map(|zero: f64| zero * zero);
    let polar = "u_rr + u_r/r + diff(u, theta, 2)/r^2";
    let axis = "periodic = ['theta']; [[face]]; at = 'r = 0'; condition = 'dn(u) = 0'";
    assert_eigenvalues(
        &format!(
            "variables = ['theta', 'r']; domain = [[0, '2*pi'], [0, 1]]; equation = '{polar} + lambda*u = 0'; {axis}"
        ),
        &[j0, j1, j1, j2, j2],
    );
    assert_eigenvalues(
        &format!(
            "variables = ['r', 'theta']; domain = [[0, 1], [0, 'pi']]; equation = '{polar} + lambda*u = 0'"
        ),
        &[j1, j2, j3, j1_second],
    );
    assert_eigenvalues(
        &format!(
            "variables = ['r', 'theta', 'z']; domain = [[0, 1], [0, '2*pi'], [0, 0.5]]; \
             equation = '{polar} + u_zz + lambda*u = 0'; {axis}"
        ),
        &[j0, j1, j1, j2, j2].map(|radial| radial + 4.0 * PI * PI),
    );
}

#[test]
fn the_exit_time_from_a_ball_keeps_its_digits_in_any_dimension() {
    for dimension in [3, 7, 10, 100] {
        assert_exact(&format!(
            "variables = ['r']; domain = [0, 1]; equation = 'u_rr + {}*u_r/r = -2'; exact = '(1 - r^2)/{dimension}'; \
             [[face]]; at = 'r = 0'; condition = 'dn(u) = 0'",
            dimension - 1
        ));
    }
}

#[test]
fn one_hot_face_gives_a_quarter_at_the_centre() {
    let solution = converged(
        "dimension = 2; domain = [0, 3]; equation = 'laplace(u) = 0'; face = [{ at = 'x2 = 3', condition = 'u = 4' }]",
    );
    let function = solution.function();
    assert!(
        (function.at(&[1.5, 1.5]).unwrap().value - 1.0).abs() < 1e-6
            && (function.mean().unwrap().to_f64() - 1.0).abs() < 1e-6
    );
}

#[test]
fn a_null_space_is_noted_whatever_the_data() {
    for text in [
        "dimension = 2; domain = [0, 'pi']; equation = 'laplace(u) + 5*u = 0'",
        "dimension = 2; domain = [0, 'pi']; equation = 'laplace(u) + 5*u = sin(3*x1)*sin(3*x2)'",
        "dimension = 1; domain = [0, 'pi']; equation = 'laplace(u) + 2*diff(u, x1) + 2*u = 0'",
        "dimension = 1; domain = [-1, 1]; equation = 'laplace(u) = 0'; boundary = 'dn(u) = u'",
        "dimension = 2; domain = [0, '2*pi']; periodic = [1, 2]; equation = 'laplace(u) + diff(cos(x1)*u, x1) = 0'",
    ] {
        assert_note(&solve(text), "not unique");
    }
    assert!(
        converged("dimension = 2; domain = [0, 'pi']; equation = 'laplace(u) + 5.01*u = 0'")
            .report
            .notes
            .is_empty()
    );
}

#[test]
fn damping_is_no_resonance() {
    for dimension in [1, 2, 3] {
        let solution = assert_exact(
            &format!(
                "dimension = {dimension}; domain = [0, '2*pi']; periodic = [1]; boundary = 'dn(u) = 0'
             equation = 'laplace(u) + 0.5*diff(u, x1) + 4*u = cos(2*x1)'; exact = 'sin(2*x1)'"
            )
            .replace("[0, '2*pi']", &format!("[[0, '2*pi']{}]", ", [0, 1]".repeat(dimension - 1))),
        );
        assert!(solution.report.notes.is_empty(), "{:?}", solution.report);
    }
}

#[test]
fn the_exact_solution_is_shifted_where_the_constant_is_free() {
    assert_exact(
        "dimension = 2; domain = [0, 'pi']; boundary = 'dn(u) = 0'; equation = '-laplace(u) = cos(x1)'; exact = '40 + cos(x1)'",
    );
}

#[test]
fn a_coupled_potential_is_not_held_to_a_low_rank() {
    // Two electrons with soft Coulomb terms; the value is from a basis of 150 sines on each axis.
    assert_eigenvalues(
        "variables = ['x', 'y']; domain = [-10, 10]; solver.tolerance = 1e-5
         equation = '-laplace(u)/2 + (1/sqrt((x - y)^2 + 1) - 2/sqrt(x^2 + 1) - 2/sqrt(y^2 + 1))*u = lambda*u'",
        &[-2.23825782],
    );
}

#[test]
fn at_the_memory_limit_the_best_model_comes_back() {
    for text in ["dimension = 30; domain = [0, 1]", "boxes = [[[-1, 0], [-1, 1]], [[0, 1], [0, 1]]]"] {
        let problem = format!("{text}; equation = '-laplace(u) = 1'; solver.tolerance = 1e-10");
        let solution = solve_with(&problem, |method| method.memory_limit = Some(12_000_000));
        assert_eq!(solution.report.stop, Stop::MemoryLimit);
        let want = converged(&problem.replace("1e-10", "1e-3")).function().integral().unwrap().to_f64();
        assert!((solution.function().integral().unwrap().to_f64() / want - 1.0).abs() < 1e-2);
    }
}

/// The references are time integrals of products of one-dimensional heat solutions.
#[test]
fn values_far_inside_a_box_of_many_dimensions_are_right_or_doubted() {
    let cases = [
        (
            "dimension = 30; domain = [-1, 1]; equation = '-laplace(u) + sum(2*x[i]*diff(u, x[i]) for i in 1:d) = 1'",
            0.0,
            0.09379983,
        ),
        (
            "dimension = 100; domain = [0, 1]; equation = '-laplace(u)/2 = 1'; solver.tolerance = 1e-5",
            0.8,
            0.00562876,
        ),
    ];
    for (text, coordinate, want) in cases {
        let solution = converged(text);
        let u = solution.function();
        let got = u.at(&vec![coordinate; u.domain().dimension()]).unwrap();
        let is_right = (got.value / want - 1.0).abs() < 100.0 * solution.report.tolerance.unwrap();
        assert!(is_right || !got.trusted, "{got:?}");
    }
}

#[test]
fn a_wrong_corner_or_a_rough_source_leaves_ordinary_values_trusted() {
    for text in [
        "dimension = 200; domain = [0, 1]; equation = 'u = 1/(1 + sum(x[i] for i in 1:d))'; solver.tolerance = 1e-9",
        "dimension = 8; domain = [0, 1]; equation = '-laplace(u) = prod(if(0.2 < x[i] < 0.5, 1, 0) for i in 1:d)'",
    ] {
        let solution = converged(text);
        let u = solution.function();
        let point: Vec<f64> =
            (0..u.domain().dimension()).map(|axis| (0.3 + 0.618 * axis as f64).fract()).collect();
        assert!(u.at(&point).unwrap().trusted, "{text}");
    }
}
