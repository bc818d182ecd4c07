//! One FTTNN loss and gradient on the paper's test 3, with its settings for d = 7.

#[path = "../tests/common/mod.rs"]
mod common;

use criterion::{Criterion, criterion_group, criterion_main};
use ftt_core::{CoreEvaluation, Engine, Fttnn};

fn loss_and_gradient(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("fttnn-loss");
    group.sample_size(10);
    let sizes = [(Engine::Native, 7), (Engine::Dfdx, 7), (Engine::Native, 10), (Engine::Native, 100)];
    let evaluations = [CoreEvaluation::Nodes, CoreEvaluation::Direct];
    for ((engine, d), evaluation) in
        sizes.into_iter().flat_map(|size| evaluations.map(|evaluation| (size, evaluation)))
    {
        let mut method = Fttnn::new(4, 35);
        method.engine = engine;
        method.evaluation = evaluation;
        let (mut objective, parameters) = method.objective(&common::waves(d).0, &()).unwrap();
        let mut gradient = parameters.clone();
        group.bench_function(format!("{}-{}-d{d}", engine.name(), evaluation.name()), |bencher| {
            bencher.iter(|| objective.evaluate(&parameters, &mut gradient))
        });
    }
}

criterion_group!(benches, loss_and_gradient);
criterion_main!(benches);
