//! Equations in time, and outputs, as a user runs them: against closed forms and series.

mod common;

use std::f64::consts::PI;

use common::Folder;
use serde_json::Value;

const ROD: &str = "dimension = 1; domain = [0, 1]";
const HEAT: &str = "equation = 'diff(u, t) = laplace(u)'";

/// Solves a problem file with `;` for its line ends, into the model `m`.
#[track_caller]
fn solved(text: &str) -> (Folder, Value) {
    let folder = Folder::new();
    let report = folder.write("p", text.replace(';', "\n")).ok("solve p -o m --json");
    (folder, serde_json::from_str(&report).unwrap())
}

#[track_caller]
fn assert_exact(text: &str) -> Value {
    let (_, report) = solved(text);
    assert!(report["relative_error"].as_f64().unwrap() <= report["tolerance"].as_f64().unwrap(), "{report}");
    report
}

#[track_caller]
fn assert_outputs(text: &str, wanted: &[(&str, f64)]) {
    let (_, report) = solved(text);
    for (name, want) in wanted {
        let got = report["outputs"][name]["value"].as_f64().unwrap();
        assert!(
            (got / want - 1.0).abs() <= report["tolerance"].as_f64().unwrap(),
            "{name} is {want}: {report}"
        );
    }
}

#[track_caller]
fn value(folder: &Folder, point: &str) -> f64 {
    let done = folder.run(&format!("eval m --at {point}"));
    assert!(done.status == 0 && done.errors.is_empty(), "{}", done.errors);
    done.out.trim().parse().unwrap()
}

/// The rod that starts at 1 between cold ends.
fn quenched(x: f64, t: f64) -> f64 {
    let waves = (0..20_000).map(|k| f64::from(2 * k + 1) * PI);
    waves.map(|wave| 4.0 / wave * (wave * x).sin() * (-wave * wave * t).exp()).sum()
}

#[test]
fn every_time_is_answered_rightly_or_with_a_warning() {
    let (folder, _) = solved(&format!("{ROD}; time = [0, 2]; {HEAT}; initial = 'u = 1'"));
    for t in [0.05, 0.3, 1.0, 2.0] {
        assert!((value(&folder, &format!("0.3,{t}")) / quenched(0.3, t) - 1.0).abs() < 1e-4, "{t}");
    }
    assert_eq!(value(&folder, "0.3") as f32, value(&folder, "0.3,2") as f32);
    for (x, t) in [(0.001, 1e-6), (0.01, 1e-4), (0.05, 1e-3), (0.5, 1e-5)] {
        let done = folder.run(&format!("eval m --at {x},{t}"));
        let error = done.out.trim().parse::<f64>().unwrap() - quenched(x, t);
        assert!(error.abs() < 1e-4 || done.errors.contains("cannot be trusted"), "{x} {t}: {error}");
    }
    folder.refuses("eval m --at 0.3,2.5", "t = 2.5 is outside the run");
}

#[test]
fn a_short_burst_is_not_stepped_over() {
    let rate = PI * PI;
    let height = 1e-6 * PI.sqrt() * (-rate * (1.0 - 0.8137)).exp();
    for burst in ["exp(-((t - 0.8137)/1e-6)^2)", "if(abs(t - 0.8137) < 5e-7, sqrt(pi), 0)"] {
        let equation = format!("equation = 'diff(u, t) = laplace(u) + {burst}*sin(pi*x)'");
        assert_outputs(
            &format!("{ROD}; time = [0, 1]; {equation}; initial = 'u = 0'; [outputs]; top = 'u(0.5)'"),
            &[("top", height)],
        );
    }
}

#[test]
fn what_is_tiny_early_and_grows_later_is_kept() {
    assert_exact(&format!(
        "{ROD}; time = [0, 2]; equation = 'diff(u, t) = laplace(u) + (pi^2 + 30*(t - 1))*u'; initial = 'u = sin(pi*x)'; \
         exact = 'exp(15*t*(t - 2))*sin(pi*x)'"
    ));
}

#[test]
fn a_faint_fast_wave_is_not_damped_away() {
    assert_exact(&format!(
        "{ROD}; time = [0, 20]; equation = 'u_tt = u_xx'; initial = ['u = 0', 'u_t = pi*sin(pi*x) + 0.02*pi*sin(20*pi*x)']; \
         times = [19.72]; exact = 'sin(pi*t)*sin(pi*x) + 0.001*sin(20*pi*t)*sin(20*pi*x)'"
    ));
}

#[test]
fn waves_run_either_way_with_moving_walls_and_varying_mass() {
    for key in ["initial", "final"] {
        assert_exact(&format!(
            "dimension = 2; domain = [0, 1]; time = [1, 2]; times = [1.5]; boundary = 'u = w'; exact = 'w'; \
             equation = '(1 + x*y)*diff(u - w, t, t) + diff(u - w, t)/3 + diff(u - w, x, t)/2 = laplace(u - w)'; \
             {key} = ['u = w', 'diff(u, t) = diff(w, t)']; [define]; w = 'sin(x + 2*y - 3*t)'"
        ));
    }
}

#[test]
fn transport_takes_data_only_where_they_flow_in() {
    let report = assert_exact(&format!(
        "{ROD}; time = [0, 2]; equation = 'u_t + u_x = 0'; initial = 'u = sin(4*x)'; exact = 'sin(4*(x - t))'; \
         boundary = 'u = -sin(4*t)'"
    ));
    assert!(report["notes"][0].as_str().unwrap().contains("x1 = 1 is not imposed"), "{report}");
    // A rotation enters and leaves through every face.
    assert_exact(
        "dimension = 2; domain = [-1, 1]; time = [0, 1]; equation = 'u_t - y*u_x + x*u_y = 0'; initial = 'u = w'; exact = 'w'; \
         boundary = 'u = w'; [define]; w = '(x*cos(t) + y*sin(t))^2'",
    );
}

/// Cox, Ingersoll and Ross's bond, whose rate reaches zero.
#[test]
fn a_face_without_diffusion_gets_the_smooth_solution() {
    let (speed, level, variance, rate) = (0.5f64, 0.04, 0.16, 0.03);
    let root = (speed * speed + 2.0 * variance).sqrt();
    let divisor = (root + speed) * root.exp_m1() + 2.0 * root;
    let factor = (2.0 * root * ((speed + root) / 2.0).exp() / divisor).powf(2.0 * speed * level / variance);
    assert_outputs(
        "variables = ['r']; domain = [0, 4]; time = [0, 1]; final = 'u = 1'; \
         equation = 'u_t + 0.08*r*u_rr + 0.5*(0.04 - r)*u_r = r*u'; [[face]]; at = 'r = 0'; condition = 'none'; \
         [[face]]; at = 'r = 4'; condition = 'dn(u) = -0.8*u'; [outputs]; price = 'u(0.03)'",
        &[("price", factor * (-2.0 * root.exp_m1() / divisor * rate).exp())],
    );
}

#[test]
fn a_density_that_leaks_through_a_face_without_diffusion_says_so() {
    let (_, report) = solved(
        "dimension = 1; domain = [0, 12]; time = [0, 1]; equation = 'u_t = diff(x*u, x, x)/2 - diff((0.25 - x)*u, x)'; \
         initial = 'u = exp(-4*(x - 2)^2)'; [solver]; tolerance = 1e-4",
    );
    assert!(report["notes"][0].as_str().unwrap().contains("mass crosses that face"), "{report}");
}

/// The first mesh has a mode that grows. By the end the density is Boltzmann's, and even.
#[test]
fn a_double_well_settles() {
    assert_outputs(
        "dimension = 1; domain = [-3, 3]; time = [0, 2000]; equation = 'u_t = diff((x^3 - x)*u, x) + 0.1*u_xx'; \
         initial = 'u = exp(-(x + 1)^2/0.02)/sqrt(0.02*pi)'; [outputs]; right = 'integral(if(x > 0, u, 0))'",
        &[("right", 0.5)],
    );
}

#[test]
fn an_integrand_may_have_a_pole_or_a_level_set() {
    assert_outputs(
        "variables = ['r']; domain = [0, 40]; equation = '-u_rr/2 - u/r = lambda*u'; [outputs]; pull = 'integral(u^2/r^2)'",
        &[("pull", 2.0)],
    );
    assert_outputs(
        &format!("{ROD}; equation = '-u_xx = 2'; [outputs]; width = 'integral(if(u > 0.21, 1, 0))'"),
        &[("width", 0.4)],
    );
}

/// The slope is all in a mode that has decayed to below what the tolerance asks of `u`.
#[test]
fn an_output_keeps_a_term_that_is_too_small_for_the_norm() {
    assert_outputs(
        &format!(
            "{ROD}; time = [0, 1.4]; times = [1]; {HEAT}; boundary = 'dn(u) = 0'; initial = 'u = 1 + cos(pi*x)'; \
             [outputs]; slope = 'at(diff(u, x), 0.5)'; [solver]; tolerance = 1e-3"
        ),
        &[("slope", -PI * (-1.4 * PI * PI).exp())],
    );
    assert_outputs(
        "dimension = 2; domain = [0, 1]; equation = 'u = 1 + 1e-7*x*y'; [outputs]; twist = 'integral(diff(u, x, y))'; \
         [solver]; tolerance = 1e-3",
        &[("twist", 1e-7)],
    );
}

#[test]
fn a_hot_disc_is_projected_whole() {
    assert_outputs(
        &format!(
            "dimension = 2; domain = [-1, 1]; time = [0, 0.01]; {HEAT}; initial = 'u = if(x^2 + y^2 < 0.04, 1, 0)'; \
             [outputs]; centre = 'u(0)'; [solver]; tolerance = 1e-3"
        ),
        &[("centre", 1.0 - (-1.0f64).exp())],
    );
}

#[test]
fn a_settled_solution_costs_little_more_however_long_it_runs() {
    let size = |end: f64| {
        let text = format!("{ROD}; time = [0, {end}]; equation = 'u_t = u_xx + 1'; initial = 'u = 0'");
        solved(&text).1["parameters"].as_f64().unwrap()
    };
    assert!(size(1000.0) < 2.0 * size(10.0));
}

#[test]
fn outputs_of_steady_problems_and_modes() {
    assert_outputs(
        &format!(
            "{ROD}; equation = '-laplace(u) = 2'; [define]; mass = 'integral(u)'; [outputs]; mean = 'integral(x*u)/mass'; \
             spread = 'integral((x - mean)^2*u)/mass'; cubic = 'integral(u^3)'; slope = 'at(diff(u^2, x), 0.25)'; \
             length = 'integral(abs(diff(u, x)))'"
        ),
        &[("mean", 0.5), ("spread", 0.05), ("cubic", 1.0 / 140.0), ("slope", 0.1875), ("length", 0.5)],
    );
    assert_outputs(
        "dimension = 4; domain = [0, 1]; equation = '-laplace(u) = lambda*u'; [outputs]; top = 'u(0.5)'; \
         energy = 'integral(dot(grad(u), grad(u)))'; quartic = 'integral(u^4)'",
        &[("top", 4.0), ("energy", 4.0 * PI * PI), ("quartic", 1.5f64.powi(4))],
    );
    // The mode is exp(x) sin(πx).
    let norm = (2f64.exp_m1() * PI * PI / (4.0 + 4.0 * PI * PI)).sqrt();
    assert_outputs(
        &format!("{ROD}; equation = '-u_xx + 2*u_x = lambda*u'; [outputs]; slope = 'at(diff(u, x), 0)'"),
        &[("slope", PI / norm)],
    );
    assert_outputs(
        "boxes = [[[0, 2], [0, 1]], [[0, 1], [0, 2]]]; equation = 'u = x1'; [outputs]; moment = 'integral(u + 1)'",
        &[("moment", 5.5)],
    );
}

#[test]
fn an_output_that_cancels_is_measured_against_what_it_sums() {
    let (_, report) = solved(
        "dimension = 6; domain = [-6, 6]; time = [0, 1]; times = [0.5]; equation = 'u_t = laplace(u) + div(u*grad(v))'; \
         initial = 'u = exp(-2*v)'; [define]; v = 'sum(x[i]^2 for i in 1:d)/2'; [outputs]; odd = 'integral(x3*u)'; \
         [solver]; tolerance = 1e-3",
    );
    let history = report["outputs"]["odd"]["history"].as_array().unwrap();
    assert!(
        history.len() == 2 && history[0][0] == 0.5 && history[1][1].as_f64().unwrap().abs() < 1e-5,
        "{report}"
    );
}

#[test]
fn bad_input_is_refused_with_its_fix() {
    let start = "initial = 'u = x'";
    let timed = |rest: &str| format!("time = [0, 1]; {rest}");
    let cases = [
        (timed(&format!("equation = 'u_t + u_xx = 0'; {start}")), "with `final` in place of `initial`"),
        (timed(&format!("{HEAT}; final = 'u = x'")), "with `initial` in place of `final`"),
        (timed("equation = 'u_tt + u_xx = 0'; initial = ['u = x', 'u_t = 0']"), "no wave equation"),
        (timed(HEAT), "needs its starting data"),
        (timed(&format!("{HEAT}; {start}; final = 'u = 0'")), "not from both"),
        (timed(&format!("{HEAT}; initial = ['u = x', 'u_t = 0']")), "starts from u alone"),
        (timed(&format!("equation = 'u_tt = u_xx'; {start}")), "u and its rate"),
        (timed(&format!("{HEAT}; initial = 'sin(x)'")), "write it as \"u = …\""),
        (timed(&format!("{HEAT}; {start}; times = [0.5, 3]")), "the time 3 is outside the run"),
        (
            timed(&format!("equation = 'u_t + u_x = 0'; {start}; boundary = 'none'")),
            "x1 = 0 needs an inflow condition",
        ),
        (
            timed(&format!("equation = 'u_t + u_x = 0'; {start}; boundary = 'dn(u) = 0'")),
            "needs an inflow condition",
        ),
        (timed(&format!("{HEAT}; {start}; boundary = 'none'")), "the diffusion does not vanish"),
        (timed(&format!("equation = 'u_xx = t'; {start}")), "no derivative in t"),
        (timed(&format!("{HEAT}; {start}; [[face]]; at = 't = 0'; condition = 'u = 1'")), "time has no face"),
        (timed(&format!("{HEAT}; {start}; [solver]; method = 'pinn'")), "takes no equation in time"),
        (timed(&format!("{HEAT}; {start}; [define]; times = [0.5]")), "it is under [define]"),
        (timed(&format!("{HEAT}; {start}; [outputs]; a = 'u(0.5, 1)'")), "leave the time out"),
        (timed(&format!("equation = 'u_t = u_xx + 1/(t - 0.5)^2'; {start}")), "near t = 0.5"),
        (format!("time = [1, 0]; {HEAT}; {start}"), "the earlier time comes first"),
        (format!("{HEAT}; {start}"), "`initial` needs `time`"),
        (HEAT.into(), "add time = [0, 1]"),
        ("equation = '-u_xx = 1'; [outputs]; a = 'u^2'".into(), "varies over the domain"),
        ("equation = '-u_xx = 1'; [outputs]; a = 'u(2)'".into(), "outside the domain"),
        ("equation = '-u_xx = 1'; [outputs]; a = 'log(-u(0.5))'".into(), "`a` is not finite"),
        ("equation = '-u_xx = integral(u)'; [outputs]; a = 'u(0.5)'".into(), "only in [outputs]"),
        (
            "equation = '-u_xx = 1'; [outputs]; a = 'u(0.5)'; [solver]; method = 'fttnn'".into(),
            "reports no outputs",
        ),
    ];
    let folder = Folder::new();
    for (text, cause) in cases {
        folder.write("p", format!("{ROD}; {text}").replace(';', "\n")).refuses("solve p", cause);
    }
    let union = format!("boxes = [[[0, 2], [0, 1]], [[0, 1], [0, 2]]]; time = [0, 1]; {HEAT}; {start}");
    folder.write("p", union.replace(';', "\n")).refuses("solve p", "must be one box");
}

#[test]
fn without_time_the_new_names_are_the_users() {
    let (folder, _) = solved(
        "variables = ['t']; domain = [0, 1]; equation = '-u_tt = time*final'; [define]; time = 4; final = 2",
    );
    assert!((value(&folder, "0.5") - 1.0).abs() < 1e-12);
}

#[test]
fn a_limit_keeps_the_model_up_to_the_time_reached() {
    let folder = Folder::new();
    let endless =
        format!("{ROD}; time = [0, 1e8]; equation = 'u_tt = u_xx'; initial = ['u = sin(pi*x)', 'u_t = 0']");
    let done = folder.write("p", endless.replace(';', "\n")).run("solve p -o m --json --memory-limit 1MB");
    let report: Value = serde_json::from_str(&done.out).unwrap();
    let reached = report["time"]["reached"].as_f64().unwrap();
    assert!(
        done.status == 1 && report["stop"] == "memory-limit" && 2.0 < reached && reached < 1e8,
        "{report}"
    );
    assert!(done.errors.contains(&format!("stopped at t = {reached}")), "{}", done.errors);
    let early = folder.run("eval m --at 0.5,1");
    assert!(
        (early.out.trim().parse::<f64>().unwrap() + 1.0).abs() < 1e-2
            && early.errors.contains("not-converged")
    );
    folder.refuses("eval m --at 0.5,9e7", "outside the run");
}

#[test]
fn tables_and_figures_take_time() {
    let (folder, _) = solved(&format!(
        "{ROD}; time = [0, 0.1]; {HEAT}; initial = 'u = sin(pi*x)'; [outputs]; top = 'u(0.5)'"
    ));
    let last_cell = |table: &str, flags: &str| {
        let printed = folder.write("t", table).ok(&format!("eval m t{flags}"));
        printed.trim().rsplit(',').next().unwrap().parse::<f64>().unwrap()
    };
    let decay = |t: f64| (-PI * PI * t).exp();
    for (table, t) in [
        ("t,x1\n0.03,0.5", 0.03),
        ("x1,Time (s)\n0.5,0.03", 0.03),
        ("0.5,0.03", 0.03),
        ("X1,T\n0.5,0.03", 0.03),
        ("t,x\n0.03,0.5", 0.03),
        ("x1,T\n0.5,0.03", 0.1),
        ("0.5", 0.1),
    ] {
        assert!((last_cell(table, "") - decay(t)).abs() < 1e-6, "{table}");
    }
    assert!((last_cell("x1,t\n0.5,0.03", " --gradient") + PI * PI * decay(0.03)).abs() < 1e-4);

    for flags in [
        "-o f.png --time 0.05",
        "-o f.png --axes 1,t",
        "-o f.svg --axes t --at 0.3",
        "-o f.png --history top",
    ] {
        folder.ok(&format!("plot m {flags}"));
    }
    folder.refuses("plot m -o f.png --time 7", "outside the run");
    folder.refuses("plot m -o f.png --history bottom", "the model has top");
    folder.refuses("plot m -o f.gif --axes t", "not at one time");
    Folder::with_plane().refuses("plot m -o f.gif", "does not depend on time");
}

/// It holds `exp(-2π²(1 − t)/10) sin(πx) sin(πy)`, run backward from t = 1.
#[test]
fn a_stored_model_in_time_keeps_opening() {
    let folder = Folder::new();
    folder.write("m", include_bytes!("models/time/backward.safetensors"));
    for (point, t) in [("0.3,0.6", 0.0), ("0.3,0.6,0.45", 0.45), ("0.3,0.6,0.5", 0.5), ("0.3,0.6,1", 1.0)] {
        let want = (-0.2 * PI * PI * (1.0 - t)).exp() * (0.3 * PI).sin() * (0.6 * PI).sin();
        assert!((value(&folder, point) / want - 1.0).abs() < 1e-6, "{point}");
    }
    let report: Value = serde_json::from_str(&folder.ok("info m --json")).unwrap();
    assert!(report["time"]["start"] == 1.0 && report["outputs"]["top"]["history"][0][0] == 0.5, "{report}");
}
