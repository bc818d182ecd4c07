//! Models on unbounded axes: their values, reports, figures and files, and what is refused.

mod common;
#[path = "common/numbers.rs"]
mod numbers;

use std::f64::consts::PI;

use common::Folder;
use ftt_core::Solution;
use ftt_plot::Panel;
use numbers::{assert_near, cells};
use serde_json::Value;

const LINE: &str = "variables = ['x']\ndomain = [-inf, inf]\n";

/// These are never written again. Each was solved from the problem file beside it.
fn stored(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/models/charts/{name}.safetensors", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn stored_models_with_charts_keep_opening() {
    let folder = Folder::new();
    let cases = [
        ("unbounded", "0.5,2", 2.0 * (-2.25f64).exp()),
        ("stretched", "50", 0.02),
        ("parameters", "0.5,1.2,0.8,1.5,0.05", 3.05 * (-0.06 * PI * PI).exp()),
    ];
    for (name, point, want) in cases {
        let bytes = stored(name);
        let value = folder.write("m", &bytes).ok(&format!("eval m --at {point}"));
        assert_near(&cells(&value), &[want], 1e-4 * want);
        let report = folder.ok("info m --json");
        folder.write("m", Solution::from_bytes(&bytes).unwrap().to_bytes().unwrap());
        assert_eq!((folder.ok(&format!("eval m --at {point}")), folder.ok("info m --json")), (value, report));
        folder.write("m", &bytes[..bytes.len() - 9]).refuses("info m", "cut short");
    }
}

#[test]
fn a_model_answers_at_any_distance_and_has_no_mean() {
    let folder = Folder::new();
    assert_eq!(folder.write("m", stored("unbounded")).ok("eval m --at -1e20,1"), "0.0\n");
    folder.refuses("eval m --at 0,-1", "outside the domain [0, inf]");
    folder.refuses("info m --sobol", "an unbounded axis has none");
    let report: Value = serde_json::from_str(&folder.ok("info m --json")).unwrap();
    assert!(report["mean"].is_null() && (report["integral"].as_f64().unwrap() - PI.sqrt()).abs() < 1e-4);
    let report: Value =
        serde_json::from_str(&folder.write("m", stored("stretched")).ok("info m --json")).unwrap();
    assert!(report["integral"].is_null());
}

#[test]
fn a_figures_window_follows_a_drifting_pulse() {
    let rest =
        "time = [0, 1]\nequation = 'diff(u, t) + 10*diff(u, x) = laplace(u)/4'\ninitial = 'u = exp(-x^2)'";
    let folder = Folder::new();
    folder.write("p", format!("{LINE}{rest}")).ok("solve p -o m --tolerance 1e-3");
    let solution = Solution::from_bytes(&folder.read("m")).unwrap();
    let slice = || ftt_cli::slice::Slice::new(&solution, std::num::NonZeroUsize::MIN, None).unwrap();
    let window = |panel: &Panel| {
        let Panel::Lines(lines) = panel else { panic!("not a line") };
        let points = &lines.series[0].points;
        [points[0].0, points[points.len() - 1].0]
    };
    let messages = &mut Vec::new();
    assert_near(&window(&slice().panel(1, messages).unwrap()), &[6.5, 13.5], 1.0);
    assert_near(&window(&slice().at_time(0.0).unwrap().panel(1, messages).unwrap()), &[-2.5, 2.5], 1.0);
    for frame in slice().frames(2, 1, messages).unwrap() {
        assert_near(&window(&frame), &[-3.5, 14.5], 2.0);
    }
}

#[test]
fn too_many_eigenvalues_give_the_count_of_bound_states() {
    let rest = "equation = '-laplace(u) - 6/cosh(x)^2*u = lambda*u'\neigenvalues = 4";
    let done = Folder::new().write("p", format!("{LINE}{rest}")).run("solve p");
    assert!(done.status == 1 && done.errors.contains("Only 2 bound states"), "{}", done.errors);
}

#[test]
fn bad_input_is_refused_with_the_cause_and_the_fix() {
    let steady = "equation = '-laplace(u) + u = exp(-x^2)'\n";
    let heat = "time = [0, 1]\nequation = 'diff(u, t) = laplace(u)'\ninitial = 'u = exp(-x^2)'\n";
    let cases = [
        (
            [steady, "[[face]]\nat = 'x = inf'\ncondition = 'u = 1'"],
            ["no face at infinity", "subtract it from u"],
        ),
        ([heat, "constraint = 'integral(u) = 1'"], ["only a steady equation", "starts from its data"]),
        ([steady, "constraint = 'integral(u^2) = 1'"], ["one integral of u", "integral(u) = 1"]),
        ([steady, "solver.method = 'drm'"], ["drm", "spectral"]),
        ([steady, "solver.method = 'fttnn-sweep'"], ["fttnn-sweep", "spectral"]),
    ];
    let folder = Folder::new();
    for (parts, causes) in cases {
        folder.write("p", format!("{LINE}{}", parts.concat()));
        causes.iter().for_each(|cause| folder.refuses("solve p", cause));
    }
}

#[test]
fn the_rounding_of_another_axis_term_does_not_size_a_window() {
    let file = "variables = ['x', 'y']\ndomain = [[-inf, inf], [0, 1]]\nboundary = 'dn(u) = 0'\n\
        equation = 'laplace(u) + div(u*grad(H)) = 0'\nconstraint = 'integral(u) = 1'\n\
        define.H = '2*log(1 + ((x - 1.5)/0.8)^2) + 0.5*cos(pi*y)'";
    let folder = Folder::new();
    folder.write("p", file).ok("solve p -o m --tolerance 1e-3");
    // The integrals of exp(−H) along the two axes are 0.8 π/2 and Bessel's I₀(1/2).
    let peak = 1.0 / (0.4 * PI * 1.0634833707413236);
    assert_near(&cells(&folder.ok("eval m --at 1.5,0.5")), &[peak], 1e-3 * peak);
}

#[test]
fn far_ripples_and_a_fading_drift_are_no_sites() {
    for depth in ["(x - 0.7)^2/2 + 0.4*cos(2*x + 1)", "2.25*log(1 + ((x - 25.7)/23.6)^2)"] {
        let rest = "equation = 'laplace(u) + div(u*grad(H)) = 0'\nconstraint = 'integral(u) = 1'";
        let folder = Folder::new();
        folder.write("p", format!("{LINE}{rest}\ndefine.H = '{depth}'")).ok("solve p -o m --tolerance 1e-3");
        let side = Solution::from_bytes(&folder.read("m")).unwrap().function().domain().sides()[0];
        assert!(side.length() < 1e5, "{depth}: {side:?}");
    }
}
