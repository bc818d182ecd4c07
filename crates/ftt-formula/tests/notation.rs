//! Problems as the users of other tools type them. Each is read as its plain form is, or refused with the fix.

use ftt_core::{Condition, Field, Goal, Problem, Side, x};
use ftt_formula::{Diagnostic, read};

fn posed(file: &str, equation: &str) -> Result<Problem, Diagnostic> {
    read(&format!("equation = ''' {equation} '''\n{}", file.replace('¶', "\n")), None)
        .map(|file| file.problem)
}

/// The data, and the operator's effect on some function, at points in each quarter of the domain.
fn fingerprint(problem: &Problem) -> Vec<f64> {
    let probe = Field::sum((0..problem.dimension()).map(|axis| (1.3 + axis as f64) * x(axis))).sin();
    let (Goal::Source(data) | Goal::Approximate(data) | Goal::Eigenpairs { weight: data, .. }) =
        problem.goal()
    else {
        panic!("no file poses a fit")
    };
    let points = [0.2, 0.3, 0.9, 0.4, 0.8, 0.1, 0.7, 0.35, 0.5, 0.6, 0.95, 0.25];
    [problem.operator().apply(&probe).unwrap().values(&points, 3), data.values(&points, 3)].concat()
}

/// The words that the message must have follow the equation.
fn check_refusal(file: &str, case: &str) -> Result<(), String> {
    let mut parts = case.split(" ⇒ ");
    let said = posed(file, parts.next().unwrap()).err().ok_or("accepted")?.to_string();
    if parts.all(|words| said.contains(words)) { Ok(()) } else { Err(said) }
}

fn check_reading(file: &str, equation: &str, plain: &[f64]) -> Result<(), String> {
    compare(&posed(file, equation).map_err(|cause| format!("{equation}: {cause}"))?, plain)
}

fn compare(problem: &Problem, plain: &[f64]) -> Result<(), String> {
    let got = fingerprint(problem);
    let agrees = got.iter().zip(plain).all(|(got, want)| (got - want).abs() < 1e-12 * (1.0 + want.abs()));
    if agrees { Ok(()) } else { Err("misread".into()) }
}

fn check_mending(file: &str, equation: &str, plain: &[f64]) -> Result<(), String> {
    let cause = posed(file, equation).err().ok_or("accepted")?;
    let mended = cause.help.as_ref().and_then(|help| help.strip_prefix("write `")?.split('`').next());
    check_reading(file, mended.ok_or(cause.to_string())?, plain)
}

/// The problem in the file that a refusal writes out.
fn mended_file(cause: &Diagnostic) -> Result<Problem, String> {
    let text = cause.help.as_ref().and_then(|help| help.split_once("mended:\n")).ok_or(cause.to_string())?.1;
    read(text, None).map(|file| file.problem).map_err(|fault| format!("{text}: {fault}"))
}

fn check_whole_file(file: &str, equation: &str, plain: &[f64]) -> Result<(), String> {
    compare(&mended_file(&posed(file, equation).err().ok_or("accepted")?)?, plain)
}

#[test]
fn every_notation_is_read_rightly_or_refused_with_its_fix() {
    let mut file = "";
    let mut plain = Vec::new();
    let mut faults = Vec::new();
    for line in include_str!("notation.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        let (kind, text) = line.split_at("plain ".len());
        let mut outcome = Ok(());
        match kind.trim() {
            "file" => file = text,
            "plain" => plain = fingerprint(&posed(file, text).expect(text)),
            "same" => outcome = check_reading(file, text, &plain),
            "mend" => outcome = check_mending(file, text, &plain),
            "whole" => outcome = check_whole_file(file, text, &plain),
            "fails" => outcome = check_refusal(file, text),
            other => panic!("no such kind of line: {other}"),
        }
        faults.extend(outcome.err().map(|fault| format!("{line}\n      {fault}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

const SQUARE: &str = "variables = ['x', 'y']\ndomain = [0, 1]\n";

#[test]
fn a_face_takes_the_derivative_along_its_axis_with_the_right_sign() {
    for (at, side, condition, reaction, flux) in [
        ("x = 0", Side::Lower, "diff(u, x) = 2", 0.0, -2.0),
        ("x = 1", Side::Upper, "u_x = 2", 0.0, 2.0),
        ("x = 0", Side::Lower, "-2*du/dx + 6*u = 4", 3.0, 2.0),
        ("x = 0", Side::Lower, "∂u/∂n = 2", 0.0, 2.0),
        ("x == 1", Side::Upper, "\\partial_n u + u = 2", 1.0, 2.0),
    ] {
        let file = format!("{SQUARE}[[face]]\nat = '{at}'\ncondition = '{condition}'");
        assert_eq!(
            *posed(&file, "Δu = 0").unwrap().condition(0, side),
            Condition::robin(reaction, flux),
            "{condition}"
        );
    }
    let wrapped = posed(&format!("{SQUARE}periodic = ['y']"), "Δu = 1").unwrap();
    assert_eq!(*wrapped.condition(1, Side::Lower), Condition::Periodic);
}

#[test]
fn slips_outside_the_equation_come_with_their_fix() {
    for (rest, words) in [
        ("boundary = 'neumann'", "dn(u) = g"),
        ("boundary = 0", "u = g"),
        ("boundary = 'periodic'", "periodic = [1, 2]"),
        ("boundary = 'u_x = 0'", "outward normal"),
        ("boundary = 'u(0) = 0, u(1) = 1'", "[[face]]"),
        ("boundary = 'dot(grad(u), n) = 0'", "dn(u)"),
        ("[[face]]\nat = 'left'\ncondition = 'u = 1'", "at = \"x1 = 0\""),
        ("[[face]]\nat = 'x = 0'\ncondition = 'u_y = 1'", "its own axis"),
        ("[[face]]\nat = 'x = 0'\ncondition = 'u = 1/2y if y < 0.5 else 1'", "2*y"),
        ("exact = 'u = x'", "only the formula"),
        ("exact = \"\\frac{x}{2}\"", "single quotes"),
        ("exact = \"\\sin(x)\"", "single quotes"),
        ("exact = \"\\nu\"\n[define]\nnu = 1", "single quotes"),
        ("exact = 'x''", "double quotes"),
        ("initial = 'u = 1'", "time"),
        ("[define]\nf(x) = 'x'", "write f ="),
        ("[define]\nα = 1", "\"α\""),
    ] {
        let said = posed(&format!("{SQUARE}{rest}"), "Δu = 0").expect_err(rest).to_string();
        assert!(said.contains(words), "{rest}: {said}");
    }
}

#[test]
fn one_message_mends_every_formula_of_a_file() {
    let file =
        "dimension = 1\ndomain = [0, 1]\nboundary = 'cos 2a'\nexact = \"\\\\sin x\"\n[define]\na = '1/2pi'";
    let problem = mended_file(&posed(file, "y'' = 2 cos 2x").unwrap_err()).unwrap();
    assert_eq!(*problem.condition(0, Side::Lower), Condition::dirichlet(-1.0));
}

#[test]
fn conditions_of_single_faces_are_written_out_as_tables() {
    let line = "domain = [[0, 2]]\n";
    for conditions in [
        r#"boundary = ["u(0) = 3", "u'(2) = 1"]"#,
        r#"boundary = "u(0) = 3, u'(2) = 1""#,
        "boundary = 'u = 3 on left, dn(u) = 1 on right'",
        "[boundary]\nleft = 3\nright = 'u_x = 1'",
        "[bc]\n'x-' = {value = 3}\n'x+' = {derivative = 1}",
    ] {
        let help = posed(&format!("{line}{conditions}"), "Δu = 0").unwrap_err().help.unwrap();
        let problem =
            posed(&format!("{line}{}", help.split_once('\n').expect(&help).1), "Δu = 0").expect(&help);
        assert_eq!(*problem.condition(0, Side::Lower), Condition::dirichlet(3.0), "{help}");
        assert_eq!(*problem.condition(0, Side::Upper), Condition::robin(0.0, 1.0), "{help}");
    }
    for conditions in ["boundary = ['u = 0', 'u = 1']", "[bc]\ninlet = 1", "boundary = 'u(0) = u(2)'"] {
        let said = posed(&format!("{line}{conditions}"), "Δu = 0").unwrap_err().to_string();
        assert!(said.contains("at = \"x1 = 0\", condition =") && !said.contains("x2"), "{said}");
    }
    let everywhere = posed(&format!("{line}boundary = 'u = 2 on ∂Ω'"), "Δu = 0").unwrap();
    assert_eq!(*everywhere.condition(0, Side::Upper), Condition::dirichlet(2.0));
}

#[test]
fn an_undeclared_x_that_may_mean_the_point_gets_a_note() {
    let notes = |formula| {
        read(&format!("dimension = 2\ndomain = [0, 1]\nequation = 'u = {formula}'"), None).unwrap().notes
    };
    assert!(notes("|x|^2")[0].contains("first axis"));
    assert!(notes("x*y").is_empty() && notes("x[1]").is_empty());
}

#[test]
fn a_name_that_two_libraries_share_is_read_with_a_note() {
    let notes = |formula| read(&format!("{SQUARE}equation = 'u = {formula}'"), None).unwrap().notes;
    assert!(notes("jn(1, x)")[0].contains("SymPy's is spherical_jn"));
    assert!(notes("scipy.special.jn(1, x) + jv(1, x)").is_empty());
}

#[test]
fn no_notation_nests_past_the_limit() {
    for unit in ["∇", "d/dx ", "|1+", "[", "\\frac{", "1 if x<1 else ", "x<1?1:", "sin ", "sin^2 ", "d(", "Δ"]
    {
        assert!(posed(SQUARE, &format!("u = ({}1)", unit.repeat(2000))).is_err(), "{unit}");
    }
    for unit in ["′", ".diff(x)", "(x, y)"] {
        assert!(posed(SQUARE, &format!("u{} = 1", unit.repeat(2000))).is_err(), "{unit}");
    }
}
