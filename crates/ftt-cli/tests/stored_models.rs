//! Every kind of model that a release has written keeps opening whole.
//!
//! No file under `models/` is ever written again. Beside each model, `NAME.json` records its report and some of its
//! answers, and `NAME.toml` or `NAME.csv`, where there is one, is what it was made from.

mod common;
#[path = "common/numbers.rs"]
mod numbers;
#[path = "common/parts.rs"]
mod parts;

use std::path::{Path, PathBuf};

use common::Folder;
use ftt_core::Solution;
use numbers::cells;
use parts::Parts;
use serde_json::{Value, json};

/// Another processor may round differently. The models' values are near 1, so this serves for a zero too.
const ROUNDING: f64 = 1e-10;

fn models_in(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| if path.is_dir() { models_in(&path) } else { vec![path] };
    paths.flat_map(within).filter(|path| path.extension().is_some_and(|own| own == "safetensors")).collect()
}

fn models() -> Vec<PathBuf> {
    let models = models_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models"));
    assert!(models.len() >= 32, "a model has gone");
    models
}

/// A later release may add fields, and may change none.
fn has_all(found: &Value, recorded: &Value) -> bool {
    match (found, recorded) {
        (Value::Object(found), Value::Object(recorded)) => {
            recorded.iter().all(|(key, value)| found.get(key).is_some_and(|own| has_all(own, value)))
        }
        (Value::Array(found), Value::Array(recorded)) => {
            found.len() == recorded.len()
                && found.iter().zip(recorded).all(|(own, value)| has_all(own, value))
        }
        _ => match found.as_f64().zip(recorded.as_f64()) {
            Some((found, recorded)) => (found - recorded).abs() <= ROUNDING * recorded.abs().max(1.0),
            None => found == recorded,
        },
    }
}

#[track_caller]
fn assert_has_all(found: &Value, recorded: &Value, path: &Path) {
    assert!(has_all(found, recorded), "{}: got {found}, wanted {recorded}", path.display());
}

#[test]
fn each_gives_its_recorded_report_and_answers() {
    let folder = Folder::new();
    for path in models() {
        let recorded: Value =
            serde_json::from_slice(&std::fs::read(path.with_extension("json")).unwrap()).unwrap();
        folder.write("m", std::fs::read(&path).unwrap());
        let report: Value = serde_json::from_str(&folder.ok("info m --json")).unwrap();
        let answer = |asked: &Value| {
            let done = folder.run(&format!("eval m {}", asked["flags"].as_str().unwrap()));
            assert_eq!(done.status, 0, "{}: {}", path.display(), done.errors);
            json!({ "flags": asked["flags"], "numbers": cells(&done.out), "warns": done.errors.contains("warning") })
        };
        let answers = Vec::from_iter(recorded["answers"].as_array().unwrap().iter().map(answer));
        assert_has_all(&json!({ "report": report, "answers": answers }), &recorded, &path);
    }
}

#[test]
fn each_loses_nothing_by_being_opened_and_saved() {
    let header = |parts: &Parts| serde_json::from_str::<Value>(&parts.header).unwrap();
    for path in models() {
        let bytes = std::fs::read(&path).unwrap();
        let saved = Solution::from_bytes(&bytes).unwrap().to_bytes().unwrap();
        let [stored, saved] = [bytes, saved].map(|bytes| Parts::of(&bytes).unwrap());
        assert_has_all(&header(&saved), &header(&stored), &path);
        assert!(saved.tensors == stored.tensors, "{}", path.display());
    }
}
