//! Whole solves by sweeps: at fixed ranks in growing dimension, with the peak memory, and for `−Δu = 1`.

use criterion::{Criterion, criterion_group, criterion_main};
use ftt_core::{Domain, Field, Method, Problem, Sweeps, laplace, unknown, x};

/// The solution has rank 2, and its formula a length linear in `d`.
fn two_products(d: usize) -> Problem {
    let mode = |k: f64| k * k * Field::product((0..d).map(|i| (k * std::f64::consts::PI * x(i)).sin()));
    Problem::new(Domain::cube(d, 0.0, 1.0).unwrap(), -laplace(&unknown(d)), mode(1.0) + mode(2.0)).unwrap()
}

/// The most memory that the process has held, in MB, on Linux.
fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(
        status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))?
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()?
            / 1024.0,
    )
}

fn sweeps(criterion: &mut Criterion) {
    let solve = |problem: &Problem, tolerance: f64| Sweeps::spectral(tolerance).solve(problem).unwrap();
    solve(&two_products(2), 1e-9);
    let (before, dimensions) = (peak_memory(), [100, 300, 1000]);
    for d in dimensions {
        solve(&two_products(d), 1e-9);
        if let Some((before, after)) = before.zip(peak_memory()) {
            println!("rank-2-d{d}: peak memory {:.1} MB above that at d = 2", after - before);
        }
    }
    let mut group = criterion.benchmark_group("spectral");
    group.sample_size(10);
    for d in dimensions {
        let problem = two_products(d);
        group.bench_function(format!("rank-2-d{d}"), |bencher| bencher.iter(|| solve(&problem, 1e-9)));
    }
    let load = Problem::new(Domain::cube(10, 0.0, 1.0).unwrap(), -laplace(&unknown(10)), 1.0).unwrap();
    group.bench_function("unit-load-d10", |bencher| bencher.iter(|| solve(&load, 1e-7)));
}

criterion_group!(benches, sweeps);
criterion_main!(benches);
