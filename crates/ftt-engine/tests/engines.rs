//! The engines against finite differences and against each other.

use ftt_engine::{Batch, Engine, Order, Shape};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

fn random(length: usize, seed: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..length).map(|_| rng.random_range(-0.5..0.5)).collect()
}

fn batch(engine: Engine, shape: Shape, order: Order, points: &[f64]) -> Box<dyn Batch> {
    let mut batch = engine.batch(shape, order).unwrap();
    batch.set_points(points, Some(&random(points.len(), 9)));
    batch
}

fn assert_close(got: &[f64], want: &[f64], tolerance: f64) {
    let scale = want.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    assert!(scale > 0.0 && got.len() == want.len());
    for (at, (got, want)) in got.iter().zip(want).enumerate() {
        assert!((got - want).abs() <= tolerance * scale, "entry {at}: {got} against {want}");
    }
}

fn assert_agrees_with_native(other: Engine) {
    for shape in [
        Shape::core(35, [4, 4]),
        Shape::core(9, [3, 1]),
        Shape::new(1, 9, 3),
        Shape::new(4, 100, 1),
        Shape::new(11, 7, 1),
        Shape::new(2, 50, 9),
    ] {
        for order in [Order::Value, Order::First, Order::Second] {
            let (count, parameters) = (701, random(shape.parameter_count(), 1));
            let rows = random(count * shape.streams(order) * shape.outputs, 2);
            let [native, dfdx] = [Engine::Native, other].map(|engine| {
                let mut batch = batch(engine, shape, order, &random(count * shape.inputs, 3));
                let (mut jets, mut pulled, mut fitted) =
                    (rows.clone(), parameters.clone(), parameters.clone());
                batch.forward(&parameters, &mut jets);
                batch.pull_back(&parameters, &rows, &mut pulled);
                batch.set_residuals(&rows, &random(count, 4));
                // The second call finds what the first left on the device.
                batch.least_squares(&random(parameters.len(), 5), &mut fitted);
                let loss = batch.least_squares(&parameters, &mut fitted);
                [jets, pulled, fitted, vec![loss]]
            });
            native.iter().zip(&dfdx).for_each(|(native, dfdx)| assert_close(native, dfdx, 1e-12));
        }
    }
}

fn assert_takes_no_points(engine: Engine) {
    let shape = Shape::new(2, 5, 1);
    let parameters = random(shape.parameter_count(), 1);
    let mut batch = batch(engine, shape, Order::Second, &[]);
    let [mut pulled, mut fitted] = [parameters.clone(), parameters.clone()];
    batch.forward(&parameters, &mut []);
    batch.pull_back(&parameters, &[], &mut pulled);
    batch.set_residuals(&[], &[]);
    assert_eq!(batch.least_squares(&parameters, &mut fitted), 0.0);
    assert!(pulled.iter().chain(&fitted).all(|&entry| entry == 0.0));
}

#[test]
fn dfdx_agrees_with_native() {
    assert_agrees_with_native(Engine::Dfdx);
    assert_takes_no_points(Engine::Dfdx);
}

#[test]
#[cfg(feature = "cuda")]
fn cuda_agrees_with_native() {
    assert_agrees_with_native(Engine::Cuda);
    assert_takes_no_points(Engine::Cuda);
}

#[test]
#[cfg(not(feature = "cuda"))]
fn cuda_without_its_feature_says_how_to_get_it() {
    assert!("cuda".parse::<Engine>().unwrap_err().to_string().contains("--features cuda"));
}

#[test]
fn a_pull_back_does_not_depend_on_the_calls_before_it() {
    let shape = Shape::core(13, [2, 3]);
    let [parameters, others] = [1, 2].map(|seed| random(shape.parameter_count(), seed));
    let [points, other_points] = [3, 4].map(|seed| random(50, seed));
    let adjoint = random(50 * shape.outputs, 5);
    let pull_back = |batch: &mut dyn Batch| {
        let mut gradient = parameters.clone();
        batch.pull_back(&parameters, &adjoint, &mut gradient);
        gradient
    };
    let mut batch = batch(Engine::Native, shape, Order::Value, &points);
    let first = pull_back(&mut *batch);
    for forwarded in [&parameters, &others] {
        batch.forward(forwarded, &mut adjoint.clone());
        assert_eq!(pull_back(&mut *batch), first);
        assert_eq!(pull_back(&mut *batch), first);
    }
    batch.set_points(&other_points, None);
    pull_back(&mut *batch);
    batch.forward(&parameters, &mut adjoint.clone());
    batch.set_points(&points, None);
    assert_eq!(pull_back(&mut *batch), first);
}

#[test]
fn derivatives_match_finite_differences() {
    let (shape, step) = (Shape::new(3, 12, 1), 1e-3);
    let (parameters, point, weights) = (random(shape.parameter_count(), 1), random(3, 2), random(3, 9));
    let value = |axis: usize, shift: f64| {
        let (mut moved, mut value) = (point.clone(), [0.0]);
        moved[axis] += shift;
        batch(Engine::Native, shape, Order::Value, &moved).forward(&parameters, &mut value);
        value[0]
    };
    let mut want = vec![value(0, 0.0)];
    want.extend((0..3).map(|k| (value(k, step) - value(k, -step)) / (2.0 * step)));
    want.push(
        (0..3).map(|k| weights[k] * (value(k, step) - 2.0 * want[0] + value(k, -step)) / (step * step)).sum(),
    );
    let mut jets = [0.0; 5];
    batch(Engine::Native, shape, Order::Second, &point).forward(&parameters, &mut jets);
    (0..5).for_each(|stream| assert_close(&jets[stream..=stream], &want[stream..=stream], 1e-5));
}

#[test]
fn an_unknown_engine_lists_the_known_ones() {
    assert!("gpu".parse::<Engine>().unwrap_err().to_string().contains("native, dfdx and cuda"));
}
