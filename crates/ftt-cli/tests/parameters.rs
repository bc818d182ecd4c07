//! Models with uncertain parameters: their points, tables, reports and figures, and what is refused.

mod common;
#[path = "common/numbers.rs"]
mod numbers;

use std::f64::consts::PI;

use common::Folder;
use numbers::{assert_near, cells, numbers};
use serde_json::{Value, json};

const LINE: &str = "variables = ['x']\ndomain = [0, 1]\n";

/// `u = x (y[1] + y[2]) + T`, with the mean `3 + x` and the variance `1/4 + x²/6`.
fn ramp() -> Folder {
    let folder = Folder::new();
    let rest = "equation = 'u = x*(y[1] + y[2]) + T'\n[parameters]\ny = { count = 2, law = 'uniform(0, 1)' }\n\
        T = 'normal(3, 0.5)'";
    folder.write("p", format!("{LINE}{rest}")).ok("solve p -o m");
    folder
}

/// `u = exp(−T t) sin(πx)`, for T from 1 to 2 and t up to 1.
fn cooling() -> Folder {
    let folder = Folder::new();
    let rest = "time = [0, 1]\nequation = 'diff(u, t) = T*laplace(u)/pi^2'\ninitial = 'u = sin(pi*x)'\n\
        parameters.T = 'uniform(1, 2)'\noutputs.middle = 'u(0.5)'";
    folder.write("p", format!("{LINE}{rest}")).ok("solve p -o m");
    folder
}

fn cooling_moments(time: f64) -> [f64; 2] {
    let mean = |rate: f64| ((-rate).exp() - (-2.0 * rate).exp()) / rate;
    [mean(time), (mean(2.0 * time) - mean(time).powi(2)).sqrt()]
}

/// The header, and the first row's last `count` numbers.
fn answer(folder: &Folder, table: &str, count: usize) -> (String, Vec<f64>) {
    let out = folder.write("t", table).ok("eval m t");
    let (header, row) = out.split_once('\n').unwrap();
    let row = cells(row);
    (header.into(), row[row.len() - count..].to_vec())
}

fn drawn(folder: &Folder, flags: &str) -> String {
    folder.ok(format!("plot m -o f.svg {flags}").trim());
    String::from_utf8(folder.read("f.svg")).unwrap()
}

#[test]
fn a_point_has_all_the_parameters_or_none() {
    let folder = ramp();
    assert_near(&cells(&folder.ok("eval m --at 0.5,0.2,0.6,4 --gradient")), &[4.4, 0.8, 0.5, 0.5, 1.0], 1e-7);
    assert_near(&cells(&folder.ok("eval m --at 1")), &[4.0, (0.25f64 + 1.0 / 6.0).sqrt()], 1e-7);
    folder.refuses("eval m --at 0.5,0.2", "lacks y[2], T; give every parameter");
    folder.refuses("eval m --at 0,0,0,0,0", "takes x, then all or none of y[1], y[2], T");
    folder.refuses("eval m --at 0.5,0.2,7,3", "y[2] = 7 is outside the range [0, 1] of its law");
    folder.refuses("eval m --at 2", "outside the domain");
    folder.refuses("eval m --at 0.5 --gradient", "needs a value for each parameter");
    assert!(folder.run("eval m --at 0.5,0.2,0.6,6").errors.contains("cannot be trusted"));
}

#[test]
fn columns_are_found_by_name_or_by_count() {
    let folder = ramp();
    for table in ["T,y[2],x,y[1]\n4,0.6,0.5,0.2", "x,y1,y_2,T (K)\n0.5,0.2,0.6,4", "0.5,0.2,0.6,4"] {
        let (header, value) = answer(&folder, table, 1);
        assert!(header.ends_with(",u"), "{header}");
        assert_near(&value, &[4.4], 1e-7);
    }
    let (header, moments) = answer(&folder, "mean,x\n7,0", 2);
    assert_eq!(header, "mean_input,x,mean,deviation");
    assert_near(&moments, &[3.0, 0.5], 1e-7);
    folder.write("t", "x,y1\n0.5,0.2").refuses("eval m t", "no column for y[2], T; give every parameter");
    folder.write("t", "0.5,0.2,0.6").refuses("eval m t", "lacks T");
    let done = folder.write("t", "x,label\n2,a\n,b\n1,c").run("eval m t");
    assert!(done.out.contains("\n2,a,,\n,b,,\n1,c,") && done.errors.contains("mean is left empty in 2 of 3"));
}

#[test]
fn a_parameter_comes_before_time_unless_a_column_says_otherwise() {
    let folder = cooling();
    assert_near(&cells(&folder.ok("eval m --at 0.5")), &cooling_moments(1.0), 1e-5);
    assert_near(&cells(&folder.ok("eval m --at 0.5,1")), &[(-1f64).exp()], 1e-5);
    assert_near(&cells(&folder.ok("eval m --at 0.5,1.5,0.5")), &[(-0.75f64).exp()], 1e-5);
    assert_near(&answer(&folder, "x,t\n0.5,0.5", 2).1, &cooling_moments(0.5), 1e-5);
    assert_near(&answer(&folder, "x,T\n0.5,1.5", 1).1, &[(-1.5f64).exp()], 1e-5);
    assert_near(&answer(&folder, "t,T,x\n0.5,1.5,0.5", 1).1, &[(-0.75f64).exp()], 1e-5);
}

#[test]
fn the_report_gives_the_laws_and_ranks_the_parameters() {
    let text = ramp().ok("info m");
    for part in ["y[1] … y[2] ~ uniform(0.0, 1.0)", "T ~ normal(3.0, 0.5)", "0.55277", "T 81.8%, y["] {
        assert!(text.contains(part), "{text}");
    }
    let text = cooling().ok("info m");
    assert!(
        text.contains("  depends on      T 100.0%") && text.contains("  deviation       0.066"),
        "{text}"
    );
}

#[test]
fn figures_show_the_mean_unless_the_parameters_have_values() {
    let folder = ramp();
    let banded = drawn(&folder, "");
    assert!(banded.contains("mean of u") && banded.contains("<polygon") && banded.contains("± 1 deviation"));
    let single = drawn(&folder, "--at 0,0.2,0.6,4");
    assert!(single.contains("u at y[1] = 0.2, y[2] = 0.6, T = 4") && !single.contains("<polygon"));
    assert!(drawn(&folder, "--axes y1").contains("u at x = 0.5, y[2] = 0.5, T = 3"));
    let bars = drawn(&folder, "--sobol");
    assert!(bars.contains("Sobol indices of u") && bars.find("0.818").unwrap() < bars.find("0.091").unwrap());
    folder.refuses("plot m -o f.svg --at 0.5,0.2", "lacks y[2], T");
    folder.refuses("plot m -o f.gif --sobol", ".png or .svg");
}

#[test]
fn figures_in_time_show_the_mean_too() {
    let folder = cooling();
    assert!(drawn(&folder, "--time 0.5").contains("mean of u, t = 0.5"));
    assert!(drawn(&folder, "--axes t").contains("mean of u at x = 0.5"));
    assert!(drawn(&folder, "--history middle").contains("mean of middle against time"));
    assert!(drawn(&folder, "--sobol middle").contains("Sobol indices of middle"));
    folder.refuses("plot m -o f.svg --sobol centre", "no output is called `centre`; the model has middle");
}

/// Of a formula of `z[1]` to `z[count]`, each uniform between two `ends`: as a function of axes, and as an output.
#[track_caller]
fn assert_indices(formula: &str, count: usize, ends: &str, variance: f64, [first, total]: [&[f64]; 2]) {
    let folder = Folder::new();
    let over_axes =
        format!("dimension = {count}\ndomain = [{ends}]\nequation = 'u = {}'", formula.replace("z[", "x["));
    let as_output = format!(
        "{LINE}equation = '-laplace(u) = 8*{formula}'\noutputs.f = 'u(0.5)'\n\
         parameters.z = {{ count = {count}, law = \"uniform({})\" }}",
        ends.replace('\'', "")
    );
    for (problem, place) in [(over_axes, ""), (as_output, "/outputs/f")] {
        folder.write("p", problem).ok("solve p -o m --tolerance 1e-8");
        let report: Value = serde_json::from_str(&folder.ok("info m --sobol --json")).unwrap();
        let found = report.pointer(place).unwrap();
        assert_near(&numbers(&found["variance"]), &[variance], 1e-7 * variance);
        assert_near(&numbers(&found["sobol_first"]), first, 1e-7);
        assert_near(&numbers(&found["sobol_total"]), total, 1e-7);
        assert_eq!(report["sobol_variables"][0], if place.is_empty() { "x1" } else { "z[1]" });
    }
}

#[test]
fn ishigamis_function_has_its_closed_forms() {
    let (first, second, joint) =
        ((1.0 + PI.powi(4) / 50.0).powi(2) / 2.0, 49.0 / 8.0, 0.08 * PI.powi(8) / 225.0);
    let variance = first + second + joint;
    let shares =
        [[first, second, 0.0], [first + joint, second, joint]].map(|parts| parts.map(|part| part / variance));
    let formula = "(sin(z[1]) + 7*sin(z[2])^2 + 0.1*z[3]^4*sin(z[1]))";
    assert_indices(formula, 3, "'-pi', 'pi'", variance, [&shares[0], &shares[1]]);
}

#[test]
fn sobols_g_function_has_its_closed_forms() {
    let parts = [1.0, 2.0, 3.0, 4.0, 5.0].map(|k: f64| 1.0 / (3.0 * k * k));
    let square: f64 = parts.iter().map(|part| 1.0 + part).product();
    let first = parts.map(|part| part / (square - 1.0));
    let total = parts.map(|part| part * square / (1.0 + part) / (square - 1.0));
    assert_indices(
        "prod((abs(4*z[k] - 2) + k - 1)/k for k in 1:5)",
        5,
        "0, 1",
        square - 1.0,
        [&first, &total],
    );
}

#[test]
fn a_fit_has_indices_over_its_columns() {
    let folder = Folder::new();
    let place = |row: u32| [row % 6, row / 6].map(|step| f64::from(step) / 5.0);
    let rows: String = (0..36).map(place).map(|[a, b]| format!("{a},{b},{}\n", a + 2.0 * b)).collect();
    folder.write("t", format!("a,b,f\n{rows}")).ok("fit t -o m");
    let report: Value = serde_json::from_str(&folder.ok("info m --sobol --json")).unwrap();
    assert_eq!(report["sobol_variables"], json!(["a", "b"]));
    assert_near(&numbers(&report["sobol_total"]), &[0.2, 0.8], 1e-3);
    let text = folder.ok("info m --sobol");
    assert!(text.find("\n  b  ").unwrap() < text.find("\n  a  ").unwrap(), "{text}");
}

#[test]
fn bad_input_is_refused_with_the_name_and_the_fix() {
    let rod = |law: &str| format!("{LINE}equation = '-div(kappa*grad(u)) = 1'\nparameters.kappa = {law}");
    let sound = rod("'uniform(1, 2)'");
    let cases = [
        (rod("'normal(1, 0.5)'"), ["`kappa`", "a lognormal or a uniform one"]),
        (rod("'uniform(-1, 2)'"), ["`kappa`", "Narrow the law"]),
        (rod("'weibull(1, 2)'"), ["unknown law `weibull` for `kappa`", "uniform(lower, upper)"]),
        (rod("'normal(1)'"), ["`kappa` is malformed", "normal(mean, deviation)"]),
        (rod("'uniform(2, 1)'"), ["`kappa`", "the lower end comes first"]),
        (rod("{ count = 3 }"), ["`kappa` has no law", "law = "]),
        (sound.replace("[0, 1]", "[0, 'kappa']"), ["`kappa` is uncertain", "scale the coordinate"]),
        (sound.replace("= 1'", "= lambda*u'"), ["an eigenproblem", "give `kappa` one value"]),
        (sound.clone() + "\nsolver.method = 'pinn'", ["pinn", "spectral"]),
        (sound.clone() + "\nsolver.method = 'fttnn'", ["fttnn", "spectral"]),
    ];
    let folder = Folder::new();
    for (problem, causes) in cases {
        causes.iter().for_each(|cause| folder.write("p", &problem).refuses("solve p", cause));
    }
}
