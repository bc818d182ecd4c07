//! Every experiment's loss from nodes, against its direct evaluation. `FTT_FULL=1` trains for the paper's epochs.

use ftt_core::training::{Objective, minimise};
use ftt_core::{CoreEvaluation, Engine};
use ftt_dense::{add_scaled, norm};

use crate::harness::experiment::Budget;

/// The direct loss and the norm of its gradient, and then how far from each the nodes are.
fn compared(nodes: &mut dyn Objective, direct: &mut dyn Objective, parameters: &[f64]) -> [f64; 4] {
    let [mut got, mut want] = [parameters.to_vec(), parameters.to_vec()];
    let loss = direct.evaluate(parameters, &mut want);
    let in_loss = (nodes.evaluate(parameters, &mut got) - loss).abs();
    add_scaled(&mut got, -1.0, &want);
    [loss.abs(), norm(&want), in_loss, norm(&got)]
}

#[test]
fn nodes_agree_in_every_experiment() {
    let quick = std::env::var_os("FTT_FULL").is_none();
    let budget = Budget { quick, engine: Engine::Native, evaluation: CoreEvaluation::Nodes };
    let mut failures = Vec::new();
    for experiment in super::ALL.iter().map(|definition| definition(budget).unwrap()) {
        for case in &experiment.cases {
            let Some(mut method) = case.entries.iter().find_map(|entry| entry.fttnn.clone()) else {
                continue;
            };
            let (mut nodes, mut parameters) = method.objective(&case.problem, &()).unwrap();
            method.evaluation = CoreEvaluation::Direct;
            let (mut direct, _) = method.objective(&case.problem, &()).unwrap();

            let [loss, gradient, in_loss, in_gradient] = compared(&mut *nodes, &mut *direct, &parameters);
            let at_start = (in_loss / loss).max(in_gradient / gradient);
            minimise("fttnn", &mut *nodes, &mut parameters, method.schedule, &());
            let [loss, _, in_loss, in_gradient] = compared(&mut *nodes, &mut *direct, &parameters);
            let at_end = [in_loss / loss, in_gradient / loss];

            let name = format!("{} {}", experiment.name, case.name);
            println!(
                "{name}: {at_start:.1e} at the start, {:.1e} and {:.1e} at the end",
                at_end[0], at_end[1]
            );
            if !(at_start < 1e-8 && at_end.iter().all(|&gap| gap < 1e-2)) {
                failures.push(name);
            }
        }
    }
    assert!(failures.is_empty(), "{failures:?}");
}
