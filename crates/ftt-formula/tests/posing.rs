//! Problems that are posed in a way which we cannot take, or which may not mean what was meant.

use ftt_core::Condition;
use ftt_formula::read;

fn with_face(table: &str) -> String {
    format!("variables = ['x', 'y']\ndomain = [0, 1]\nequation = 'laplace(u) = 0'\n[[face]]\n{table}")
}

#[track_caller]
fn refusal(text: &str) -> String {
    read(text, None).expect_err(text).to_string()
}

#[test]
fn a_condition_on_part_of_a_face_is_refused_with_a_way_out() {
    let places = [
        "'y = 0 and x < 0.5'",
        "'y = 0, 0.2 <= x <= 0.4'",
        "'(y == 0) & (x < 0.5)'",
        "'y == 0 && x ≥ 0.5'",
        "'y = 0 for x in [0, 0.5]'",
        "'y = 0; x = 0:0.5'",
        "'y = 0 AND x = 0'",
        "'x = 0 or x = 1'",
        "'x = 0..0.5'",
        "'0 < x < 0.5'",
        "'y = 0 (x < 0.5)'",
        "'And(Eq(y, 0), x < 0.5)'",
        "['y = 0', 'x < 0.5']",
        "{ y = 0, x = [0, 0.5] }",
        "'y = 0'\nx = [0, 0.5]",
        "'y = 0'\nwhere = 'x < 0.5'",
        "'y = 0'\nfrom = 0\nto = 0.5",
        "'y = 0'\ncondition = 'dn(u) = 0'\n[[face]]\nat = 'x2 = 0'",
    ];
    let conditions = [
        "'u = 1 for x < 0.5'",
        "'u = 1 if x < 0.5'",
        "'u = 1, x < 0.5'",
        "'u = 1 and dn(u) = 0'",
        "'if(x < 0.5, u = 1, dn(u) = 0)'",
        "'if(x < 0.5, u - 1, dn(u)) = 0'",
        "'if(x < 0.5, u - 1, 0) = 0'",
        "'(x < 0.5)*(dn(u) - 1) = 0'",
        "['u = 1', 'dn(u) = 0']",
    ];
    let tables = places.map(|at| format!("at = {at}\ncondition = 'u = 1'"));
    for table in tables.into_iter().chain(conditions.map(|text| format!("at = 'y = 0'\ncondition = {text}")))
    {
        let said = refusal(&with_face(&table));
        assert!(said.contains("whole face") && said.contains("Robin"), "{table}: {said}");
    }
    assert!(
        refusal(&with_face("at = 'x = 1 and y >= 0.3'\ncondition = 'u = 1'")).contains("if(y >= 0.3, 1, 0)")
    );
}

#[test]
fn data_that_vary_on_a_face_are_taken_and_other_slips_keep_their_messages() {
    let file = read(&with_face("at = 'y = 0'\ncondition = 'dn(u) + if(x < 0.5, 1e3, 0)*(u - 1) = 0'"), None);
    let Condition::Robin { reaction, .. } = file.unwrap().problem.condition(1, ftt_core::Side::Lower).clone()
    else {
        panic!("not Robin's condition")
    };
    assert_eq!([reaction.at(&[0.2, 0.0]), reaction.at(&[0.7, 0.0])], [1e3, 0.0]);
    for condition in ["exp(-1e4*x)*dn(u) = 0", "if(x < 0.5, 1, 2)*dn(u) = 1", "abs(x - 0.5)*u = 0"] {
        read(&with_face(&format!("at = 'y = 0'\ncondition = '{condition}'")), None).expect(condition);
    }
    read(&on_axes("['x', 'y']", "laplace(u) = u", "boundary = 'abs(x)*dn(u) = 0'"), None).unwrap();
    for (table, cause) in [
        ("at = 'y = 2'\ncondition = 'u = 1'", "no face"),
        ("at = 'y = 0'\ncondition = 'u = if(x < 0.5, 1, 0'", "expected `)`"),
        ("at = 'y = 0'\nconditon = 'u = if(x < 0.5, 1, 0)'", "did you mean `condition`"),
        ("at = 'y = 0'\ncondition = 'u = 1'\nperiodic = [1]", "top of the file"),
    ] {
        assert!(refusal(&with_face(table)).contains(cause), "{table}");
    }
}

fn on_axes(variables: &str, equation: &str, rest: &str) -> String {
    format!("variables = {variables}\ndomain = [0, 1]\nequation = '{equation}'\n{rest}")
}

fn start(axis: &str) -> String {
    format!("[[face]]\nat = '{axis} = 0'\ncondition = 'u = 1'\n")
}

#[test]
fn time_as_a_plain_axis_is_pointed_out() {
    for (variables, equation, rest, axis) in [
        ("['x', 't']", "diff(u, t) = 0.4*laplace(u)", start("t"), "t"),
        ("['Time', 'x']", "diff(u, Time) + diff(u, x) - div((1 + x)*grad(u)) = 1", String::new(), "Time"),
        ("['x', 'tau']", "diff(u, tau, tau) = 4*laplace(u)", String::new(), "tau"),
        ("['x', 's']", "diff(u, s) - laplace(u) = 1", String::new(), "s"),
        ("['x', 's']", "diff(u, s, s) = 4*laplace(u)", start("s"), "s"),
        ("['x1', 'x2']", "diff(u, x2) + diff(u, x1) = laplace(u)", start("x2"), "x2"),
        ("['x', 'y']", "diff(u, y) = laplace(u)", String::new(), "y"),
        ("['x', 't']", "change = laplace(u)", "[define]\nchange = 'diff(u, t)'".into(), "t"),
        ("['t']", "diff(u, t, t) + u = 0", start("t"), "t"),
    ] {
        let notes = read(&on_axes(variables, equation, &rest), None).unwrap().notes;
        assert!(
            notes.len() == 1 && notes[0].contains(&format!("if `{axis}` is time")),
            "{equation}: {notes:?}"
        );
    }
    for equation in
        ["diff(u, t, t) = laplace(u)", "diff(u, t, t) = diff(u, x, x)", "diff(u, t) = diff(u, x, x)"]
    {
        assert!(refusal(&on_axes("['x', 't']", equation, "")).contains("if `t` is time"), "{equation}");
    }
    assert!(refusal(&on_axes("['a', 'b']", "diff(u, a, a) - diff(u, b, b) = 0", "")).contains("time"));
    assert!(
        refusal(&on_axes("['x', 't']", "diff(u, t, t) = 4*laplace(u)", &start("t").repeat(2)))
            .contains("time")
    );
}

#[test]
fn steady_problems_get_no_note() {
    for (variables, equation, rest) in [
        ("['x', 't']", "-laplace(u) = t", start("t")),
        ("['r', 't']", "diff(u, r, r) + diff(u, t, t)/(1 + r)^2 = 1", String::new()),
        ("['x', 't']", "-laplace(u) + diff(u, t) = 1", "periodic = [2]".into()),
        ("['x', 'y']", "-0.01*laplace(u) + diff(u, x) = 1", start("x")),
        ("['a', 'b']", "-laplace(u) + diff(u, a) + diff(u, b) = 1", String::new()),
        ("['x', 't']", "-laplace(u) - diff(u, t, t) = lambda*u", String::new()),
    ] {
        assert_eq!(read(&on_axes(variables, equation, &rest), None).unwrap().notes, [""; 0], "{equation}");
    }
    let drift = "dimension = 2\ndomain = [0, 1]\nequation = '-laplace(u) + diff(u, x1) = 1'";
    assert_eq!(read(drift, None).unwrap().notes, [""; 0]);
}

#[test]
fn only_an_infinite_end_reserves_the_names_of_the_later_keys() {
    let file = |end: &str, own: &str| {
        format!(
            "dimension = 1\ndomain = [0, {end}]\nequation = 'u - laplace(u) = 0'\n[define]\nconstraint = 2\n{own}"
        )
    };
    for (end, own) in [("'x_inf'", "x_inf = 9"), ("'inf'", "inf = 9"), ("9 # for infinity\n", "")] {
        let problem = read(&file(end, own), None).unwrap().problem;
        assert_eq!(problem.domain().sides()[0].upper(), 9.0, "{end}");
    }
    for end in ["inf", "'oo'", "'Infinity'"] {
        assert!(refusal(&file(end, "")).contains("is a key of the problem"), "{end}");
    }
}
