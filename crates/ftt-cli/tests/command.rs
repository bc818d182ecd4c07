//! The command, as a user runs it.

mod common;

use std::path::{Path, PathBuf};

use common::Folder;
use serde_json::Value;

fn here() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files(folder: &str, ending: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(here().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|own| own == ending)).collect()
}

const SQUARE: &str = "dimension = 2\ndomain = [0, 1]\n";

#[test]
fn every_example_meets_its_reference() {
    let (folder, examples) = (Folder::new(), files("../../examples", "toml"));
    assert!(examples.len() >= 20);
    for path in examples {
        let text = std::fs::read_to_string(&path).unwrap();
        let report: Value = serde_json::from_str(&folder.write("p", &text).ok("solve p --json")).unwrap();
        let tolerance = report["tolerance"].as_f64().unwrap();
        match text.lines().find_map(|line| line.strip_prefix("# reference ")?.split_once(' ')) {
            None => assert!(report["relative_error"].as_f64().unwrap() <= tolerance, "{path:?}: {report}"),
            Some((key, values)) => {
                for (k, want) in values.split(' ').enumerate() {
                    let found = report.pointer(&format!("/{key}")).unwrap();
                    let got = found.get(k).unwrap_or(found).as_f64().unwrap();
                    assert!(
                        (got / want.parse::<f64>().unwrap() - 1.0).abs() <= tolerance,
                        "{path:?}: {report}"
                    );
                }
            }
        }
    }
}

#[test]
fn formulas_follow_the_usual_rules() {
    let cases = [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2**-1 + .5e1", 5.5),
        ("8/2/2 - 1 - 1", 0.0),
        ("2·3² − π/pi", 17.0),
        ("sum(i*j for i in 1:3 for j in 1:i if i != 2 and j < 3)", 10.0),
        ("prod(i for i in 3:2)", 1.0),
        ("if(1 <= 1 < 2 or 0 > 1, max(1, 4, 2), log(0))", 4.0),
    ];
    cases
        .into_iter()
        .for_each(|(formula, want)| assert_eq!(ftt_formula::number(formula), Ok(want), "{formula}"));
}

#[test]
fn mistakes_are_named_and_leave_the_output_alone() {
    let (folder, deep) = (Folder::new(), format!("equation = 'u = {}1'", "(".repeat(5000)));
    let cases = [
        ("equation = 'u = 1'\nboundry = 'u = 1'", "did you mean `boundary`"),
        ("equation = '-laplace(u)^3 = 1'", "nonlinear in its second derivatives"),
        ("equation = '-laplac(u) = 1'", "did you mean `laplace`"),
        ("equation = 'u = 2 x1'", "p:3:19"),
        ("equation = 'u = sum(x[i + 1] for i in 1:d)'", "out of range when i = 2"),
        ("equation = 'u = a'\n[define]\na = 'b'\nb = 'a'", "a → b → a"),
        ("equation = 'u = 1/0'", "not finite"),
        ("equation = 'u = sqrt(x1 - 0.5)'", "not finite at x1"),
        ("equation = '-laplace(u) = 1/(x1 - 0.5)^2'", "singular"),
        ("equation = 'diff(u, x1) = diff(u, x2, x2)'", "not elliptic"),
        ("equation = 'laplace(laplace(u)) = 1'", "second order"),
        ("equation = '-laplace(u) + x2*diff(u, x1) = lambda*u'", "symmetric"),
        ("equation = '-laplace(u) = 1'\n[define]\nboundary = 'u = 1'", "top of the file"),
        ("equation = 'u = sum(sum(x1*i*j for i in 1:100000) for j in 1:100000)'", "limit"),
        ("equation = '-laplace(u) = lambda*u'\neigenvalues = 1e9", "limit"),
        ("equation = '-laplace(u) = lambda*u'\n[solver]\nmethod = 'pinn'", "pinn cannot take"),
        (
            "boxes = [[[0, 1]], [[1, 2], [0, 2]]]\nequation = '-laplace(u) = 1'\nboundary = 'dn(u) = 0'",
            "Neumann",
        ),
        (
            "equation = '-laplace(u) = 1'\nboundary = 'dn(u) = 0'\n[solver]\nmethod = 'fttnn'",
            "up to a constant",
        ),
        (&deep, "nesting"),
    ];
    let precious = Folder::with_plane().read("m");
    folder.write("m", &precious);
    cases.into_iter().for_each(|(rest, cause)| {
        folder.write("p", format!("{SQUARE}{rest}")).refuses("solve p -o m", cause)
    });
    assert_eq!(folder.read("m"), precious);
    folder.refuses("solve p -o p", "would be lost");
}

#[test]
fn a_file_can_ask_for_the_direct_evaluation_of_cores() {
    let folder = Folder::new();
    let file = |evaluation: &str| {
        let solver =
            format!("method = 'fttnn'\nadam_epochs = 5\nlbfgs_epochs = 0\nevaluation = '{evaluation}'");
        folder.write("p", format!("{SQUARE}equation = '-laplace(u) = 1'\n[solver]\n{solver}"))
    };
    let [nodes, direct] = ["nodes", "direct"].map(|evaluation| {
        let report: serde_json::Value = serde_json::from_str(&file(evaluation).ok("solve p --json")).unwrap();
        report["integral"].as_f64().unwrap()
    });
    assert!(nodes != direct && (nodes / direct - 1.0).abs() < 1e-6, "{nodes} against {direct}");
    file("exact").refuses("solve p", r#""nodes" or "direct""#);
}

#[test]
fn files_are_read_as_people_save_them() {
    let folder = Folder::with_plane();
    let utf16 = |text: &str| {
        [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect::<Vec<_>>()
    };
    let tables: [&[u8]; 7] = [
        b"a,b\n0.5,-0.25\n",
        b"0.5 -0.25",
        b"\xef\xbb\xbf B , A \r\n\r\n-0.25,0.5\r\n,\r\n",
        b"Mesures d'\xe9t\xe9;\n\nnote;b;x1\n\xe9;-0,25;0,5\n",
        b"# a,b\r5e-1,-2.5e-1\r",
        &utf16("a\tb\r\n0,5\t−0,25\r\n"),
        b"\"a\",\"b\"\n\"0,5\",\"-0,25\"\n",
    ];
    for table in tables {
        let out = folder.write("t", table).ok("eval m t");
        assert!(
            out.lines().count() == 2
                && (out.trim().rsplit(',').next().unwrap().parse::<f64>().unwrap() + 2.0).abs() < 1e-12,
            "{out}"
        );
    }
    for (table, cause) in [
        ("a,b\n0,0\n\n0,7", "row 2 (line 4)"),
        ("a,b\n0,", "empty"),
        ("a;b\n0.5;0,25", "ambiguous"),
        ("a,c\n0,0", "`b`"),
        ("a,b\n0,5,0,2", "4 cells"),
    ] {
        folder.write("t", table).refuses("eval m t", cause);
    }
    assert!(
        folder
            .write("t", "a,b,=cmd\n0,0,@x")
            .ok("eval m t --gradient")
            .starts_with("a,b,'=cmd,u,du/da,du/db\n0,0,'@x,")
    );
    folder
        .write("p", utf16("dimension = 1\r\ndomain = [0, 1]\r\nequation = \"−laplace(u) = π²\"\r\n"))
        .ok("solve p");
}

#[test]
fn a_guessed_encoding_is_reported() {
    let folder = Folder::with_plane();
    let rows: String = (0..40).map(|k| format!("é,0.{k},0.{}\n", 7 * k)).collect();
    let table = format!("name,a,b\n{rows}");
    folder.write("utf8", &table).write("legacy", [table.as_bytes(), b"\xe9,0,0\n"].concat());
    for command in ["eval m", "fit"] {
        assert!(!folder.run(&format!("{command} utf8")).errors.contains("UTF-8"));
        let done = folder.run(&format!("{command} legacy"));
        assert!(done.status == 0 && done.errors.contains("line 42 is not UTF-8"), "{}", done.errors);
    }
}

#[test]
fn a_fit_answers_just_beyond_its_data_with_a_warning() {
    let rows: String = (0..100)
        .map(|k| (f64::from(k % 10) / 9.0, f64::from(k / 10) / 9.0))
        .map(|(a, b)| format!("{},{a},note,{b}\n", a * b))
        .collect();
    let folder = Folder::new();
    folder.write("t", format!("y,<a>,label,b\n{rows}")).ok("fit t --target Y -o m");
    let beyond = folder.run("eval m --at 1.02,0.5");
    assert!(
        (beyond.out.trim().parse::<f64>().unwrap() - 0.51).abs() < 1e-9
            && beyond.errors.contains("extrapolated")
    );
    folder.refuses("eval m --at 1.2,0.5", "margin");
    folder.ok("plot m -o f.svg --axes 1");
    assert!(String::from_utf8(folder.read("f.svg")).unwrap().contains("&lt;a&gt;"));
}

/// The fixtures are format 1, and are never written again: every later release must give these values.
#[test]
fn stored_models_keep_opening_and_damaged_ones_are_refused() {
    let (folder, expected) =
        (Folder::new(), std::fs::read_to_string(here().join("tests/models/values.txt")).unwrap());
    assert_eq!(files("tests/models", "safetensors").len(), expected.lines().count());
    for (name, want) in expected.lines().filter_map(|line| line.split_once(' ')) {
        let bytes = std::fs::read(here().join(format!("tests/models/{name}.safetensors"))).unwrap();
        let got: f64 = folder.write("m", &bytes).ok("eval m --at 0.3,0.6").trim().parse().unwrap();
        assert!((got / want.parse::<f64>().unwrap() - 1.0).abs() < 1e-10, "{name}");
        assert!(folder.ok("info m --json").contains("\"dimension\":2"));
        folder.write("m", &bytes[..bytes.len() - 9]).refuses("info m", "cut short");
        let (mut altered, mut newer) = (bytes.clone(), bytes.clone());
        altered[bytes.len() - 20] ^= 1;
        newer[bytes.windows(10).position(|window| window == b"format\\\":1").unwrap() + 9] = b'7';
        folder.write("m", altered).refuses("info m", "altered");
        folder.write("m", newer).refuses("info m", "newer");
    }
}

/// Nor are these ever written again. Each was solved from the problem file beside it.
#[test]
fn stored_models_of_format_2_keep_opening() {
    let folder = Folder::new();
    let expected = std::fs::read_to_string(here().join("tests/models/format-2/values.txt")).unwrap();
    assert!(expected.lines().count() >= files("tests/models/format-2", "safetensors").len());
    for line in expected.lines() {
        let [name, mode, want] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let bytes = std::fs::read(here().join(format!("tests/models/format-2/{name}.safetensors"))).unwrap();
        let words = format!("eval m --mode {mode} --at 0.3,0.6,0.2,0.7,0.4,0.9,0.55,0.15");
        let got: f64 = folder.write("m", &bytes).ok(&words).trim().parse().unwrap();
        assert!((got / want.parse::<f64>().unwrap() - 1.0).abs() < 1e-10, "{line}");
        folder.write("m", &bytes[..bytes.len() - 9]).refuses("info m", "cut short");
    }
}

#[test]
fn a_table_of_several_batches_is_answered_in_order_up_to_a_fault() {
    let folder = Folder::with_plane();
    let rows = 250_000;
    let coordinate = |row: usize| if row == 200_000 { 7.0 } else { row as f64 / rows as f64 };
    let table: String = (1..=rows).map(|row| format!("{},-0.5\n", coordinate(row))).collect();
    let done = folder.write("t", format!("a,b\n{table}\"0.5,0.5\n")).run("eval m t --gradient");
    assert!(done.status == 2 && done.errors.contains("line 250002: a quote"), "{}", done.errors);
    assert_eq!(done.out.lines().count(), rows + 1);
    for (row, line) in done.out.lines().enumerate().skip(1) {
        if row == 200_000 {
            assert_eq!(line, "7,-0.5,,,");
            continue;
        }
        let want = [coordinate(row), -0.5, coordinate(row) - 5.0, 1.0, 10.0];
        let is_near = |(cell, want): (&str, f64)| (cell.parse::<f64>().unwrap() - want).abs() < 1e-10;
        assert_eq!(line.split(',').zip(want).filter(|&pair| is_near(pair)).count(), 5, "{line}");
    }
}

#[test]
fn a_closed_pipe_is_not_an_error() {
    let folder = Folder::with_plane();
    let mut child = folder.write("t", "0.5,0.5\n".repeat(100_000)).command("eval m t").spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
