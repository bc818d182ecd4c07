//! Input past a limit is refused by the reader, with the limit, and input just within it is read.

use ftt_formula::read;

const STEADY: &str = "domain = [0, 1]\nequation = '-laplace(u) = 1'";
const NONLINEAR: &str = "domain = [0, 1]\nequation = '-laplace(u) = exp(u)'";
const HEAT: &str = "equation = 'diff(u, t) = laplace(u)'";
const RUN: &str = "time = [0, 1]\ninitial = 'u = 1'";

const RUNAWAY: &str = "sum(sum(x1*i*j for i in 1:100000) for j in 1:100000)";

#[track_caller]
fn accepts(dimension: usize, text: &str) {
    assert_eq!(read(text, Some(dimension)).err(), None);
}

#[track_caller]
fn refuses(dimension: usize, text: &str, cause: &str) {
    let said = read(text, Some(dimension)).err().map(|refusal| refusal.message);
    assert!(said.as_ref().is_some_and(|said| said.contains(cause)), "wanted `{cause}`, got {said:?}");
}

fn list(count: usize, entry: impl Fn(usize) -> String) -> String {
    format!("[{}]", Vec::from_iter((1..=count).map(entry)).join(", "))
}

fn lines(count: usize, value: &str) -> String {
    (1..=count).map(|index| format!("\nq{index} = {value}")).collect()
}

/// A run that reports at so many times, its end included.
fn reporting(count: usize) -> String {
    format!(
        "domain = [0, 1]\n{HEAT}\n{RUN}\ntimes = {}",
        list(count, |k| (k as f64 / count as f64).to_string())
    )
}

fn too_deep() -> String {
    format!("{}1{}", "(".repeat(101), ")".repeat(101))
}

#[test]
fn time_and_times() {
    let run = |time: &str| format!("domain = [0, 1]\n{HEAT}\ninitial = 'u = 1'\ntime = {time}");
    accepts(1, &run("[0, 1e30]"));
    for time in ["[0, 1e31]", "[0, 1e-31]", "[1e11, 100000000001]"] {
        refuses(1, &run(time), "too short or too long");
    }
    for time in ["[0, inf]", "[nan, 1]", "[0, 1]\ntimes = [nan]"] {
        refuses(1, &run(time), "not finite");
    }
    accepts(1, &reporting(10_000));
    refuses(1, &reporting(10_001), "the number of times is 10001; the limit is 10000");
}

#[test]
fn starting_data() {
    for key in ["initial", "final"] {
        let run = |start: &str| format!("domain = [0, 1]\n{HEAT}\ntime = [0, 1]\n{key} = {start}");
        refuses(1, &run(&list(3, |_| "'u = 1'".into())), "starting equations is 3; the limit is 2");
        refuses(1, &run(&format!("'u = {RUNAWAY}'")), "the limit of 20000000");
        refuses(1, &run(&format!("'u = {}'", too_deep())), "the limit of 100");
    }
}

#[test]
fn outputs() {
    let file = |entries: &str| format!("{STEADY}\n[outputs]\n{entries}");
    accepts(1, &file(&lines(1000, "'u(0.5)'")));
    refuses(1, &file(&lines(1001, "'u(0.5)'")), "outputs is 1001; the limit is 1000");
    accepts(1, &file(&format!("{} = 1", "q".repeat(100))));
    refuses(1, &file(&format!("{} = 1", "q".repeat(101))), "name is 101; the limit is 100");

    accepts(1, &file("q = 'sum(u(i/1e6) for i in 1:10000)'"));
    for term in ["u(i/1e6)", "integral(x1^i*u)"] {
        refuses(
            1,
            &file(&format!("q = 'sum({term} for i in 1:1e6)'")),
            "values is 10001; the limit is 10000",
        );
    }
    let hessian = file("q = 'integral(sum(diff(u, x[i], x[j])^2 for i in 1:d for j in 1:d))'");
    refuses(400, &hessian, "derivatives of u in the outputs is 50001; the limit is 50000");
    accepts(10_000, &file("q = 'integral(laplace(u)^2 + dot(grad(u), grad(u)))'"));
    refuses(10_000, &file("q = 'integral(laplace(dot(grad(u), grad(u))))'"), "the limit of 20000000");
}

#[test]
fn outputs_by_times_and_axes() {
    let file = |count: usize| format!("{}\n[outputs]{}", reporting(10_000), lines(count, "'u(0.5)'"));
    accepts(10, &file(100));
    refuses(10, &file(101), "outputs × times is 1010000; the limit is 1000000");
    refuses(11, &file(100), "× times × axes is 11000000; the limit is 10000000");
}

#[test]
fn parameters() {
    let file = |entries: &str| format!("{STEADY}\n[parameters]\n{entries}");
    let listed = |count: &str| format!("y = {{ count = {count}, law = 'normal(0, 1)' }}");
    accepts(1, &file(&listed("500")));
    refuses(1, &file(&listed("501")), "`count` is 501; the limit is 500");
    refuses(1, &file(&listed("1e300")), "`count` is 1e300; the limit is 500");
    refuses(1, &file(&(listed("500") + "\nk = 'normal(0, 1)'")), "parameters is 501; the limit is 500");
    refuses(1, &file(&lines(501, "'uniform(0, 1)'")), "parameters is 501; the limit is 500");
    refuses(1, &file(&format!("{} = 'normal(0, 1)'", "k".repeat(101))), "name is 101; the limit is 100");
    refuses(1, &file(&format!("k = 'normal(0, {})'", too_deep())), "the limit of 100");
    for law in ["uniform(-1e308, 1e308)", "normal(0, 1e-300)", "normal(1e20, 1)", "lognormal(0, 7)"] {
        refuses(1, &file(&format!("k = '{law}'")), "too wide or too narrow");
    }
}

#[test]
fn coefficients_that_every_axis_repeats() {
    let uncertain = "domain = [0, 1]\nequation = '-div((1 + sum(y[k] for k in 1:500))*grad(u)) = 1'\n\
                     parameters.y = { count = 500, law = 'uniform(0, 1)' }";
    accepts(400, uncertain);
    refuses(401, uncertain, "the limit of 200000");
    let minimal_surface = "domain = [0, 1]\nequation = '-div(grad(u)/sqrt(1 + dot(grad(u), grad(u)))) = 1'";
    refuses(10_000, minimal_surface, "the limit of 200000");
}

#[test]
fn a_constraint_and_a_guess() {
    let constrained = |left: &str| format!("{STEADY}\nconstraint = '{left} = 1e300'");
    refuses(1, &constrained("sum(integral(x1^i*u) for i in 1:1e6)"), "the limit is 10000");
    refuses(1, &constrained(&too_deep()), "the limit of 100");
    refuses(1, &constrained("1e-300*integral(u)"), "a finite value");
    refuses(1, &format!("{NONLINEAR}\nguess = '{RUNAWAY}'"), "the limit of 20000000");
    refuses(1, &format!("{NONLINEAR}\nguess = '{}'", too_deep()), "the limit of 100");
    refuses(1, &format!("{NONLINEAR}\nguess = inf"), "not finite");
}

#[test]
fn places_on_unbounded_axes() {
    let space = format!("domain = [-inf, inf]\n{HEAT}\n{RUN}");
    refuses(1, &format!("{space}\nnear = -1e31"), "coordinate -1e31; the limit is ±1e30");
    refuses(1, &format!("{space}\nnear = nan"), "not finite");
    refuses(1, &format!("{space}\nnear = {}", list(10_001, |_| "0".into())), "the limit is 10000");
    refuses(1, &format!("{space}\noutputs.q = 'u(1e308)'"), "coordinate 1e308; the limit is ±1e30");
    for side in ["[1e30, inf]", "[-inf, 1e-30]"] {
        accepts(1, &format!("domain = {side}\n{HEAT}\n{RUN}"));
    }
    for side in ["[1e308, inf]", "[-inf, -1e31]", "[1e-31, inf]"] {
        refuses(1, &format!("domain = {side}\n{HEAT}\n{RUN}"), "a size from 1e-30 to 1e30");
    }
}
