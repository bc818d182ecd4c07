//! Values with their uncertainties, at one point and at many.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use ftt_core::{Domain, Field, Method, Problem, Solution, Sweeps, laplace, unknown, x};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

fn solved(d: usize, source: Field, method: &Sweeps) -> Solution {
    let problem = Problem::new(Domain::cube(d, 0.0, 1.0).unwrap(), -laplace(&unknown(d)), source).unwrap();
    method.solve(&problem).unwrap()
}

fn evaluation(criterion: &mut Criterion) {
    let wave = |k: f64| Field::product((0..1000).map(|i| 2.0 * (k * std::f64::consts::PI * x(i)).sin()));
    // A solve that stops at its rank limit is not made compact, and keeps polynomials of high degree.
    let mut limited = Sweeps::spectral(1e-7);
    limited.max_rank = 10;
    let models = [
        ("unit-load-d10", solved(10, 1.0.into(), &Sweeps::spectral(1e-7)), 100_000),
        ("unit-load-d10-plain", solved(10, 1.0.into(), &limited), 100_000),
        ("rank-2-d1000", solved(1000, wave(1.0) + wave(2.0), &Sweeps::spectral(1e-9)), 2000),
    ];
    for (name, solution, many) in models {
        let function = solution.function();
        let mut group = criterion.benchmark_group(format!("evaluate/{name}"));
        group.sample_size(10);
        for (count, with_gradients) in [(1, false), (many, false), (many, true)] {
            let mut rng = ChaCha8Rng::seed_from_u64(0);
            let points: Vec<f64> = (0..count * function.domain().dimension()).map(|_| rng.random()).collect();
            group.throughput(Throughput::Elements(count as u64));
            let what = if with_gradients { "gradients" } else { "values" };
            group.bench_function(format!("{count}-{what}"), |bencher| {
                bencher.iter(|| function.evaluate(&points, with_gradients).unwrap())
            });
        }
    }
}

criterion_group!(benches, evaluation);
criterion_main!(benches);
