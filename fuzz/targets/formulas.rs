//! One formula, in each kind of place that gives names another meaning.

#![no_main]

use ftt_fuzz::{read_problem, use_one_thread};

const DEFINITIONS: &str = "[define]\nf = 'x*y^2'\na = '1 + x'\nb = [1, 'x', 0]";
const PARAMETERS: &str = "[parameters]\nk = 'uniform(1, 3)'\nw = { count = 2, law = 'normal(0, 1)' }";

libfuzzer_sys::fuzz_target!(init: use_one_thread(), |bytes: &[u8]| {
    let formula = String::from_utf8_lossy(bytes);
    let quoted = format!("''' {formula} '''");
    let in_time = "time = [0, 1]\ninitial = 'u = x'";
    // Only an equation has `=`, and each reading costs time.
    let keys = match formula.contains(['=', '~']) || formula.contains("Eq") {
        true => [format!("equation = {quoted}"), format!("equation = {quoted}\n{in_time}\n{PARAMETERS}")],
        false => [
            format!("equation = '''-laplace(u) = {formula} '''"),
            format!("equation = 'diff(u, t) = 0'\n{in_time}\n{PARAMETERS}\n[outputs]\nq = {quoted}"),
        ],
    };
    for keys in keys {
        read_problem(&format!("dimension = 3\ndomain = [0, 1]\n{keys}\n{DEFINITIONS}"));
    }
    assert!(ftt_formula::number(&formula).ok().is_none_or(f64::is_finite));
});
