use std::f64::consts::PI;

use baselines::{DeepRitz, NetworkSettings, Pinn, TtAls};
use ftt_core::training::Schedule;
use ftt_core::{Condition, Domain, Engine, Field, Method, Problem, Side, diff, laplace, unknown, x};

fn settings(samples: usize, adam_epochs: usize, lbfgs_epochs: usize) -> NetworkSettings {
    let mut settings = NetworkSettings::default();
    (settings.width, settings.samples, settings.schedule) =
        (16, samples, Schedule::new(adam_epochs, lbfgs_epochs, 0.003));
    settings
}

#[test]
fn the_pinn_residual_matches_finite_differences_on_both_engines() {
    let (domain, u, a) =
        (Domain::cuboid(&[[0.0, 1.0], [-1.0, 2.0], [0.0, 3.0]]).unwrap(), unknown(3), 1.0 + x(0));
    let problem = Problem::new(domain, -(&a * laplace(&u)) + diff(&u, 1) + 2.0 * &u, 1.0).unwrap();
    let (points, weights) = Pinn(settings(20, 0, 0)).first_sample(&problem);
    for engine in [Engine::Native, Engine::Dfdx] {
        let mut method = Pinn(settings(20, 0, 0));
        method.0.engine = engine;
        let (mut objective, parameters) = method.objective(&problem, &()).unwrap();
        let (v, mut gradient) = (objective.function(&parameters), parameters.clone());
        let residual = |p: &[f64]| {
            let at = |axis: usize, step: f64| {
                v.at(&[&p[..axis], &[p[axis] + step], &p[axis + 1..]].concat()).unwrap().value
            };
            let laplacian: f64 =
                (0..3).map(|axis| (at(axis, 1e-4) - 2.0 * at(axis, 0.0) + at(axis, -1e-4)) / 1e-8).sum();
            (-a.at(p) * laplacian + (at(1, 1e-4) - at(1, -1e-4)) / 2e-4 + 2.0 * at(0, 0.0) - 1.0).powi(2)
        };
        let squares: Vec<f64> = points.chunks(3).map(residual).collect();
        let loss = ftt_dense::dot(&squares, &weights) / weights.iter().sum::<f64>();
        assert!((objective.evaluate(&parameters, &mut gradient) - loss).abs() < 1e-6);
        let mut along = |step: f64| {
            objective.evaluate(
                &Vec::from_iter(parameters.iter().zip(&gradient).map(|(p, g)| p + step * g)),
                &mut gradient.clone(),
            )
        };
        assert!(
            ((along(1e-7) - along(-1e-7)) / 2e-7 / ftt_dense::dot(&gradient, &gradient) - 1.0).abs() < 1e-6
        );
    }
}

#[test]
fn pinn_takes_every_kind_of_face() {
    let (operator, exact) = (-laplace(&unknown(2)), x(0).exp() * (2.0 + x(1).sin()));
    let problem = Problem::new(
        Domain::cuboid(&[[0.0, 1.0], [0.0, 2.0 * PI]]).unwrap(),
        operator.clone(),
        operator.apply(&exact).unwrap(),
    )
    .unwrap();
    let problem = problem.periodic(1).unwrap().boundary(Condition::dirichlet(&exact)).unwrap();
    let solution = Pinn(settings(1000, 200, 1000))
        .solve(&problem.face(0, Side::Lower, Condition::robin(3.0, 2.0 * &exact)).unwrap())
        .unwrap();
    let error = solution.relative_error(&exact).unwrap();
    assert!(error < 2e-3, "{error:e}");
}

#[test]
fn deep_ritz_finds_an_eigenvalue_and_a_solution() {
    let (domain, operator) = (Domain::cube(2, 0.0, 1.0).unwrap(), -laplace(&unknown(2)));
    let method = DeepRitz(settings(2000, 300, 50));
    let eigenvalue = method
        .solve(&Problem::eigenpairs(domain.clone(), operator.clone(), 1).unwrap())
        .unwrap()
        .report
        .eigenvalues[0];
    assert!((eigenvalue / (2.0 * PI * PI) - 1.0).abs() < 1e-2, "{eigenvalue}");
    let exact = (PI * x(0)).sin() * (PI * x(1)).sin();
    assert!(
        method
            .solve(&Problem::new(domain, operator, 2.0 * PI * PI * &exact).unwrap())
            .unwrap()
            .relative_error(&exact)
            .unwrap()
            < 0.05
    );
}

#[test]
fn completion_recovers_a_tensor_of_known_rank() {
    for d in [3, 5] {
        let (target, mut method) = (Field::sum((0..d).map(x)).sin(), TtAls::default());
        (method.nodes, method.observed, method.sweeps) = (11, 0.4, 60);
        let solution = method
            .solve(&Problem::approximate(Domain::cube(d, 0.0, 2.0).unwrap(), &target).unwrap())
            .unwrap();
        let nodes: Vec<f64> = (0..200 * d).map(|k| (k * k % 23 % 11) as f64 / 5.0).collect();
        let errors = solution.function().values(&nodes).unwrap().into_iter().zip(target.values(&nodes, d));
        assert!(errors.map(|(got, want)| (got - want).abs()).fold(0.0, f64::max) < 1e-9);
    }
}

#[test]
fn the_registered_example_solves_a_smooth_problem() {
    let (operator, exact) = (-laplace(&unknown(2)), (PI * x(0)).sin() * (2.0 * PI * x(1)).sin());
    let problem =
        Problem::new(Domain::cube(2, 0.0, 1.0).unwrap(), operator.clone(), operator.apply(&exact).unwrap())
            .unwrap();
    assert!(baselines::registered(0)[0].solve(&problem).unwrap().relative_error(&exact).unwrap() < 1e-8);
}
