use ftt_core::training::sample_points;
use ftt_core::{Domain, Field, Method, Problem, Regression, Solution, x};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Fits 2,000 rows, and returns the root-mean-square error and size at fresh points.
fn fit(function: &Field, dimension: usize, noise: f64, seed: u64) -> (Solution, f64, f64) {
    let (domain, mut rng) = (Domain::cube(dimension, 0.0, 1.0).unwrap(), ChaCha8Rng::seed_from_u64(seed));
    let (points, fresh) = (sample_points(&domain, 2000, &mut rng), sample_points(&domain, 10_000, &mut rng));
    let noisy = function
        .values(&points, dimension)
        .into_iter()
        .map(|value| value + noise * (0..12).map(|_| rng.random_range(-0.5..0.5)).sum::<f64>());
    let solution =
        Regression::default().solve(&Problem::fit(points.clone(), noisy.collect()).unwrap()).unwrap();
    let (mut errors, want) =
        (solution.function().values(&fresh).unwrap(), function.values(&fresh, dimension));
    ftt_dense::add_scaled(&mut errors, -1.0, &want);
    (solution, ftt_dense::norm(&errors) / 100.0, ftt_dense::norm(&want) / 100.0)
}

fn friedman() -> Field {
    10.0 * (std::f64::consts::PI * x(0) * x(1)).sin()
        + 20.0 * (x(2) - 0.5).pow(2.0)
        + 10.0 * x(3)
        + 5.0 * x(4)
}

#[test]
fn clean_data_are_fitted_to_nine_digits() {
    for seed in 0..3 {
        let (solution, error, size) = fit(&friedman(), 5, 0.0, seed);
        println!("seed {seed}: relative error {:.1e}", error / size);
        assert!(error < 1e-9 * size && solution.report.validation_error.unwrap() < 1e-9);
    }
}

#[test]
fn noise_is_not_fitted() {
    for seed in 0..5 {
        let (solution, error, size) = fit(&friedman(), 5, 1.0, seed);
        println!("seed {seed}: error {error:.3}");
        assert!(error < 0.25 && (solution.report.validation_error.unwrap() * size - 1.0).abs() < 0.2);
    }
}

#[test]
fn distant_variables_may_interact() {
    let (_, error, size) = fit(&((x(0) - 0.5) * (x(5) - 0.5) + x(2)), 6, 0.0, 0);
    assert!(error < 1e-9 * size, "{error:e}");
}
