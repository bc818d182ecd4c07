//! Rust's side of `scripts/bench_python.py`. For each line of input it solves a problem, evaluates it at a file of
//! little-endian doubles, and prints the two times in seconds and the mean value.

use std::error::Error;
use std::time::Instant;

use ftt_cli::solve::{Overrides, read, solve};

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = std::env::args().collect();
    let [_, problem, points, ..] = &words[..] else { return Err("usage: yardstick PROBLEM POINTS".into()) };
    let text = std::fs::read_to_string(problem)?;
    let points = Vec::from_iter(std::fs::read(points)?.as_chunks().0.iter().copied().map(f64::from_le_bytes));
    // As in the command, the main thread is one of the workers.
    rayon::ThreadPoolBuilder::new().use_current_thread().build_global()?;
    for _ in std::io::stdin().lines() {
        let start = Instant::now();
        let solution = solve(read(problem, &text, &Overrides::default())?, &(), start, &mut Vec::new())?;
        let solved = Instant::now();
        let values = solution.function().evaluate(&points, false)?.values;
        let evaluating = solved.elapsed();
        let mean = values.iter().map(|point| point.value).sum::<f64>() / values.len() as f64;
        println!("{} {} {mean}", (solved - start).as_secs_f64(), evaluating.as_secs_f64());
    }
    Ok(())
}
