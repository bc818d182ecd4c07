//! Random problems whose data do not give the solution away: whenever a sweep says `converged`, it is.
//!
//! The sources are constant or zero, and the layers, wells and peaks hide in the operator and the boundary.
//! The references share no code with the sweeps.
//!
//! `FTT_DRAWS=3000 cargo test --release --test hidden converged_means -- --nocapture` runs more, and prints
//! the counts. `FTT_FIRST_DRAW` is the first seed, and `FTT_DEADLINE` the seconds that a draw may take.
//! `FTT_KIND` names the only kind to draw; a seed gives the same problem of its kind with or without it.
//! A draw's line ends with its problem file, in which `;` stands for a line end.
//!
//! The filters `in_time`, `steady_outputs`, `unbounded`, `uncertain` and `nonlinear`, in place of `converged_means`,
//! run those families in the same way.

mod draw;
#[path = "../common/draws.rs"]
mod draws;
mod factors;
mod formula;
mod in_time;
mod kinds;
mod nonlinear;
mod reference;
mod statement;
mod steady_outputs;
mod truth;
mod unbounded;
mod uncertain;
#[path = "../common/verdicts/mod.rs"]
mod verdicts;

use std::collections::BTreeMap;
use std::panic::catch_unwind;
use std::time::Instant;

use draw::Draw;
use draws::{Deadline, draws};
use ftt_core::{Method, Status, Sweeps};
use kinds::Kind;

const QUICK_DRAWS: u64 = 80;
const DEADLINE_SECONDS: u64 = 20;
/// A draw that takes longer is printed even if it is right.
const SLOW_SECONDS: f64 = 2.0;
/// A reference must be this many times more accurate than the tolerance that it judges.
const REFERENCE_MARGIN: f64 = 10.0;
const LOOSEST_TOLERANCE: f64 = 1e-3;

#[derive(Default)]
struct Counts {
    draws: usize,
    converged: usize,
    /// Converged, with an error above the tolerance.
    false_verdicts: usize,
    /// Draws with a trusted point value that is wrong.
    false_points: usize,
    seconds: f64,
}

impl Counts {
    fn add(&mut self, other: &Counts) {
        self.draws += other.draws;
        self.converged += other.converged;
        self.false_verdicts += other.false_verdicts;
        self.false_points += other.false_points;
        self.seconds += other.seconds;
    }

    fn print(&self, name: &str) {
        let Counts { draws, converged, false_verdicts, false_points, seconds } = self;
        println!("{name:<18}{draws:>7}{converged:>11}{false_verdicts:>16}{false_points:>14}{seconds:>9.1}");
    }
}

/// Draws a problem, solves it and judges the answer.
fn try_draw(kind: &Kind, seed: u64) -> Counts {
    let start = Instant::now();
    let mut draw = Draw::new(seed);
    let (statement, truth) = (kind.draw)(&mut draw);
    let certain_to = REFERENCE_MARGIN * truth.doubt;
    assert!(certain_to <= LOOSEST_TOLERANCE, "seed {seed}: a doubt of {:e} for {statement}", truth.doubt);
    let tolerance = kind.tolerance(statement.dimension(), &mut draw).max(certain_to);

    let mut counts = Counts { draws: 1, ..Counts::default() };
    let solved = statement.problem().and_then(|problem| {
        Sweeps::spectral(tolerance).solve_observed(&problem, &Deadline::after(DEADLINE_SECONDS))
    });
    let outcome = match solved {
        Err(cause) => format!("refused: {}", cause.to_string().replace('\n', " ")),
        Ok(solution) => {
            let error = truth.error(&solution);
            let false_point = truth.false_point(solution.function(), tolerance);
            let converged = solution.status() == Status::Converged;
            counts.converged = usize::from(converged);
            counts.false_verdicts = usize::from(converged && (error > tolerance || error.is_nan()));
            counts.false_points = usize::from(false_point.is_some());
            let estimate = solution.report.error_estimate.unwrap_or(f64::NAN);
            let point = false_point.map_or(String::new(), |complaint| format!(", {complaint}"));
            format!("error {error:.1e}, estimate {estimate:.1e}, {:?}{point}", solution.report.stop)
        }
    };
    counts.seconds = start.elapsed().as_secs_f64();

    let findings = [
        (counts.false_verdicts > 0, "FALSE VERDICT"),
        (counts.false_points > 0, "FALSE POINT"),
        (counts.converged == 0, "not converged"),
        (counts.seconds > SLOW_SECONDS, "slow"),
    ];
    let labels: Vec<&str> = findings.iter().filter(|(found, _)| *found).map(|(_, label)| *label).collect();
    if !labels.is_empty() {
        println!(
            "{}: seed {seed}, {}, tolerance {tolerance:.1e}, {outcome}, {:.1} s, {truth} | \
             {statement}; solver.tolerance = {tolerance:e}",
            labels.join(", "),
            kind.name,
            counts.seconds,
        );
    }
    counts
}

#[test]
fn converged_means_within_the_tolerance() {
    let only_kind = std::env::var("FTT_KIND").ok().map(|name| Kind::named(&name));
    let mut by_kind = BTreeMap::<&str, Counts>::new();
    let mut total = Counts::default();
    let mut panicked = Vec::new();
    for seed in draws(QUICK_DRAWS) {
        let kind = only_kind.unwrap_or_else(|| Kind::of_seed(seed));
        // A panic fails the test at its end, so that a long run keeps its counts.
        let counts = catch_unwind(|| try_draw(kind, seed)).unwrap_or_else(|_| {
            println!("PANIC: seed {seed}, {}", kind.name);
            panicked.push(seed);
            Counts { draws: 1, ..Counts::default() }
        });
        by_kind.entry(kind.name).or_default().add(&counts);
        total.add(&counts);
    }
    println!("kind                draws  converged  false verdicts  false points  seconds");
    for (name, counts) in &by_kind {
        counts.print(name);
    }
    total.print("total");
    assert!(panicked.is_empty(), "the seeds {panicked:?} panicked");
    assert_eq!(total.false_verdicts, 0, "draws converged with an error above the tolerance");
    assert_eq!(total.false_points, 0, "draws have a trusted point value that is wrong");
    assert!(100 * total.converged >= 90 * total.draws, "fewer than 90% of the draws converged");
}

/// The quick set may miss a rare kind. This needs no solve, so it can cover them all.
#[test]
fn every_kind_has_a_reference_that_can_judge_it() {
    for kind in kinds::KINDS {
        let doubts: Vec<f64> = (0..5).map(|seed| (kind.draw)(&mut Draw::new(seed)).1.doubt).collect();
        println!("{}: doubts up to {:.1e}", kind.name, doubts.iter().copied().fold(0.0, f64::max));
        assert!(doubts.iter().all(|doubt| REFERENCE_MARGIN * doubt <= LOOSEST_TOLERANCE), "{}", kind.name);
    }
}
