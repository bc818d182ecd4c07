//! Tables as other programs save them, for `fit` and `eval`.

mod common;

use common::Folder;
use serde_json::{Value, json};

const ROWS: usize = 40;

/// `pattern` for each row, with `{x}` and `{y}` scattered over [0, 3], `{f}` = x + 100 y, and counters:
/// `{i}` from 0, `{n}` from 1, and `{s}` shuffled.
fn rows(pattern: &str) -> String {
    let row = |i: usize| {
        let x = (i * 17 % 41) as f64 * 0.073 + 0.011;
        let y = (i * i * 7 % 83) as f64 * 0.036 + 0.007;
        let numbers =
            [("{x}", x), ("{y}", y), ("{f}", x + 100.0 * y)].map(|(key, value)| (key, format!("{value:.3}")));
        let counters =
            [("{i}", i), ("{n}", i + 1), ("{s}", i * 7 % ROWS)].map(|(key, count)| (key, count.to_string()));
        numbers
            .iter()
            .chain(&counters)
            .fold(format!("{pattern}\n"), |row, (key, cell)| row.replace(key, cell))
    };
    (0..ROWS).map(row).collect()
}

fn table(above: &str, pattern: &str) -> String {
    format!("{above}\n{}", rows(pattern))
}

/// Fits `text` to the model `m`, and returns the report and the messages.
#[track_caller]
fn fit(folder: &Folder, text: &str, options: &str) -> (Value, String) {
    let done = folder.write("t", text).run(format!("fit t -o m --json {options}").trim());
    assert_eq!(done.status, 0, "{text}{}", done.errors);
    (serde_json::from_str(&done.out).unwrap(), done.errors)
}

/// Checks that the fit is x + 100 y, from every row.
#[track_caller]
fn fits_plane(text: &str, options: &str, variables: [&str; 2]) -> (Value, String) {
    let folder = Folder::new();
    let (report, errors) = fit(&folder, text, options);
    assert_eq!((&report["variables"], &report["rows"]), (&json!(variables), &json!(ROWS)), "{text}{errors}");
    let value: f64 = folder.ok("eval m --at 1,2").trim().parse().unwrap();
    assert!((value - 201.0).abs() < 1e-5, "{text}{errors}{value}");
    (report, errors)
}

/// With the model `m` of `u = x + 100 y`.
fn with_model() -> Folder {
    let folder = Folder::new();
    folder
        .write("p", "variables = ['x', 'y']\ndomain = [0, 3]\nequation = 'u = x + 100*y'")
        .ok("solve p -o m");
    folder
}

/// The last cell of each row, rounded.
fn answers(output: &str) -> Vec<Option<i64>> {
    let last = |line: &str| line.rsplit(',').next().unwrap().parse().ok().map(|u: f64| u.round() as i64);
    output.lines().skip(1).map(last).collect()
}

#[test]
fn headers_are_found() {
    let comsol = "% Model:   plate.mph\n% Length unit:   m\n% x      y      T (K) @ t=0";
    let octave = "# Created by Octave\n# name: data\n# rows: 40\n# columns: 3";
    let named = [
        ("# x y f", "{x} {y} {f}"),
        ("# x, y, f", "{x} {y} {f}"),
        ("# x y f", "{x},{y},{f}"),
        ("# Run 3, \"hot\n# columns: x, y, f\n# ----", "{x}\t{y}\t{f}"),
        (comsol, "{x}    {y}    {f}"),
        ("% Dimension,2\n% x,y,T (K)", "{x},{y},{f}"),
        ("\"x\" \"y\" \"f\"", "\"{n}\" {x} {y} {f}"),
        ("\"x\" \"y\" \"car\" \"f\"", "\"Mazda {n}\" {x} {y} \"a \\\"b c\\\"\" {f}"),
        ("x,y,f", "{s},{x},{y},{f}"),
        ("x,y,f\nm,m,K", "{x},{y},{f}"),
        ("x y f\nmm 1 kg/m3", "{x} {y} {f}"),
        ("x;y;f\n[m];[-];[°C]", "{x};{y};{f}"),
        ("Plate,steel,annealed\nx,y,f", "{x},{y},{f}"),
        (",Plate test,,,\n,x,y,f,", ",{x},{y},{f},"),
        ("| x | y | f |\n|--:|--:|--:|", "| {x} | {y} | {f} |"),
        ("tag,x,y,f", "#{n},{x},{y},{f}"),
    ];
    for (above, pattern) in named {
        fits_plane(&table(above, pattern), "", ["x", "y"]);
    }
    fits_plane(&table("x y f", "{x} {y} {f}").replace('.', ","), "", ["x", "y"]);
    fits_plane(&table("x (m) y (m) f (W/m K)", "{x} {y} {f}"), "", ["x (m)", "y (m)"]);
    fits_plane(&table("% moisture,Na,f", "{x},{y},{f}"), "", ["% moisture", "Na"]);
    for above in [octave, "# results of Monday", "Results of the plate test"] {
        fits_plane(&table(above, " {x} {y} {f}"), "", ["x1", "x2"]);
    }
}

#[test]
fn numbered_columns_are_told_from_data() {
    for (above, pattern) in
        [("0,1,2", "{x},{y},{f}"), (",0,1,2", "{i},{x},{y},{f}"), ("0,1,f", "{x},{y},{f}")]
    {
        fits_plane(&table(above, pattern), "", ["0", "1"]);
    }
    let curve: String =
        (0..20).map(|k| format!("{},{}\n", f64::from(k) / 8.0, (f64::from(k) / 8.0).exp())).collect();
    let grid: String =
        (0..20).map(|k| format!("{},{},{}\n", k % 4, 1 + k / 4, k % 4 + 2 * (1 + k / 4))).collect();
    for text in [curve, grid] {
        assert!(text.starts_with("0,1"));
        assert_eq!(fit(&Folder::new(), &text, "").0["rows"], 20);
    }
}

#[test]
fn lines_among_and_after_the_data_are_skipped_with_a_note() {
    let plain = table("name,x,y,f", "a,{x},{y},{f}");
    for (line, note) in [
        ("# end of run, \"40 rows", "line 42 is a comment"),
        ("% b,1,1,7", "line 42 is a comment"),
        ("name,x,y,f", "line 42 repeats the header"),
        ("Total,60,60,7", "`Total`"),
        ("b,1,,7\nb,NA,1,7\nb,1,1,NaN\nb,#N/A,1,7", "leave out 4 of 44 rows"),
    ] {
        let (_, errors) = fits_plane(&format!("{plain}{line}\n"), "", ["x", "y"]);
        assert!(errors.contains(note), "{errors}");
    }
    fits_plane(&table("x,y,f\nNA,NA,NA\n#1,1,7", "{x},{y},{f}"), "", ["x", "y"]);
}

#[test]
fn columns_that_are_no_variables_are_left_out_with_a_note() {
    for (above, pattern) in [
        (",x,y,f", "{s},{x},{y},{f}"),
        (",Unnamed: 0,x,y,f", "{i},{s},{x},{y},{f}"),
        ("\"\",X,x,y,f", "{n},{n},{x},{y},{f}"),
        ("sample_id,x,y,f", "10{s},{x},{y},{f}"),
        ("#,x,y,f", "{n},{x},{y},{f}"),
        ("shot,x,y,f", "{n},{x},{y},{f}"),
        ("x,y,f,id", "{x},{y},{f},{s}"),
        ("x,y,f,shot", "{x},{y},{f},{n}"),
        ("x,y,f,", "{x},{y},{f},{i}"),
        ("x,y,z,f", "{x},{y},0,{f}"),
        ("day;x;y;f;Remarks", "01.02.2024;{x};{y};{f};checked"),
    ] {
        let (report, errors) = fits_plane(&table(above, pattern), "", ["x", "y"]);
        assert!(report["target"] == "f" && errors.contains("left out"), "{report}{errors}");
    }
    for pattern in ["{i} {x} {y} {f}", "{s} {x} {y} {f}", "{x} {y} {f} {n}"] {
        fits_plane(&rows(pattern), "", ["x1", "x2"]);
    }
}

#[test]
fn a_variable_that_counts_is_kept() {
    let folder = Folder::new();
    let made = |header: &str, row: &dyn Fn(usize, usize) -> String| {
        format!("{header}\n{}", (1..=60).map(|n| row(n, n * n * 7 % 11) + "\n").collect::<String>())
    };
    for (text, variables) in [
        (made("n,f", &|n, _| format!("{n},{}", n * n)), json!(["n"])),
        (made("id,f", &|n, _| format!("{n},{}", n * n)), json!(["id"])),
        (made("layers,b,f", &|n, b| format!("{n},{b},{}", n + 5 * b)), json!(["layers", "b"])),
        (made("", &|n, b| format!("{n},{b},{}", n + 5 * b)), json!(["x1", "x2"])),
        (made("t,b,f", &|n, b| format!("{n},{b},{}", 5 * b)), json!(["t", "b"])),
        (made("run,b,f", &|n, _| format!("{},{},{}", n % 6, n / 6, n % 6 * (n / 6))), json!(["run", "b"])),
    ] {
        assert_eq!(fit(&folder, &text, "").0["variables"], variables, "{text}");
    }
}

#[test]
fn a_user_who_names_a_column_gets_it() {
    let folder = Folder::new();
    let text = table("f (K),\"y, m\",id,x,z", "{f},{y},{n},{x},0");
    let (report, _) = fits_plane(&text, "--target f --variables 4,2", ["x", "y, m"]);
    assert!(report["target"] == "f (K)" && report["r_squared"].as_f64().unwrap() > 0.999_999);
    assert_eq!(fit(&folder, &text, "--target 1 --variables id,x").0["variables"], json!(["id", "x"]));
    assert_eq!(fit(&folder, &text, "--target id").0["target"], "id");
    let said = folder.ok("info m");
    assert!(["variables", "target", "rows", "R²"].iter().all(|label| said.contains(label)), "{said}");
    for (options, cause) in [
        ("", "--target"),
        (" --target f --variables x,z", "0 in every row"),
        (" --target x --variables x", "twice"),
        (" --variables w", "no `w`"),
    ] {
        folder.refuses(&format!("fit t{options}"), cause);
    }
}

#[test]
fn what_cannot_be_fitted_is_refused_with_the_cause() {
    for (text, cause) in [
        (table("x,y,f", "{x},{y},{f} K"), "--target"),
        (table("x,y,f", "{x},{y},"), "f has no numbers"),
        (table("x,y,f\n1,oops,2", "{x},{y},{f}"), "row 1 (line 2), column y"),
        (table("x,y", "{x},{y},{f}"), "3 cells"),
        (table("x,f", "{x},{n}"), "--target"),
        (table("x,y,f,note\n1,1,1,\"open", "{x},{y},{f},fine"), "line 2: a quote"),
    ] {
        Folder::new().write("t", text).refuses("fit t", cause);
    }
}

#[test]
fn an_unclosed_quote_is_an_error_and_a_closed_one_may_span_lines() {
    let folder = with_model();
    for rest in ["\"open\n2,2,fine", "\"open\n2,2,\"fine\"", "\"\n2,2,\"\n1,1,fine"] {
        folder
            .write("t", format!("x,y,remark\n1,2,fine\n1,1,{rest}\n"))
            .refuses("eval m t", "line 3: a quote");
    }
    let output = folder.write("t", "remark,x,y\n\"two\nlines, \"\"so\"\"\",1,2\n5\",1,2\n").ok("eval m t");
    assert!(
        output.contains("\"two\nlines, \"\"so\"\"\",1,2,") && output.contains("\"5\"\"\",1,2,"),
        "{output}"
    );
}

#[test]
fn eval_goes_by_the_names() {
    let folder = with_model();
    for text in [
        "y [m],x [m]\n2,1",
        "y_mm,x / mm\n2,1",
        "y,x\nm,s\n2,1",
        "y,x\nheight,width\n2,1",
        "# y, x\n2 1",
        "% Nodes:  1\n% y (m)   x (m)\n2   1",
        "\"y\" \"x\"\n\"1\" 2 1",
        "\"\",\"V1\",\"V2\"\n\"1\",1,2",
        ",0,1\n0,1,2",
        "0,1\n1.0,2.0",
        "Point ID,Points:0,Points:1\n0,1,2",
        "first,1,2",
        "Points\n1 2",
        "# by me\n1;2",
        "tag,x,y\n#4,1,2",
    ] {
        assert_eq!(answers(&folder.write("t", text).ok("eval m t")), [Some(201)], "{text}");
    }
    for header in
        ["pos_y,pos_x", "ypos,xpos", "V2,V1", "Points:1,Points:0", "y (m),b", "# first y and then x"]
    {
        folder.write("t", format!("{header}\n2,1")).refuses("eval m t", "cannot be taken in order");
    }
    assert!(folder.write("t", "first,1,2").ok("eval m t").starts_with(",x,y,u\n"));
    assert_eq!(answers(&folder.write("t", "tag,x,y\nNA,1,2\n#4,2,1").ok("eval m t")), [Some(201), Some(102)]);
    folder.write("t", "x,y\n1.5 m,2 m\n1,2").refuses("eval m t", "`1.5 m` is not a number");
    folder.write("t", ",a\n0,1").refuses("eval m t", "besides an index");

    fit(&folder, &table("x (m),y (m),f", "{x},{y},{f}"), "");
    assert_eq!(answers(&folder.write("t", "y,x\n2,1").ok("eval m t")), [Some(201)]);
    folder.write("t", "x (mm),y (mm)\n1,2").refuses("eval m t", "unit");
    folder.write("t", "a,f\n1,2").refuses("eval m t", "predicts");
}

#[test]
fn eval_goes_on_past_rows_that_it_cannot_answer() {
    let folder = with_model();
    let done = folder.write("t", "y,x\nNA,NA\n2,1\n,1\n9,1\ntwo,1\n1,1,1\n1,2\n").run("eval m t");
    assert_eq!(answers(&done.out), [None, Some(201), None, None, None, None, Some(102)]);
    assert!(
        done.status == 2 && done.errors.contains("5 of 7 rows; the first is row 1 (line 2)"),
        "{}",
        done.errors
    );
    assert_eq!(done.errors.lines().count(), 1);
    let with_gradients = folder.run("eval m t --gradient").out;
    assert_eq!(with_gradients.lines().nth(1), Some("NA,NA,,,"));
    assert_eq!(answers(&with_gradients)[6], Some(100));
    // pandas writes nothing between two spaces for a missing cell.
    assert_eq!(answers(&folder.write("t", "x y f\n1 2 3\n1  3\n").run("eval m t").out), [Some(201), None]);
    for text in ["x,y\n", "x,y\none,two\n"] {
        folder.write("t", text).refuses("eval m t", "no row");
    }
}

#[test]
fn only_a_fit_extrapolates_and_only_when_asked() {
    let folder = with_model();
    folder.refuses("eval m --at 4,1 --extrapolate", "fitted");
    fit(&folder, &table("x,y,f", "{x},{y},{f}"), "");
    folder.write("t", "x,y\n1,2\n6,-1\n").refuses("eval m t", "--extrapolate");
    let done = folder.run("eval m t --extrapolate");
    assert_eq!((done.status, answers(&done.out)), (0, vec![Some(201), Some(-94)]));
    assert!(done.errors.contains("warning: 1 value extrapolated"), "{}", done.errors);
}
