//! Reads what the command prints.

#![allow(dead_code, reason = "each test program uses a part")]

use serde_json::Value;

pub fn cells(line: &str) -> Vec<f64> {
    line.trim().split(',').map(|cell| cell.parse().unwrap()).collect()
}

/// Of a JSON number, or of a list of them.
pub fn numbers(value: &Value) -> Vec<f64> {
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    items.iter().map(|item| item.as_f64().unwrap()).collect()
}

#[track_caller]
pub fn assert_near(got: &[f64], want: &[f64], tolerance: f64) {
    let is_near =
        got.len() == want.len() && got.iter().zip(want).all(|(got, want)| (got - want).abs() <= tolerance);
    assert!(is_near, "got {got:?}, wanted {want:?}");
}
