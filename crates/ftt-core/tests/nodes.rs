//! FTTNN's losses from nodes against their direct evaluation, before and after training.

use std::f64::consts::PI;

use ftt_core::training::{Objective, Schedule, minimise};
use ftt_core::{
    Condition, CoreEvaluation, Cuboid, Domain, Engine, Field, Fttnn, Method, Problem, Resolution, Side,
    Start, diff, div, grad, laplace, unknown, x,
};
use ftt_dense::{add_scaled, norm};

/// The direct loss, and how far from it and from its gradient the nodes are.
#[derive(Debug)]
struct Gap {
    loss: f64,
    gradient: f64,
    in_loss: f64,
    in_gradient: f64,
}

fn gap(nodes: &mut dyn Objective, direct: &mut dyn Objective, parameters: &[f64]) -> Gap {
    let [mut got, mut want] = [parameters.to_vec(), parameters.to_vec()];
    let loss = direct.evaluate(parameters, &mut want);
    let in_loss = (nodes.evaluate(parameters, &mut got) - loss).abs();
    add_scaled(&mut got, -1.0, &want);
    Gap { loss, gradient: norm(&want), in_loss, in_gradient: norm(&got) }
}

/// Trains on nodes, holds them against the direct evaluation, and returns their counts before and after.
fn assert_agrees(name: &str, problem: &Problem, mut method: Fttnn) -> [Vec<Option<usize>>; 2] {
    let (mut nodes, mut parameters) = method.objective(problem, &()).unwrap();
    method.evaluation = CoreEvaluation::Direct;
    let (mut direct, _) = method.objective(problem, &()).unwrap();
    assert!(direct.node_counts().iter().all(Option::is_none));

    let first_counts = nodes.node_counts();
    let start = gap(&mut *nodes, &mut *direct, &parameters);
    assert!(start.in_loss < 1e-8 * start.loss.abs(), "{name}: {start:?}");
    assert!(start.in_gradient < 1e-8 * start.gradient, "{name}: {start:?}");

    let report = minimise("fttnn", &mut *nodes, &mut parameters, method.schedule, &()).report;
    let end = gap(&mut *nodes, &mut *direct, &parameters);
    assert!(end.loss < start.loss, "{name}: {end:?}");
    assert!(end.in_loss.max(end.in_gradient) < 1e-2 * end.loss.abs(), "{name}: {end:?}");
    assert_eq!(report.loss, direct.direct_loss(&parameters));
    assert!(
        (report.loss.unwrap() - end.loss).abs() < 1e-12 * start.loss,
        "{name}: {report:?} against {end:?}"
    );
    [first_counts, nodes.node_counts()]
}

fn brief_training() -> Fttnn {
    let mut method = Fttnn::new(2, 16);
    method.schedule = Schedule::new(150, 150, 0.003);
    method.samples = 3000;
    method
}

fn poisson(sides: &[[f64; 2]], source: impl Into<Field>) -> Problem {
    Problem::new(Domain::cuboid(sides).unwrap(), -laplace(&unknown(sides.len())), source.into()).unwrap()
}

fn l_shape() -> Domain {
    let boxes = [[[-1.0, 0.3], [-1.0, 1.0]], [[-1.0, 1.0], [0.1, 1.0]]];
    Domain::union(&boxes.map(|sides| Cuboid::new(&sides).unwrap())).unwrap()
}

fn wave(multiple: f64) -> Field {
    (multiple * PI * x(0)).sin() * (multiple * PI * x(1)).sin()
}

#[test]
fn varied_problems_agree() {
    let u = unknown(2);
    let square = [[0.0, 1.0]; 2];
    let domain = Domain::cuboid(&square).unwrap();
    let conductivity = 2.0 + (3.0 * x(0) + x(1)).sin();
    let variable = -div(&conductivity * grad(&u)) + 5.0 * x(1) * diff(&u, 0) + 0.3 * diff(&diff(&u, 0), 1);
    let kink = (x(0) - 0.37).abs();
    let problems = [
        ("variable coefficients", Problem::new(domain.clone(), variable, x(0).exp())),
        ("a jump in the source", Ok(poisson(&square, (x(0) - 0.37) / &kink))),
        ("a kink in the operator", Problem::new(domain.clone(), -laplace(&u) + 30.0 * kink * &u, 1.0)),
        (
            "natural faces",
            poisson(&square, wave(1.0))
                .face(0, Side::Lower, Condition::neumann(x(1)))
                .and_then(|problem| problem.face(0, Side::Upper, Condition::robin(3.0, 1.0))),
        ),
        ("a periodic axis", poisson(&square, wave(2.0)).periodic(1)),
        ("a union", Problem::new(l_shape(), -laplace(&u), 1.0)),
        ("a wide box", Ok(poisson(&[[0.0, 1e4], [-300.0, 300.0]], 1.0))),
        ("an offset box", Ok(poisson(&[[1000.0, 1001.0], [-5.001, -5.0]], x(0).sin()))),
        ("a well", Problem::eigenpairs(domain.clone(), -laplace(&u) + 500.0 * x(0) * x(1) * &u, 1)),
        ("a drum", Problem::eigenpairs(l_shape(), -laplace(&u), 1)),
        ("a peak", Problem::approximate(domain, 1.0 / (0.01 + x(0) * x(0) + x(1) * x(1)))),
        ("high waves", Ok(poisson(&square, wave(25.0)))),
        (
            "high waves to a free end",
            poisson(&square, wave(12.0)).face(0, Side::Upper, Condition::neumann(0.0)),
        ),
    ];
    for (name, problem) in problems {
        let [_, counts] = assert_agrees(name, &problem.unwrap(), brief_training());
        assert!(counts.iter().all(Option::is_some), "{name}: {counts:?}");
    }
}

/// The residual falls so far that the nodes which did at the start no longer would.
#[test]
fn a_tiny_loss_agrees() {
    let mut method = Fttnn::new(1, 30);
    method.schedule = Schedule::new(0, 1500, 0.003);
    assert_agrees("tiny", &poisson(&[[0.0, 1.0]], (2.0 * PI * x(0)).sin()), method);
}

#[test]
fn a_rule_too_coarse_for_the_network_is_still_the_rule_applied() {
    let mut method = brief_training();
    method.quadrature = Resolution::new(40, 2);
    method.boundary_quadrature = Some(Resolution::new(5, 1));
    let [counts, _] =
        assert_agrees("coarse", &Problem::new(l_shape(), -laplace(&unknown(2)), 1.0).unwrap(), method);
    assert!(counts.iter().all(Option::is_some));
}

#[test]
fn nodes_follow_a_network_that_training_sharpens() {
    let mut method = brief_training();
    method.frequency = Some(1.0);
    method.schedule.learning_rate = 0.05;
    let square = [[0.0, 1.0]; 2];
    for problem in [
        poisson(&square, wave(7.0)),
        Problem::approximate(Domain::cuboid(&square).unwrap(), wave(7.0)).unwrap(),
    ] {
        let [before, after] = assert_agrees("sharpened", &problem, method.clone());
        assert!(before.iter().zip(&after).any(|(before, after)| after > before), "{before:?} {after:?}");
    }
}

#[test]
fn the_reported_loss_owes_nothing_to_the_nodes() {
    let square = [[0.0, 1.0]; 2];
    let fit = Problem::approximate(Domain::cuboid(&square).unwrap(), wave(1.0)).unwrap();
    for problem in [poisson(&square, wave(1.0)), fit] {
        let mut method = brief_training();
        let (mut nodes, mut parameters) = method.objective(&problem, &()).unwrap();
        method.evaluation = CoreEvaluation::Direct;
        let (mut direct, _) = method.objective(&problem, &()).unwrap();
        // The first layer's frequencies, out of the nodes' reach.
        ftt_dense::scale(&mut parameters[..method.width], 40.0);
        let Gap { loss, in_loss, .. } = gap(&mut *nodes, &mut *direct, &parameters);
        assert!(in_loss > 1e-6 * loss && nodes.refine_nodes());
        assert!((nodes.direct_loss(&parameters).unwrap() / loss - 1.0).abs() < 1e-9);
    }
}

#[test]
fn a_network_too_fast_for_nodes_is_evaluated_directly() {
    let mut method = brief_training();
    method.schedule = Schedule::new(0, 5, 0.003);
    let problem = poisson(&[[0.0, 1.0]; 2], (150.0 * PI * x(0)).sin());
    let [counts, _] = assert_agrees("too fast", &problem, method);
    assert!(counts[0].is_none() && counts[1].is_some(), "{counts:?}");
}

#[test]
fn a_warm_start_has_the_nodes_of_its_own_layers() {
    let square = [[0.0, 1.0]; 2];
    let mut method = brief_training();
    let fast = method.solve(&poisson(&square, wave(10.0))).unwrap();
    let [cold, _] = assert_agrees("cold", &poisson(&square, wave(1.0)), method.clone());
    method.start = Start::HiddenLayersOf(fast.function().clone());
    let [warm, _] = assert_agrees("warm", &poisson(&square, wave(1.0)), method);
    assert!(warm > cold);
}

/// The networks are large enough for L-BFGS to share its history among threads.
#[test]
fn added_nodes_and_a_long_history_give_the_same_bits_on_any_threads() {
    let problem = poisson(&[[0.0, 1.0]; 2], wave(3.0));
    for engine in [Engine::Native, Engine::Dfdx] {
        let mut method = Fttnn::new(2, 50);
        method.schedule = Schedule::new(20, 30, 0.05);
        method.engine = engine;
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| method.solve(&problem).unwrap().to_bytes())
        });
        assert!(one == three, "{engine:?}");
    }
}
