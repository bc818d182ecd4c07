//! Nonlinear equations and `near`: known values, how a failure is said, what is refused, and the models.

mod common;
#[path = "common/numbers.rs"]
mod numbers;

use std::f64::consts::PI;
use std::num::NonZeroUsize;

use common::Folder;
use ftt_cli::slice::Slice;
use ftt_core::Solution;
use ftt_plot::Panel;
use numbers::{assert_near, cells, numbers};
use serde_json::Value;

const ROD: &str = "variables = ['x']; domain = [0, 1]";
const LINE: &str = "variables = ['x']; domain = [-inf, inf]";
const SQUARE: &str = "variables = ['x', 'y']; domain = [0, 1]";
const HEAT: &str = "time = [0, 1]; equation = 'u_t = u_xx'; initial = 'u = x^2'";

/// Bratu's problem on the unit interval has no solution beyond this.
const BRATU_FOLD: f64 = 3.513830719;

/// With the problem `p`, whose lines these parts hold between semicolons.
fn posed(parts: &[&str]) -> Folder {
    let folder = Folder::new();
    folder.write("p", parts.join("; ").replace("; ", "\n"));
    folder
}

/// The report of a solve that converges.
#[track_caller]
fn solved(parts: &[&str]) -> Value {
    serde_json::from_str(&posed(parts).ok("solve p --json")).unwrap()
}

/// The report of one that ends with this `stop`, and says these `words`. The folder has its model.
#[track_caller]
fn failed(parts: &[&str], stop: &str, words: &str) -> (Value, Folder) {
    let folder = posed(parts);
    let done = folder.run("solve p -o m --json");
    assert!(done.status == 1 && done.errors.contains(words), "{parts:?}: {}", done.errors);
    let report: Value = serde_json::from_str(&done.out).unwrap();
    assert!(report["status"] == "not-converged" && report["stop"] == stop, "{report}");
    (report, folder)
}

/// To the default tolerance.
#[track_caller]
fn assert_meets(got: &Value, want: f64) {
    assert_near(&numbers(got), &[want], 1e-6 * want.abs());
}

/// The middle of the solution of `−u″ = heat · eᵘ` that Newton's method finds from this `θ`, where `θ = √(2 heat) cosh(θ/4)`.
fn bratu_middle(heat: f64, start: f64) -> f64 {
    let root = (2.0 * heat).sqrt();
    let step = |theta: f64, _| {
        theta - (theta - root * (theta / 4.0).cosh()) / (1.0 - root * (theta / 4.0).sinh() / 4.0)
    };
    2.0 * ((0..50).fold(start, step) / 4.0).cosh().ln()
}

#[test]
fn closed_forms_are_met_within_the_tolerance() {
    let wide = "variables = ['x']; domain = [-8, 8]; time = [0, 1]; boundary = 'u = w'; exact = 'w'";
    let cases = [
        // A hanging chain.
        [ROD, "equation = 'u_xx = sqrt(1 + u_x^2)'; boundary = 'u = cosh(x)'; exact = 'cosh(x)'"],
        // Only the nonlinear term fixes the mean.
        [ROD, "equation = '-u_xx + u^3 = 8'; boundary = 'dn(u) = 0'; exact = '2'"],
        // A face that radiates.
        [
            ROD,
            "equation = 'u_xx = 0'; boundary = 'u = 2'; exact = '2 - x'; [[face]]; at = 'x = 1'; condition = 'dn(u) + u^4 = 0'",
        ],
        // A conductivity that depends on u.
        [
            SQUARE,
            "equation = 'div(exp(u)*grad(u)) = 0'; boundary = 'u = w'; exact = 'w'; define.w = 'log(1 + x + y)'",
        ],
        // Fisher's front.
        [
            wide,
            "equation = 'u_t = u_xx + u*(1 - u)'; initial = 'u = w'; define.w = '(1 + exp(x/sqrt(6) - 5*t/6))^-2'",
        ],
        // Burgers's front.
        [wide, "equation = 'u_t + u*u_x = u_xx'; initial = 'u = w'; define.w = '1 - tanh((x - t)/2)'"],
        // A kink of the sine-Gordon equation.
        [
            wide,
            "equation = 'u_tt = u_xx - sin(u)'; initial = ['u = w', 'u_t = 0']; define.w = '4*atan(exp(x))'",
        ],
    ];
    for parts in cases {
        let report = solved(&parts);
        assert!(report["relative_error"].as_f64().unwrap() <= 1e-6, "{parts:?}: {report}");
    }
}

#[test]
fn a_guess_chooses_the_branch() {
    for (guess, start) in [("", 2.0), ("guess = 0", 2.0), ("guess = '2*sin(pi*x)'", 8.0)] {
        let report = solved(&[ROD, "equation = '-u_xx = 3*exp(u)'; outputs.middle = 'u(0.5)'", guess]);
        assert_meets(&report["outputs"]["middle"]["value"], bratu_middle(3.0, start));
    }
}

#[test]
fn the_zero_solution_comes_with_a_note_and_a_guess_finds_another() {
    let equation = "equation = '-u_xx = u^3'";
    let report = solved(&[ROD, equation]);
    assert!(
        report["integral"] == 0.0 && report["notes"][0].as_str().unwrap().contains("`guess`"),
        "{report}"
    );
    assert_meets(&solved(&[ROD, equation, "guess = '4*sin(pi*x)'"])["integral"], PI / 2f64.sqrt());
}

#[test]
fn a_ground_state_has_norm_one() {
    // The bright soliton, sech(x)/√2.
    let report = solved(&[LINE, "equation = '-u_xx - 4*u^3 = lambda*u'; outputs.mass = 'integral(u^2)'"]);
    assert_meets(&report["eigenvalues"], -1.0);
    assert_meets(&report["outputs"]["mass"]["value"], 1.0);
}

/// The flux is from the first integral. Beyond the pole at u = −0.01 lies another solution, with a flux of 10.
#[test]
fn newtons_method_does_not_cross_a_pole() {
    let faces = "face = [{ at = 'x = 0', condition = 'dn(u) = 0' }, { at = 'x = 1', condition = 'u = 1' }]";
    let report = solved(&[
        ROD,
        "equation = 'u_xx = 10*u/(0.01 + u)'; outputs.flux = 'at(diff(u, x), 1)'; solver.tolerance = 1e-3",
        faces,
    ]);
    assert!(
        (report["outputs"]["flux"]["value"].as_f64().unwrap() / 4.36771976 - 1.0).abs() < 1e-3,
        "{report}"
    );
}

/// By sinc collocation the narrow well has the least energy. The wide one holds the linear ground state, and λ = −6.62.
#[test]
fn of_two_minima_the_ground_state_is_the_lower() {
    let equation =
        "equation = '-u_xx/2 - (2.1*exp(-(x + 3)^2/8) + 3*exp(-4*(x - 3)^2))*u - 6*u^3 = lambda*u'";
    assert_meets(&solved(&["variables = ['x']; domain = [-8, 8]", equation])["eigenvalues"][0], -7.558971029);
}

#[test]
fn a_diffusion_that_turns_negative_ends_the_run() {
    let run =
        "time = [0, 0.6]; boundary = 'dn(u) = 0'; initial = 'u = 0.01*cos(pi*x)'; solver.tolerance = 1e-4";
    let (report, _) =
        failed(&[ROD, run, "equation = 'u_t = div((1 - u)*grad(u)) + 2'"], "out-of-domain", "the diffusion");
    assert!((report["time"]["reached"].as_f64().unwrap() - 0.5).abs() < 0.01, "{report}");
}

#[test]
fn near_follows_a_drift_and_a_diffusion_that_vary() {
    let value = |parts: &[&str]| solved(parts)["outputs"]["value"]["value"].clone();
    let pulled = "time = [0, 1]; equation = 'u_t = u_xx - 2*x*u_x'; initial = 'u = x^2'; near = 3; outputs.value = 'u(3)'";
    assert_meets(&value(&[LINE, pulled]), 0.5 + 8.5 * (-4f64).exp());
    let price = "time = [0, 1]; equation = 'u_t + 0.02*x^2*u_xx = 0'; final = 'u = log(x)'; near = 100; outputs.value = 'u(100)'";
    assert_meets(&value(&[LINE, price]), 100f64.ln() - 0.02);
}

/// Near the point all is quiet, and every run that looks only there would agree.
#[test]
fn near_is_not_blind_to_what_happens_far_away() {
    let blow_up = "equation = 'u_t = u_xx + u^2'; initial = 'u = 0.1 + 10*exp(-(x - 15)^2/4)'";
    for problem in [blow_up, "equation = 'u_t = u_xx'; initial = 'u = exp(x^2)'"] {
        failed(
            &[LINE, "time = [0, 1]; near = 0; solver.tolerance = 1e-4", problem],
            "tails",
            "far from the point",
        );
    }
}

#[test]
fn a_parameter_may_stand_in_a_nonlinear_equation() {
    let rest = "equation = '-u_xx + u^3 = k^3'; boundary = 'u = k'; parameters.k = 'uniform(1, 2)'";
    let middle = &solved(&[ROD, rest, "outputs.middle = 'u(0.5)'"])["outputs"]["middle"];
    assert_meets(&middle["value"], 1.5);
    assert_near(&numbers(&middle["variance"]), &[1.0 / 12.0], 1e-6);
}

#[test]
fn a_nonlinear_term_may_be_typed_in_other_notations() {
    // exp(u) is 1 + x.
    let rest = "boundary = 'u = log(1 + x)'; exact = 'log(1 + x)'";
    for equation in
        ["Δu + ∇u·∇u = 0", "Δu + |∇u|^2 = 0", "u'' + u'^2 = 0", "∇·(e^u ∇u) = 0", "laplace(np.exp(u)) = 0"]
    {
        let report = solved(&[ROD, &format!("equation = \"{equation}\""), rest]);
        assert!(report["relative_error"].as_f64().unwrap() <= 1e-6, "{equation}: {report}");
    }
}

#[test]
fn past_a_fold_the_note_says_how_far_the_data_got() {
    let words = format!("followed to {:.1}% of their size", 100.0 * BRATU_FOLD / 4.0);
    let (_, folder) = failed(&[ROD, "equation = '-u_xx = 4*exp(u)'"], "fold", &words);
    let done = folder.run("eval m --at 0.5");
    assert!(done.errors.contains("this model is not-converged"), "{}", done.errors);
    failed(&[ROD, "equation = '-u_xx = 4*exp(u)'; guess = 1"], "no-solution-found", "from the guess");
}

#[test]
fn a_blow_up_is_found_at_its_time() {
    // u = 1/(1 − t)
    let rest = "time = [0, 2]; equation = 'u_t = u_xx + u^2'; boundary = 'dn(u) = 0'; initial = 'u = 1'";
    let (report, folder) = failed(&[ROD, rest], "blow-up", "grows without bound");
    assert_near(&numbers(&report["time"]["reached"]), &[1.0], 1e-3);
    assert_near(&cells(&folder.ok("eval m --at 0.3,0.5")), &[2.0], 1e-3);
}

#[test]
fn a_shock_is_found_about_when_it_forms() {
    let rest = "domain = [[-1, 1]]; time = [0, 1]; equation = 'u_t + u*u_x = 0'; initial = 'u = -sin(pi*x)'";
    let (report, _) = failed(&[rest, "solver.tolerance = 1e-2"], "shock", "add diffusion");
    let note = report["notes"]
        .as_array()
        .unwrap()
        .iter()
        .find_map(|note| note.as_str()?.strip_prefix("Between t = "));
    let earliest: f64 = note.unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!(earliest < 1.0 / PI, "{report}");
    assert_near(&numbers(&report["time"]["reached"]), &[1.0 / PI], 0.05);
}

#[test]
fn the_function_whose_domain_is_left_is_named() {
    failed(&[ROD, "equation = '-u_xx + sqrt(1 + u) = -20'"], "out-of-domain", "the domain of sqrt");
    let rest = "time = [0, 2]; equation = 'u_t = u_xx - 1 + sqrt(u)/1000'; boundary = 'dn(u) = 0'; initial = 'u = 1'";
    let (report, _) = failed(&[ROD, rest], "out-of-domain", "the domain of sqrt");
    assert_near(&numbers(&report["time"]["reached"]), &[1.0], 1e-2);
}

#[test]
fn what_is_out_of_scope_is_refused_with_the_cause() {
    let (cubic, linear) = ("equation = '-laplace(u) + u^3 = 1'", "equation = '-laplace(u) = 1'");
    let union = "boxes = [[[0, 1], [0, 2]], [[0, 2], [0, 1]]]";
    let wave = "time = [0, 1]; equation = 'u_tt = u_xx'; initial = ['u = x^2', 'u_t = 0']";
    let cases = [
        ([SQUARE, "equation = 'u_xx*u_yy - u_xy^2 = 1'", ""], "nonlinear in its second derivatives"),
        ([SQUARE, "equation = 'u_x^2 + u_y^2 = 1'", ""], "enters linearly"),
        ([SQUARE, linear, "boundary = 'u^2 = 1'"], "solve it for u"),
        ([SQUARE, linear, "boundary = 'dn(u)^2 + u = 1'"], "nonlinear in dn(u)"),
        ([SQUARE, "equation = '-laplace(u) + u^3 = lambda*u'", "eigenvalues = 2"], "ground state alone"),
        ([SQUARE, "equation = '-laplace(u) = lambda*u^3'", ""], "lambda must multiply u"),
        ([SQUARE, cubic, "constraint = 'integral(u) = 1'"], "cannot take a constraint"),
        ([union, cubic, ""], "must be one box"),
        ([SQUARE, cubic, "solver.method = 'pinn'"], "nonlinear term; use spectral"),
        ([SQUARE, cubic, "solver.method = 'fttnn-sweep'"], "nonlinear term; use spectral"),
        ([SQUARE, cubic, "guess = 'u = 1'"], "write the formula alone"),
        ([SQUARE, cubic, "guess = 'u'"], "must be a known formula"),
        ([SQUARE, cubic, "[define]; guess = 1"], "top of the file"),
        ([ROD, HEAT, "guess = 1"], "takes no guess"),
        ([ROD, HEAT, "near = 0.5"], "all of space"),
        ([LINE, "equation = '-u_xx + u = 1'", "near = 0"], "for an equation in time"),
        ([LINE, wave, "near = 0"], "first order in t"),
        ([LINE, HEAT, "near = [0, 1]"], "one finite number for"),
        ([LINE, HEAT, "near = 0; times = [0.5]"], "leave `times` out"),
        ([LINE, HEAT, "near = 0; outputs.aside = 'u(1)'"], "at that point"),
        ([LINE, HEAT, "near = 0; outputs.mass = 'integral(u)'"], "no integral"),
        ([LINE, HEAT, "near = 0; parameters.k = 'uniform(1, 2)'"], "uncertain parameters"),
    ];
    cases.into_iter().for_each(|(parts, cause)| posed(&parts).refuses("solve p", cause));
}

/// The text after a `label` of a report.
fn line<'a>(report: &'a str, label: &str) -> &'a str {
    report.lines().find_map(|line| line.strip_prefix(label)).expect(report).trim()
}

#[test]
fn near_reports_the_value_of_a_solution_that_grows() {
    // u = |x|²/(8 − 4t) + d/2 · log(2 − t)
    let control = "dimension = 10; domain = [-inf, inf]; time = [0, 1]; near = 0.5; \
        equation = 'diff(u, t) + laplace(u) = dot(grad(u), grad(u))'; final = 'u = sum(x[i]^2 for i in 1:d)/4'";
    let report = posed(&[control]).ok("solve p --tolerance 1e-5");
    let want = 2.5 / 8.0 + 5.0 * 2f64.ln();
    assert_eq!(line(&report, "near"), "0.5 on every axis");
    assert_near(&cells(line(&report, "u at the point")), &[want], 1e-5 * want);
}

#[test]
fn near_takes_data_with_a_kink_in_few_dimensions() {
    let rest =
        "time = [0, 1]; equation = 'u_t = u_xx'; initial = 'u = max(x, 0)'; near = 0; outputs.value = 'u(0)'";
    assert_meets(&solved(&[LINE, rest])["outputs"]["value"]["value"], PI.sqrt().recip());
}

/// With the model `m`, which is never written again. It was solved from the problem file beside it.
fn with_stored_model() -> Folder {
    let folder = Folder::new();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/models/near/control.safetensors");
    folder.write("m", std::fs::read(path).unwrap());
    folder
}

#[test]
fn a_stored_near_model_keeps_opening() {
    let folder = with_stored_model();
    let (bytes, done) = (folder.read("m"), folder.run("eval m --at 1,0.5 --gradient"));
    assert_near(&cells(&done.out), &[1.25 / 6.0 + 1.5f64.ln(), 1.0 / 3.0, 1.0 / 6.0], 1e-6);
    assert_eq!((done.status, &done.errors[..]), (0, ""));
    let json = folder.ok("info m --json");
    let report: Value = serde_json::from_str(&json).unwrap();
    assert_eq!(numbers(&report["near"]), [1.0, 0.5]);
    assert!(report["integral"].is_null() && report["mean"].is_null() && report["time"]["reached"] == 0.0);
    let text = folder.ok("info m");
    assert_eq!(line(&text, "near"), "1.0 0.5");
    assert_near(&cells(line(&text, "u at the point")), &cells(&done.out)[..1], 1e-14);

    folder.write("m", Solution::from_bytes(&bytes).unwrap().to_bytes().unwrap());
    assert_eq!((folder.ok("eval m --at 1,0.5 --gradient"), folder.ok("info m --json")), (done.out, json));
    folder.write("m", &bytes[..bytes.len() - 9]).refuses("info m", "cut short");
}

#[test]
fn away_from_its_point_a_near_model_warns() {
    let folder = with_stored_model();
    folder.write("t", "x,y\n1,0.5\n1,0.51\n");
    for words in ["eval m --at 1.01,0.5", "eval m --at 1,1e6", "eval m t"] {
        let done = folder.run(words);
        let warning = "warning: 1 value cannot be trusted, since a model solved with `near`";
        assert!(done.status == 0 && done.errors.starts_with(warning), "{words}: {}", done.errors);
    }
}

#[test]
fn a_near_model_is_drawn_round_its_point() {
    let folder = with_stored_model();
    let done = folder.run("plot m -o f.svg");
    assert!(done.status == 0 && done.errors.contains("`near`"), "{}", done.errors);

    let solution = Solution::from_bytes(&folder.read("m")).unwrap();
    let slice = Slice::new(&solution, NonZeroUsize::MIN, Some("x")).unwrap();
    let Panel::Lines(lines) = slice.panel(1, &mut Vec::new()).unwrap() else { panic!("not a line") };
    assert_eq!(lines.title, "u at y = 0.5");
    let points = &lines.series[0].points;
    assert!(points[0].0 < 0.95 && (points[points.len() / 2].0 - 1.0).abs() < 1e-12);
    for &(x, value) in points {
        assert_near(&[value], &[(x * x + 0.25) / 6.0 + 1.5f64.ln()], 1e-5);
    }
}

#[test]
fn a_near_model_refuses_what_needs_other_times_or_places() {
    let folder = with_stored_model();
    folder.write("t", "x,y,t\n1,0.5,0.3\n");
    let in_time = [
        "eval m --at 1,0.5,0.3",
        "eval m t",
        "plot m -o f.gif",
        "plot m -o f.png --time 0.3",
        "plot m -o f.png --axes x,t",
    ];
    in_time
        .iter()
        .for_each(|words| folder.refuses(words, "`near` holds u only at the end of its run, t = 0"));
    let everywhere = [
        "plot m -o f.png --history slope",
        "plot m -o f.png --sobol",
        "plot m -o f.png --sobol slope",
        "info m --sobol",
    ];
    everywhere.iter().for_each(|words| folder.refuses(words, "`near` holds u only at one point"));
}

#[test]
fn a_repulsive_ground_state_leaves_no_deep_well_empty() {
    // `w`, over its norm, is a positive solution, and so the ground state. The mean of its square is I₀(4).
    let wells = "equation = '-u_xx + V*u + 9.5*u^3 = lambda*u'; boundary = 'dn(u) = 0'; [define]; \
        w = 'exp(2*cos(3*pi*x))'; V = 'diff(diff(w, x), x)/w + 6.5 - 9.5*w^2/11.30192195213633'";
    let report = solved(&[ROD, wells, "[solver]; tolerance = 6.8e-4"]);
    assert_near(&numbers(&report["eigenvalues"]), &[6.5], 6.5 * 6.8e-4);
}

/// Its Jacobian is singular at u = 0, so a first step can leap to where the radiation's rounding swamps all else.
#[test]
fn a_place_where_steps_only_seem_small_is_no_solution() {
    let pellet = [
        "dimension = 2; domain = [[1.3999927523679645, 2.0067552796566397], [0.34339955569003244, 0.9314398617993226]]",
        "equation = '-div(0.0277422549345252*k*grad(u)) = -u^2'; boundary = 'dn(u) = 0'",
        "define.k = '1 + 5.1937776614238995*u^2'; outputs.square = 'integral(u^2)'; solver.tolerance = 3.3e-4",
        "[[face]]; at = 'x2 = 0.9314398617993226'",
        "condition = 'dn(u) + 1.916175411431864*u^3/k*u = 11.650277215467765/k'",
    ]
    .join("; ");
    // From the ordinary equation across the pellet, by Runge–Kutta steps.
    let want = 0.163845976037;
    let square = |report: &Value| numbers(&report["outputs"]["square"]["value"]);
    // What follows the leap is rounding, so even the outputs that are asked for change where it ends.
    let points = "outputs.first = 'u(1.6547434508714391, 0.4481856060938633)'; \
        outputs.third = 'u(1.529100541647902, 0.8371106769182131)'";
    for outputs in ["", points] {
        assert_near(&square(&solved(&[outputs, &pellet])), &[want], 3.3e-4 * want);
    }
    for guess in ["guess = 0", "guess = '1e33*(1 - x2)'"] {
        let done = posed(&[guess, &pellet]).run("solve p --json");
        let report: Value = serde_json::from_str(&done.out).unwrap();
        assert!(done.status == 1 || square(&report)[0] < 10.0, "{guess}: {report}");
    }
}

#[test]
fn a_front_in_a_porous_medium_moves_as_barenblatts_does() {
    let report = solved(&[
        "variables = ['x']; domain = [-6, 6]; time = [1, 2]; equation = 'u_t = laplace(u^2)'; initial = 'u = w'",
        "exact = 'w'; define.w = 't^(-1/3) * max(1 - x^2/(12*t^(2/3)), 0)'; solver.tolerance = 1e-3",
    ]);
    assert!(report["relative_error"].as_f64().unwrap() <= 1e-3, "{report}");
}

const STEERING: &str = "dimension = 10; domain = [-inf, inf]; time = [0, 1]; near = 0; outputs.cost = 'u(0)'; \
    equation = 'diff(u, t) + laplace(u) = dot(grad(u), grad(u))'; define.g = 'log((1 + sum(x[i]^2 for i in 1:d))/2)'";

#[test]
fn near_takes_data_that_vary_much_under_the_heat_kernel() {
    // By the Cole–Hopf transform, and a quadrature along the radius.
    assert_meets(&solved(&[STEERING, "final = 'u = g'"])["outputs"]["cost"]["value"], 2.1570225);
}

#[test]
fn near_takes_a_source_of_waves_that_travel_along_every_axis() {
    let report = solved(&[
        "dimension = 10; domain = [-inf, inf]; time = [0, 1]; near = 0.3; initial = 'u = w'; exact = 'w'",
        "equation = 'u_t - laplace(u)/10 + u^3 = diff(w, t) - laplace(w)/10 + w^3'; solver.tolerance = 1e-4",
        "define.w = 'prod(1 + 0.03*sin((0.5 + i/7)*x[i] + (i/3 - 1.9)*t + i) for i in 1:d)/2'",
    ]);
    assert!(report["relative_error"].as_f64().unwrap() <= 1e-4, "{report}");
}

#[test]
fn near_vouches_for_no_window_that_diffusion_does_not_follow() {
    let rest = "domain = [-inf, inf]; time = [0, 1]; near = 0.3; outputs.cost = 'u(0.3)'; solver.tolerance = 1e-5; \
        final = 'u = sum(cos(x[i]) for i in 1:d)'";
    // What an axis with a diffusion of 1 adds to the cost, by the Cole–Hopf transform and the trapezoid rule.
    let offsets = (-200..=200).map(|k| 0.05 * f64::from(k));
    let weight = |z: f64| 0.05 * (-z * z / 2.0).exp() / (2.0 * PI).sqrt();
    let share = -offsets.map(|z| weight(z) * (-(0.3 + 2f64.sqrt() * z).cos()).exp()).sum::<f64>().ln();
    let cases = [
        (
            "dimension = 5",
            "sum(diff(u, x[i], x[i]) - diff(u, x[i])^2 for i in 2:d)",
            0.3f64.cos() + 4.0 * share,
        ),
        ("dimension = 4", "if(t < 0.5, 2, 0)*(laplace(u) - dot(grad(u), grad(u)))", 4.0 * share),
    ];
    for (dimension, terms, want) in cases {
        let done =
            posed(&[dimension, &format!("equation = 'u_t + {terms} = 0'"), rest]).run("solve p --json");
        let report: Value = serde_json::from_str(&done.out).unwrap();
        let error = (numbers(&report["outputs"]["cost"]["value"])[0] / want - 1.0).abs();
        assert!(done.status == 1 || error <= 1e-5, "{terms}: {report}");
    }
}

#[test]
fn a_branch_that_starts_at_a_singular_jacobian_has_the_sign_of_its_data() {
    let report = solved(&[
        "variables = ['x']; domain = [0, 0.3746377]; boundary = 'dn(u) = 0'; outputs.centre = 'u(0)'",
        "equation = '-div(4.4863179e-4*k*grad(u)) = -0.63396843*v^2'; define.v = 'u/0.63396843'",
        "define.k = '1 + 2.4061512*v^2'; [[face]]; at = 'x = 0.3746377'",
        "condition = 'dn(u) + 7.0053277*v^3/k*u = 42.653174/k'",
    ]);
    // Another solution has −0.047 there.
    assert!(numbers(&report["outputs"]["centre"]["value"])[0] > 0.0, "{report}");
}

#[test]
fn near_does_not_lose_a_ridge_between_its_nodes() {
    let ridge = "final = 'u = g + 5*exp(-1e5*(x1 - 0.41)^2)'; solver.tolerance = 1e-3";
    assert_eq!(posed(&[STEERING, ridge]).run("solve p").status, 1);
}
