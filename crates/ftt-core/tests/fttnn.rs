//! The paper's losses against brute-force quadrature and finite differences, and its training.

mod common;

use ftt_core::training::{Objective, Schedule};
use ftt_core::{
    Condition, CoreEvaluation, Cuboid, Domain, Engine, Field, Fttnn, Function, Method, Problem, Resolution,
    Side, Start, Sweeps, diff, div, grad, laplace, unknown, x,
};
use quad::Rule;

fn small() -> Fttnn {
    let mut method = Fttnn::new(2, 7);
    (method.quadrature, method.frequency, method.samples) = (Resolution::new(2, 12), Some(1.0), 300);
    method
}

/// A full tensor-product Gauss rule on a box, or on its face where `held` gives an axis and a position.
fn integrate(cell: &Cuboid, held: Option<(usize, f64)>, integrand: &dyn Fn(&[f64]) -> f64) -> f64 {
    let mut points = vec![(Vec::new(), 1.0)];
    for (axis, side) in cell.sides().iter().enumerate() {
        let rule = Rule::uniform(*side, 1, 14);
        let own: Vec<(f64, f64)> = match held {
            Some((fixed, position)) if fixed == axis => vec![(position, 1.0)],
            _ => rule.nodes().iter().copied().zip(rule.weights().iter().copied()).collect(),
        };
        points = points
            .iter()
            .flat_map(|(point, weight)| {
                own.iter().map(move |(x, w)| ([&point[..], &[*x]].concat(), weight * w))
            })
            .collect();
    }
    points.iter().map(|(point, weight)| weight * integrand(point)).sum()
}

fn over_domain(domain: &Domain, integrand: &dyn Fn(&[f64]) -> f64) -> f64 {
    domain.cells().iter().map(|cell| integrate(cell, None, integrand)).sum()
}

fn value(u: &Function, point: &[f64]) -> f64 {
    u.at(point).unwrap().value
}

fn laplacian(u: &Function, point: &[f64]) -> f64 {
    let slope = |axis: usize, step: f64| {
        u.gradient(&[&point[..axis], &[point[axis] + step], &point[axis + 1..]].concat()).unwrap()[axis]
    };
    (0..point.len()).map(|axis| (slope(axis, 1e-5) - slope(axis, -1e-5)) / 2e-5).sum()
}

/// Checks the gradient, the other engine and the direct evaluation, and returns the loss and its function.
fn checked_loss(problem: &Problem) -> (f64, Function) {
    let [(mut native, parameters), (mut dfdx, _)] = [Engine::Native, Engine::Dfdx].map(|engine| {
        let mut method = small();
        method.engine = engine;
        method.objective(problem, &()).unwrap()
    });
    let (mut gradient, mut other) = (parameters.clone(), parameters.clone());
    let (loss, size) = (native.evaluate(&parameters, &mut gradient), ftt_dense::norm(&gradient));
    assert!((dfdx.evaluate(&parameters, &mut other) / loss - 1.0).abs() < 1e-10);
    assert!(gradient.iter().zip(&other).all(|(a, b)| (a - b).abs() < 1e-10 * size));
    let mut method = small();
    method.evaluation = CoreEvaluation::Direct;
    let (mut direct, _) = method.objective(problem, &()).unwrap();
    assert!((direct.evaluate(&parameters, &mut other) / loss - 1.0).abs() < 1e-8);
    assert!(gradient.iter().zip(&other).all(|(a, b)| (a - b).abs() < 1e-8 * size));
    for k in (0..parameters.len()).step_by(7) {
        let [ahead, behind] = [1e-6, -1e-6].map(|step| {
            let mut moved = parameters.clone();
            moved[k] += step;
            native.evaluate(&moved, &mut other)
        });
        assert!(((ahead - behind) / 2e-6 - gradient[k]).abs() < 1e-7 * size, "parameter {k}");
    }
    (loss, Objective::function(&*native, &parameters))
}

fn assert_close(got: f64, want: f64) {
    assert!((got / want - 1.0).abs() < 1e-7, "{got} against {want}");
}

fn l_shape() -> Domain {
    Domain::union(&[
        Cuboid::new(&[[-1.0, 0.0], [-1.0, 1.0]]).unwrap(),
        Cuboid::new(&[[-1.0, 1.0], [0.0, 1.0]]).unwrap(),
    ])
    .unwrap()
}

#[test]
fn the_residual_loss_matches_brute_force() {
    for d in 1..=3 {
        let (domain, u) = (Domain::cuboid(&[[0.0, 1.0], [-1.0, 2.0], [1.0, 1.5]][..d]).unwrap(), unknown(d));
        let (b, f) = (Field::sum((0..d).map(x)).cos(), 1.0 + Field::product((0..d).map(x)));
        let (loss, v) = checked_loss(
            &Problem::new(domain.clone(), -0.7 * laplace(&u) + &b * &u + diff(&u, 0), &f).unwrap(),
        );
        let residual = |p: &[f64]| {
            (-0.7 * laplacian(&v, p) + b.at(p) * value(&v, p) + v.gradient(p).unwrap()[0] - f.at(p)).powi(2)
        };
        assert_close(loss, over_domain(&domain, &residual) / over_domain(&domain, &|p| f.at(p).powi(2)));
    }
}

#[test]
fn the_penalty_on_a_union_matches_brute_force() {
    let (domain, g) = (l_shape(), x(0) + x(1).sin());
    let (loss, v) = checked_loss(
        &Problem::new(domain.clone(), -laplace(&unknown(2)), 2.0)
            .unwrap()
            .boundary(Condition::dirichlet(&g))
            .unwrap(),
    );
    let on_faces = |own: &dyn Fn(&[f64]) -> f64| {
        domain
            .faces()
            .iter()
            .map(|face| integrate(&face.cell, Some((face.axis, face.position())), own))
            .sum::<f64>()
    };
    let total = over_domain(&domain, &|p| (laplacian(&v, p) + 2.0).powi(2))
        + 100.0 * on_faces(&|p| (value(&v, p) - g.at(p)).powi(2));
    assert_close(loss, total / (12.0 + 100.0 * on_faces(&|p| g.at(p).powi(2))));
}

#[test]
fn robin_and_periodic_penalties_match_brute_force() {
    let domain = Domain::cube(2, 0.0, 2.0).unwrap();
    let problem = Problem::new(domain.clone(), -laplace(&unknown(2)), 1.0).unwrap().periodic(1).unwrap();
    let (loss, v) = checked_loss(&problem.face(0, Side::Lower, Condition::robin(3.0, 1.0)).unwrap());
    let robin = integrate(domain.bounds(), Some((0, 0.0)), &|p| {
        (3.0 * value(&v, p) - v.gradient(p).unwrap()[0] - 1.0).powi(2)
    });
    let jumps = |p: &[f64]| {
        (value(&v, p) - value(&v, &[p[0], 2.0])).powi(2)
            + (v.gradient(p).unwrap()[1] - v.gradient(&[p[0], 2.0]).unwrap()[1]).powi(2)
    };
    let total = over_domain(&domain, &|p| (laplacian(&v, p) + 1.0).powi(2))
        + 100.0 * (robin + integrate(domain.bounds(), Some((1, 0.0)), &jumps));
    assert_close(loss, total / 204.0);
}

#[test]
fn the_rayleigh_quotient_matches_brute_force() {
    let (domain, u, a, potential) =
        (Domain::cube(2, -1.0, 1.0).unwrap(), unknown(2), 2.0 + x(0), x(0) * x(1));
    let (loss, v) =
        checked_loss(&Problem::eigenpairs(domain.clone(), -div(&a * grad(&u)) + &potential * &u, 1).unwrap());
    let energy = |p: &[f64]| {
        a.at(p) * ftt_dense::norm(&v.gradient(p).unwrap()).powi(2) + potential.at(p) * value(&v, p).powi(2)
    };
    assert_close(over_domain(&domain, &|p| value(&v, p).powi(2)), 1.0);
    assert_close(loss, over_domain(&domain, &energy));
}

#[test]
fn the_data_loss_matches_a_sum_over_the_points() {
    let points: Vec<f64> = (0..600).map(|k| f64::from(k * k).sin()).collect();
    let values: Vec<f64> = points.chunks(3).map(|p| p[0] * p[1] + p[2]).collect();
    let (loss, v) = checked_loss(&Problem::fit(points.clone(), values.clone()).unwrap());
    let errors: Vec<f64> =
        v.values(&points).unwrap().iter().zip(&values).map(|(got, want)| got - want).collect();
    assert!((loss / (ftt_dense::norm(&errors) / ftt_dense::norm(&values)).powi(2) - 1.0).abs() < 1e-12);
}

#[test]
fn parameter_counts_are_the_papers() {
    for (d, rank, count) in [(4, 2, 4332), (6, 3, 7242)] {
        let problem = Problem::approximate(Domain::cube(d, -1.0, 1.0).unwrap(), x(0)).unwrap();
        let (objective, parameters) = Fttnn::new(rank, 30).objective(&problem, &()).unwrap();
        assert_eq!((parameters.len(), objective.function(&parameters).parameter_count()), (count, count));
    }
}

#[test]
fn training_converges_and_depends_on_the_seed_alone() {
    let (problem, exact) = common::waves(3);
    let run = |seed: u64, threads: usize| {
        let mut method = Fttnn::new(2, 20);
        (method.schedule, method.seed) = (Schedule::new(100, 100, 0.003), seed);
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| method.solve(&problem).unwrap())
    };
    let first = run(0, 1);
    assert!(first.relative_error(&exact).unwrap() < 2e-2);
    assert_eq!(first.to_bytes(), run(0, 3).to_bytes());
    assert_ne!(first.report.loss, run(1, 1).report.loss);
}

#[test]
fn algorithm_one_starts_from_a_swept_network() {
    let (problem, exact) = common::waves(4);
    let mut method = Fttnn::default();
    method.start = Start::From(Sweeps::fttnn(1e-8).solve(&problem).unwrap().function().clone());
    method.schedule = Schedule::new(0, 3, 0.003);
    assert!(method.solve(&problem).unwrap().relative_error(&exact).unwrap() < 1e-6);
}
