//! Chooses our side's settings as a peer's are chosen: the quickest that meet the task's accuracy.

use std::rc::Rc;

use ftt_core::{Method, Problem, Solution, Sweeps};

use super::task::{Brief, Ours, ROUNDS, Task, timed};
use crate::harness::Result;

/// The tolerances that are tried in each decade, and the decades.
const MANTISSAS: [f64; 6] = [10.0, 7.0, 5.0, 3.0, 2.0, 1.5];
const DECADES: std::ops::RangeInclusive<i32> = 2..=12;

/// So many settings that meet the accuracy are timed, since the loosest need not be the quickest.
const FINALISTS: usize = 3;

/// A method, and its settings in words.
pub type Candidate = (String, Box<dyn Method>);

/// Our side is the whole of `Method::solve`. The `candidates` come in about the order of their cost.
pub fn tuned(
    brief: Brief,
    peers: &'static [&'static str],
    problem: Problem,
    candidates: impl Iterator<Item = Candidate>,
    answer: impl Fn(Solution) -> Result<Vec<f64>> + 'static,
) -> Result<Task> {
    let answer = Rc::new(answer);
    let mut finalists: Vec<(f64, String, Ours)> = Vec::new();
    for (settings, method) in candidates {
        if brief.error(&answer(method.solve(&problem)?)?) <= brief.target {
            let problem = problem.clone();
            let answer = answer.clone();
            let mut ours = timed(move || Ok(method.solve(&problem)?), move |solution| answer(solution));
            finalists.push((ours()?.seconds, settings, ours));
        }
        if finalists.len() == FINALISTS {
            break;
        }
    }
    let (_, our_settings, ours) = finalists
        .into_iter()
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .ok_or_else(|| format!("none of our settings reaches the target of {}", brief.name))?;
    Ok(Task { brief, peers, our_settings, ours, flops: None, rounds: ROUNDS })
}

/// `spectral` at ever tighter tolerances, and otherwise as it comes.
pub fn spectral() -> impl Iterator<Item = Candidate> {
    let tolerances = DECADES.flat_map(|decade| MANTISSAS.map(|mantissa| mantissa / 10f64.powi(decade)));
    tolerances.map(|tolerance| -> Candidate {
        (format!("spectral, tolerance {tolerance:e}"), Box::new(Sweeps::spectral(tolerance)))
    })
}

#[test]
fn settings_that_miss_the_accuracy_are_never_chosen() {
    use ftt_core::{Domain, x};

    let task = |target: f64| {
        let formula = (x(0) + x(1)).sin();
        let problem = Problem::approximate(Domain::cube(2, 0.0, 1.0)?, formula)?;
        let brief =
            Brief { name: "sine", weights: None, inputs: ().into(), reference: vec![1f64.sin()], target };
        let candidates = [1, 2].into_iter().map(|rank| -> Candidate {
            let mut method = baselines::TtAls::default();
            (method.rank, method.observed) = (rank, 1.0);
            (format!("rank {rank}"), Box::new(method))
        });
        tuned(brief, &[], problem, candidates, |solution| Ok(solution.function().values(&[0.0, 1.0])?))
    };
    assert_eq!(task(1e-6).unwrap().our_settings, "rank 2");
    assert!(task(-1.0).is_err());
}
