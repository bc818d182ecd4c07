//! FTTNN, PINN and Deep Ritz take the same steps on every engine.

use baselines::{DeepRitz, NetworkSettings, Pinn};
use ftt_core::training::Schedule;
use ftt_core::{Condition, Domain, Engine, Fttnn, Method, Problem, Side, laplace, unknown, x};

fn methods(engine: Engine) -> [Box<dyn Method>; 3] {
    let (mut fttnn, mut network) = (Fttnn::new(2, 9), NetworkSettings::default());
    // No Adam: PINN's turns with eigenvectors that rounding decides at first.
    let schedule = Schedule::new(0, 12, 0.003);
    (fttnn.schedule, fttnn.engine, fttnn.samples) = (schedule, engine, 200);
    (network.schedule, network.engine, network.width, network.samples) = (schedule, engine, 9, 200);
    [Box::new(fttnn), Box::new(Pinn(network.clone())), Box::new(DeepRitz(network))]
}

fn assert_trains_as_native_does(engine: Engine) {
    let (domain, operator) = (Domain::cube(3, 0.0, 1.0).unwrap(), -laplace(&unknown(3)));
    let source = Problem::new(domain.clone(), operator.clone(), x(0) + x(1).sin()).unwrap();
    let problems = [
        source.face(2, Side::Upper, Condition::dirichlet(x(0) * x(1))).unwrap(),
        Problem::eigenpairs(domain.clone(), operator, 1).unwrap(),
        Problem::approximate(domain, (x(0) * x(2)).exp()).unwrap(),
    ];
    let mut compared = 0;
    for problem in &problems {
        let pairs = methods(Engine::Native).into_iter().zip(methods(engine));
        for (native, other) in pairs.filter(|(native, _)| native.accepts(problem).is_ok()) {
            let [want, got] = [&native, &other]
                .map(|method| method.solve(problem).unwrap().function().at(&[0.3, 0.4, 0.6]).unwrap().value);
            assert!((got / want - 1.0).abs() < 1e-7, "{}: {got} against {want}", native.name());
            compared += 1;
        }
    }
    assert_eq!(compared, 7);
}

#[test]
fn dfdx_trains_as_native_does() {
    assert_trains_as_native_does(Engine::Dfdx);
}

#[test]
#[cfg(feature = "cuda")]
fn cuda_trains_as_native_does() {
    assert_trains_as_native_does(Engine::Cuda);
}
