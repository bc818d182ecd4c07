//! What the second witness adds to the time of each of the gallery's problems.
//!
//! The two sides take turns, and each keeps its quickest, so that a busy moment costs neither.

use std::path::Path;
use std::time::{Duration, Instant};

use ftt_core::{Method, Problem, Sweeps};

/// Each problem is solved for about this long, and at least [`LEAST_TURNS`] times on each side.
const TIME: Duration = Duration::from_secs(2);
const LEAST_TURNS: usize = 5;

/// The seconds without the witness and with it.
fn seconds(problem: &Problem, tolerance: f64) -> [f64; 2] {
    let methods = [Sweeps::spectral(tolerance).without_witness(), Sweeps::spectral(tolerance)];
    let mut quickest = [f64::INFINITY; 2];
    let start = Instant::now();
    for _ in (0..).take_while(|&turn| turn < LEAST_TURNS || start.elapsed() < TIME) {
        for (method, quickest) in methods.iter().zip(&mut quickest) {
            let turn = Instant::now();
            std::hint::black_box(method.solve(problem).unwrap());
            *quickest = quickest.min(turn.elapsed().as_secs_f64());
        }
    }
    quickest
}

fn main() {
    let gallery = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples").read_dir().unwrap();
    let mut paths: Vec<_> = gallery.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "toml"));
    paths.sort();
    let row = |name: &str, [without, with]: [f64; 2]| {
        println!(
            "{name:<16}{:>10.1} ms{:>10.1} ms{:>+8.0}%",
            1e3 * without,
            1e3 * with,
            100.0 * (with / without - 1.0)
        );
    };
    println!("{:<16}{:>13}{:>13}", "problem", "without", "with");
    let mut total = [0.0; 2];
    for path in paths {
        let file = ftt_formula::read(&std::fs::read_to_string(&path).unwrap(), None).unwrap();
        let times = seconds(&file.problem, file.settings.tolerance.unwrap_or(1e-6));
        row(&path.file_stem().unwrap().to_string_lossy(), times);
        total = [total[0] + times[0], total[1] + times[1]];
    }
    row("all", total);
}
