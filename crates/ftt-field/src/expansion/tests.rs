//! Evaluation against the plain sum, and compaction against the function that it started from.

use ftt_dense::{Matrix, View, dot, max_abs};
use ftt_train::{Core, Train, Truncation};
use quad::Domain;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::{Allowance, Expansion, Features, Trust};
use crate::axis::{Element, Mesh};
use crate::sample::sample_points;

fn trusted(meshes: Vec<Mesh>, train: &Train) -> Expansion {
    let (train, spectra) = train.rounded_with_spectra(Truncation::to(0.0));
    let trust = Trust::new(&train, spectra, 1e-7, 1e-6);
    let mut expansion = Expansion::polynomial(meshes, train);
    expansion.trust = Some(trust);
    expansion
}

/// Its coefficients do not decay, which is the worst case for cells.
fn noise(rng: &mut ChaCha8Rng) -> Expansion {
    let graded = [(0.0, 1e-3, 3), (1e-3, 0.4, 31), (0.4, 1.0, 12)];
    let meshes = vec![
        Mesh::uniform(&[0.0, 1.0], 70),
        Mesh { elements: graded.map(|(lower, upper, degree)| Element::new(lower, upper, degree)).into() },
        Mesh::uniform(&[0.0, 1.0], 5),
        Mesh::uniform(&[0.0, 0.5, 1.0], 21),
    ];
    let ranks = [1, 3, 5, 2, 1];
    let core = |(axis, mesh): (usize, &Mesh)| {
        let entries =
            Matrix::from_fn(ranks[axis] * mesh.size(), ranks[axis + 1], |_, _| rng.random_range(-1.0..1.0));
        Core::from_tall(entries, mesh.size())
    };
    let train = Train::new(meshes.iter().enumerate().map(core).collect());
    trusted(meshes, &train)
}

/// The product of the cores at a point, with a derivative of some `order` along one axis.
fn by_definition(expansion: &Expansion, point: &[f64], along: usize, order: usize) -> f64 {
    let mut row = Matrix::identity(1);
    for (axis, core) in expansion.train.cores.iter().enumerate() {
        let features =
            expansion.features[axis].sample(&point[axis..=axis], if axis == along { order } else { 0 });
        row = row.times(core.mapped(features.view()).flat());
    }
    row[(0, 0)] * 2f64.powi(expansion.train.exponent as i32)
}

#[test]
fn few_points_and_many_get_the_product_of_the_cores() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let expansion = noise(&mut rng);
    let mut points = [[0.0; 4], [1.0; 4], [1e-9, 1e-3, 0.5, 0.5], [0.5, 0.4, 0.0, 1.0]].concat();
    points.extend(sample_points(&Domain::cube(4, 0.0, 1.0).unwrap(), 4500, &mut rng));
    assert!(expansion.suits_cells(&points) && !expansion.suits_cells(&points[..4 * 300]));
    for points in [&points[..4], &points[..4 * 300], &points] {
        let all = expansion.evaluate(points, true);
        let values = expansion.values(points);
        let rough = expansion.evaluate(points, false).values;
        let bends = expansion.derivatives(points, 2);
        for (p, point) in points.chunks(4).enumerate().filter(|(p, _)| *p < 4 || p % 23 == 0) {
            let is_near = |got: f64, axis: usize, order: usize| {
                let want = by_definition(&expansion, point, axis, order);
                let typical = expansion.train.rounded_norm().to_f64() * 100f64.powi(order as i32);
                (got - want).abs() < 1e-11 * want.abs().max(typical)
            };
            assert!(is_near(all.values[p].value, 0, 0) && is_near(values[p], 0, 0), "{point:?}");
            for axis in 0..4 {
                assert!(is_near(all.gradients[4 * p + axis], axis, 1), "{point:?}");
                assert!(is_near(bends[4 * p + axis], axis, 2), "{point:?}");
            }
            let alone = expansion.evaluate(point, false).values[0];
            assert_eq!(all.values[p].trusted, alone.trusted);
            assert!((all.values[p].uncertainty.unwrap() / alone.uncertainty.unwrap() - 1.0).abs() < 1e-9);
            // Without gradients it comes from each cell's first terms, and need only have the right size.
            let ratio = rough[p].uncertainty.unwrap() / alone.uncertainty.unwrap();
            assert!((0.75..1.33).contains(&ratio), "{ratio}");
        }
    }
    // A cell's polynomial is of no use beyond it.
    points[0] = 1.001;
    assert!(
        (expansion.values(&points)[0] / by_definition(&expansion, &points[..4], 0, 0) - 1.0).abs() < 1e-10
    );
}

type Factor<'a> = &'a dyn Fn(usize, f64) -> f64;

const AXES: usize = 6;

/// `Σ_t 3^(−t) Π_i exp(−t x_i)`, plus one more product, on meshes that are graded toward 0.
fn smooth_plus(height: f64, extra: Factor) -> Expansion {
    let mesh = Mesh::uniform(&[0.0, 1e-8, 1e-6, 1e-4, 1e-2, 0.5, 1.0], 70);
    let rule = mesh.quadrature();
    let projector = mesh.projector(&rule);
    let product = |factor: Factor| {
        let coefficients = |axis: usize| {
            let values: Vec<f64> = rule.nodes.iter().map(|&x| factor(axis, x)).collect();
            projector.times(View::new(&values, values.len(), 1)).into_data()
        };
        Train::product((0..AXES).map(coefficients)).orthogonalised()
    };
    let mut terms: Vec<_> =
        (0..18).map(|t| (3f64.powi(-t), product(&|_, x| (-f64::from(t) * x).exp()))).collect();
    terms.push((height, product(extra)));
    let terms: Vec<(f64, &Train)> = terms.iter().map(|(weight, term)| (*weight, term)).collect();
    trusted(vec![mesh; AXES], &Train::combination(&terms))
}

/// To a tolerance of 1e-4.
fn compacted(whole: &Expansion, landmarks: &[f64]) -> (Expansion, f64) {
    let domain = &Domain::cube(AXES, 0.0, 1.0).unwrap();
    let allowance = Allowance {
        domain,
        added_error: 2.5e-5,
        error: 1e-5,
        tolerance: 1e-4,
        landmarks,
        has_conditions: true,
    };
    whole.compacted(&allowance).unwrap()
}

#[test]
fn a_compact_expansion_is_as_far_from_the_whole_as_it_says() {
    let domain = Domain::cube(AXES, 0.0, 1.0).unwrap();
    let whole = smooth_plus(0.5, &|_, x| x);
    let (compact, added) = compacted(&whole, &[]);
    assert!(matches!(*compact.features[2], Features::Reduced(_)));
    assert!(10 * compact.number_count() < whole.number_count());
    let (distance, size) = compact.distance(&whole, &domain, false);
    assert!(added <= 2.5e-5 && (distance.share_of(size) / added - 1.0).abs() < 1e-4, "{added:e}");
    assert_eq!(compact.trust.as_ref().unwrap().error, 1e-5 + added);

    let points = sample_points(&domain, 7000, &mut ChaCha8Rng::seed_from_u64(0));
    assert!(compact.suits_cells(&points));
    for (point, got) in points.chunks(AXES).zip(compact.values(&points)).step_by(50) {
        assert!((got / by_definition(&compact, point, 0, 0) - 1.0).abs() < 1e-12);
    }

    let mean = |t: f64| if t == 0.0 { 1.0 } else { (1.0 - (-t).exp()) / t };
    let integral: f64 = (0..18).map(|t| 3f64.powi(-t) * mean(t.into()).powi(6)).sum::<f64>() + 0.5f64.powi(7);
    assert!((compact.integral(&domain).to_f64() / integral - 1.0).abs() <= added);
}

#[test]
fn compaction_keeps_what_has_too_little_volume_to_count() {
    let near_zero = |x: f64, width: f64| f64::from(x < width) * (1.0 - x / width).powi(4);
    let peak = [0.0, 0.0, 0.0, 0.0, 0.0, 0.01];
    // Each has a height, a shape, a point on it, and landmarks.
    let hidden: [(f64, Factor, [f64; AXES], &[f64]); 3] = [
        (
            0.02,
            &|axis, x| if axis == 3 { near_zero(x, 1e-8) } else { 1.0 },
            [0.3, 0.6, 0.2, 0.0, 0.9, 0.4],
            &[],
        ),
        (
            0.05,
            &|axis, x| if axis % 3 == 1 { near_zero(x, 1e-4) } else { 1.0 },
            [0.3, 1e-5, 0.2, 0.7, 1e-5, 0.4],
            &[],
        ),
        (1.0, &|axis, x| if axis < 5 { near_zero(x, 1e-2) } else { 1.0 }, peak, &peak),
    ];
    for (height, shape, point, landmarks) in hidden {
        let whole = smooth_plus(height, shape);
        let want = whole.values(&point)[0];
        let got = compacted(&whole, landmarks).0.evaluate(&point, false).values[0];
        assert!((got.value - want).abs() < 0.2 * height, "{got:?} for {want}");
    }
}

#[test]
fn compaction_keeps_the_flux_of_a_layer_that_has_no_height() {
    let skin =
        |axis: usize, x: f64| if axis == 2 { f64::from(x < 1e-6) * (1.0 - x / 1e-6).powi(4) } else { 1.0 };
    let whole = smooth_plus(1e-5, &skin);
    let point = [0.3, 0.6, 0.0, 0.2, 0.9, 0.4];
    let [want, got] = [&whole, &compacted(&whole, &[]).0].map(|expansion| expansion.derivatives(&point, 1));
    assert!(max_abs(&want) > 39.0 && (dot(&got, &want) / dot(&want, &want) - 1.0).abs() < 1e-2, "{got:?}");
}
