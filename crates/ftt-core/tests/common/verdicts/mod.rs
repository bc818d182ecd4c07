//! Solves drawn problems in time, with outputs, on unbounded axes, with parameters or with nonlinear terms, and counts
//! the verdicts that are false.
//!
//! A family draws the equation and knows its solution. The run, the outputs and the tolerance are drawn here.
//! With `FTT_VERBOSE` set, every draw is printed.

mod judge;
pub mod laws;
mod quantity;
mod run;
mod sampling;
mod snapshot;
mod spread;

use std::collections::BTreeMap;
use std::panic::catch_unwind;
use std::time::Instant;

use ftt_core::{Error, Goal, Method, Outputs, Problem, Status, Sweeps};
use judge::{Judge, QUICK, THOROUGH};
use quantity::Quantity;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
pub use run::Run;
pub use snapshot::{Factor, Snapshot};

use crate::draws::{Deadline, draws};

const DEADLINE_SECONDS: u64 = 20;
/// A draw that takes longer is printed even if it is right.
const SLOW_SECONDS: f64 = 2.0;
/// The loosest tolerance, in digits.
const FEWEST_DIGITS: f64 = 3.0;
/// Of the generator. The families draw from stream 0.
const STREAM: u64 = 1;
/// A solver that never claimed anything would have no false verdict either.
const LEAST_PERCENT_CONVERGED: usize = 80;

pub struct Truth {
    /// The solution at a share of the run. A steady one ignores the share.
    pub at: Box<dyn Fn(f64) -> Snapshot>,
    /// Shares of the run at which the norm may have a narrow peak.
    pub events: Vec<f64>,
    /// If it is an eigenproblem, whose tolerance bounds these in place of the L² error.
    pub eigenvalues: Vec<f64>,
    /// False if more eigenvalues are asked for than there are, so that it must not converge.
    pub has_answer: bool,
    /// Toward an infinite end, `u` falls at least like this power of the distance.
    pub tail_power: f64,
    /// False if the solution has jumps or kinks that stay.
    pub has_slopes: bool,
    /// The point and the value there at the end, if the tolerance bounds only that.
    pub near: Option<(Vec<f64>, f64)>,
}

impl Truth {
    pub fn new(at: impl Fn(f64) -> Snapshot + 'static) -> Truth {
        Truth {
            at: Box::new(at),
            events: Vec::new(),
            eigenvalues: Vec::new(),
            has_answer: true,
            tail_power: f64::INFINITY,
            has_slopes: true,
            near: None,
        }
    }

    pub fn near(point: Vec<f64>, value: f64) -> Truth {
        Truth { near: Some((point, value)), ..Truth::new(|_| unreachable!("only the point is judged")) }
    }
}

pub struct Case {
    pub kind: &'static str,
    pub problem: Result<Problem, Error>,
    /// What was drawn.
    pub story: String,
    /// The tightest tolerance that a user would ask of it, in digits.
    pub digits: f64,
    pub truth: Truth,
}

#[derive(Default)]
struct Outcome {
    kind: &'static str,
    converged: bool,
    /// It has no answer, so it does not count toward the share that must converge.
    is_impossible: bool,
    false_verdict: bool,
    false_point: bool,
    /// It was refused, or it panicked.
    failed: bool,
    seconds: f64,
}

/// Adds up to three outputs, and writes them as a problem file has them.
fn with_outputs(
    problem: Problem,
    truth: &Truth,
    rng: &mut ChaCha8Rng,
) -> Result<(Problem, Vec<Quantity>, String), Error> {
    // Outputs tighten a solve, so without some draws that have none, a loose L² estimate would pass unseen.
    let may_have_none = problem.time().is_some() || matches!(problem.goal(), Goal::Extended);
    if !truth.has_answer || truth.near.is_some() || may_have_none && rng.random_bool(0.5) {
        return Ok((problem, Vec::new(), String::new()));
    }
    let table = (truth.at)(1.0).tabulated(QUICK.nodes_in_cell);
    let quantities: Vec<Quantity> =
        (0..rng.random_range(1..4)).map(|_| Quantity::draw(&table, truth, rng)).collect();
    let (mut outputs, mut text) = (Outputs::new(problem.dimension()), String::new());
    for (quantity, name) in quantities.iter().zip(["first", "second", "third"]) {
        let (formula, written) = quantity.formula(&table.snapshot, &mut outputs);
        outputs.add(name, formula)?;
        text += &format!("; outputs.{name} = \"{written}\"");
    }
    Ok((problem.with_outputs(outputs)?, quantities, text))
}

fn try_draw(family: fn(u64, &Run) -> Case, seed: u64) -> Outcome {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(STREAM);
    let run = Run::draw(&mut rng);
    let Case { kind, problem, mut story, digits, truth } = family(seed, &run);
    // Loose more often than tight: those solves are cheap, and the likeliest to miss a feature.
    let tolerance = 10f64.powf(-FEWEST_DIGITS - (digits - FEWEST_DIGITS) * rng.random::<f64>().powi(2));

    let start = Instant::now();
    let solved = problem.and_then(|problem| {
        let (problem, quantities, text) = with_outputs(problem, &truth, &mut rng)?;
        story += &format!("{text}; solver.tolerance = {tolerance:e}");
        Ok((
            Sweeps::spectral(tolerance).solve_observed(&problem, &Deadline::after(DEADLINE_SECONDS))?,
            quantities,
        ))
    });
    let seconds = start.elapsed().as_secs_f64();
    let (solution, quantities) = match solved {
        Ok(solved) => solved,
        Err(cause) => {
            // The deadline may pass before a solve has any answer.
            let failed = !matches!(cause, Error::Stopped(_));
            let label = if failed { "REFUSED" } else { "not converged" };
            println!("{label}: seed {seed}, {kind}, {} | {story}", cause.to_string().replace('\n', " "));
            return Outcome { kind, is_impossible: !truth.has_answer, failed, seconds, ..Outcome::default() };
        }
    };

    let judge = Judge { truth: &truth, run: &run, quantities: &quantities, solution: &solution, tolerance };
    let converged = solution.status() == Status::Converged;
    let is_within = |(error, _): &(f64, String)| *error <= tolerance;
    let has_arrived = solution.report.time.as_ref().is_none_or(|span| span.reached == span.end);
    let worst = (converged || has_arrived && solution.report.outputs.len() == quantities.len()).then(|| {
        let quick = judge.worst_error(&QUICK);
        if converged && !is_within(&quick) { judge.worst_error(&THOROUGH) } else { quick }
    });
    let false_verdict = converged && !(truth.has_answer && worst.as_ref().is_some_and(is_within));
    let is_miscounted = !truth.has_answer && solution.report.eigenvalues.len() != truth.eigenvalues.len();
    let false_point = judge.false_point(&QUICK, seed).and_then(|_| judge.false_point(&THOROUGH, seed));

    let findings = [
        (false_verdict, "FALSE VERDICT"),
        (false_point.is_some(), "FALSE POINT"),
        (!converged && truth.has_answer, "not converged"),
        (is_miscounted, "miscounted"),
        (seconds > SLOW_SECONDS, "slow"),
        (std::env::var_os("FTT_VERBOSE").is_some(), "drawn"),
    ];
    let labels: Vec<&str> = findings.iter().filter(|(found, _)| *found).map(|(_, label)| *label).collect();
    if !labels.is_empty() {
        let error = worst.map_or("stopped early".into(), |(error, of)| format!("error {error:.1e} in {of}"));
        let estimates = solution.report.outputs.iter().map(|output| output.error_estimate);
        let estimate = estimates.chain([solution.report.error_estimate]).flatten().fold(f64::NAN, f64::max);
        println!(
            "{}: seed {seed}, {kind}, tolerance {tolerance:.1e}, {error}, estimate {estimate:.1e}, {:?}, \
             {seconds:.2} s{} | {story}",
            labels.join(", "),
            solution.report.stop,
            false_point.as_ref().map_or(String::new(), |complaint| format!(", {complaint}")),
        );
    }
    Outcome {
        kind,
        converged,
        is_impossible: !truth.has_answer,
        false_verdict,
        false_point: false_point.is_some(),
        failed: false,
        seconds,
    }
}

fn print_counts(name: &str, outcomes: &[&Outcome]) {
    let count = |has: fn(&Outcome) -> bool| outcomes.iter().filter(|outcome| has(outcome)).count();
    let mut seconds: Vec<f64> = outcomes.iter().map(|outcome| outcome.seconds).collect();
    seconds.sort_by(f64::total_cmp);
    println!(
        "{name:<18}{:>7}{:>11}{:>16}{:>14}{:>9.1}{:>8.3}",
        outcomes.len(),
        count(|outcome| outcome.converged),
        count(|outcome| outcome.false_verdict),
        count(|outcome| outcome.false_point),
        seconds.iter().sum::<f64>(),
        seconds[seconds.len() / 2],
    );
}

/// Fails only at its end, so that a long run keeps its counts.
pub fn check(family: fn(u64, &Run) -> Case, usual_count: u64) {
    let outcome_of = |seed| {
        catch_unwind(|| try_draw(family, seed)).unwrap_or_else(|_| {
            println!("PANIC: seed {seed}");
            Outcome { kind: "panicked", failed: true, ..Outcome::default() }
        })
    };
    let outcomes: Vec<Outcome> = draws(usual_count).map(outcome_of).collect();
    let mut by_kind = BTreeMap::<&str, Vec<&Outcome>>::new();
    outcomes.iter().for_each(|outcome| by_kind.entry(outcome.kind).or_default().push(outcome));
    println!("kind                draws  converged  false verdicts  false points  seconds  median");
    by_kind.iter().for_each(|(kind, outcomes)| print_counts(kind, outcomes));
    let answerable: Vec<&Outcome> = outcomes.iter().filter(|outcome| !outcome.is_impossible).collect();
    if !answerable.is_empty() {
        print_counts("all with an answer", &answerable);
    }

    let seeds = |has: fn(&Outcome) -> bool| -> Vec<u64> {
        draws(usual_count).zip(&outcomes).filter(|(_, outcome)| has(outcome)).map(|(seed, _)| seed).collect()
    };
    let none = [0u64; 0];
    assert_eq!(seeds(|outcome| outcome.false_verdict), none, "converged with an error above the tolerance");
    assert_eq!(seeds(|outcome| outcome.false_point), none, "a trusted point value is wrong");
    assert_eq!(seeds(|outcome| outcome.failed), none, "refused, or panicked");
    let converged = seeds(|outcome| outcome.converged).len();
    let possible = seeds(|outcome| !outcome.is_impossible).len();
    assert!(
        100 * converged >= LEAST_PERCENT_CONVERGED * possible,
        "only {converged} of {possible} converged"
    );
}
