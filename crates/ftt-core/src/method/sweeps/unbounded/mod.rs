//! A problem on unbounded axes, by solves on finite *windows* with `u = 0` at their cuts.
//!
//! The first window covers every place where the formulas have something. Rough solves then show how the solution falls,
//! and so where to cut. The answer comes from a wider window than one that it agrees with, and their difference is part
//! of its estimate. An axis with a slow tail is stretched, so that a window can span twenty orders of magnitude.

mod change;
mod line;
mod reach;
mod sites;
mod solved;
mod tails;
mod window;

use ftt_field::{Error, Result, Stop};

use super::bounded;
use super::job::Job;
use crate::problem::{Goal, Problem};
use crate::solution::Solution;
use reach::Reach;
use sites::Sites;
use solved::Solved;
use tails::Tails;
use window::Window;

/// A rough solve shows the solution's tail down to [`SCOUTED_SHARE`] of its norm. An eigenvalue has twice the digits of
/// its function.
const SCOUTING: f64 = 3e-3;
const SCOUTING_EIGENVALUES: f64 = 1e-5;
const SCOUTED_SHARE: f64 = 3e-3;

/// Windows that grow at each step pass the furthest cut before this many.
const MOST_WINDOWS: usize = 24;

/// So many checks in a row that each leave [`LITTLE_GAIN`] of the estimate are of something that does not settle.
const PATIENCE: usize = 3;
const LITTLE_GAIN: f64 = 0.7;

/// The shares of the tolerance for each window's own solve, and for the tails that a window is meant to cut off.
const OWN_SHARE: f64 = 0.5;
const TAIL_SHARE: f64 = 0.05;

/// Eigenfunctions' tails are cut at this power of the tolerance: more finely than eigenvalues need, for their values' sake.
const MODE_POWER: f64 = 0.7;

/// No more bound states are sought once the window has grown so many times with no new one: on one axis, and on more.
const SEARCHED_GROWTH: [f64; 2] = [1e4, 50.0];

/// A value at the centre has no limit if a window four times as wide moves it by this share of the step before, and by
/// [`SCOUTING`] of itself. A logarithm's steps are equal, and those of 1/r fall fourfold.
const UNSETTLED: f64 = 0.9;

const NO_DECAY: &str = "On an unbounded axis u must tend to zero, and here it still depends on where the axis is cut. It may \
    tend to something else, grow, or send out waves. Give the axis finite ends, or subtract from u a function that has its limits.";

const METASTABLE: &str = "Far away the potential is below the last eigenvalue, so that is a resonance and no bound state. \
    For the resonances alone, give the axes ends inside the barrier.";

const ONLY_ZERO: &str = "With no source and no boundary data, u = 0 is a solution. For another, such as a stationary \
    density, add constraint = \"integral(u) = 1\".";

struct Windows<'a> {
    job: Job<'a>,
    problem: &'a Problem,
    /// The eigenvalues that are wanted, if any are.
    count: Option<usize>,
    steps: usize,
    evaluations: usize,
}

pub fn solve(job: Job, problem: &Problem) -> Result<Solution> {
    let count = match *problem.goal() {
        Goal::Eigenpairs { count, .. } | Goal::HighestEigenpairs { count, .. } => Some(count),
        _ => None,
    };
    // Compaction would spend what the change between the windows needs.
    let mut windows =
        Windows { job: Job { may_compact: false, ..job }, problem, count, steps: 0, evaluations: 0 };
    let mut solution = windows.solve()?;
    let report = &mut solution.report;
    (report.tolerance, report.steps, report.evaluations) =
        (Some(job.tolerance), windows.steps, windows.evaluations);

    if solution.function().norm().is_some_and(|norm| norm.is_zero())
        && matches!(problem.goal(), Goal::Source(_))
    {
        solution.report.notes.push(ONLY_ZERO.into());
    }
    Ok(solution)
}

fn with_note(mut solution: Solution, note: impl Into<String>) -> Solution {
    solution.report.notes.push(note.into());
    solution
}

/// Whether the last values at the centre, on ever wider windows, show no sign of a limit.
fn is_unsettled(values: &[f64]) -> bool {
    let Some([first, second, third]) = values.last_chunk() else { return false };
    (third - second).abs() > (UNSETTLED * (second - first).abs()).max(SCOUTING * third.abs())
}

impl Windows<'_> {
    fn solve(&mut self) -> Result<Solution> {
        let scouted = self.scout()?;
        match self.count {
            _ if scouted.was_halted() => scouted.given_up(scouted.stop()),
            _ if !scouted.is_cramped() => {
                self.finish(scouted).and_then(|solution| self.unless_metastable(solution))
            }
            Some(wanted) => self.bound_states_alone(&scouted, wanted),
            None => Ok(with_note(scouted.given_up(Stop::Tails)?, NO_DECAY)),
        }
    }

    fn on(&mut self, window: Window, problem: &Problem, job: Job) -> Result<Solved> {
        let problem = window.problem(problem)?;
        let solution = bounded::solve(job, &problem)?;
        self.steps += solution.report.steps;
        self.evaluations += solution.report.evaluations;
        Ok(Solved { tails: Tails::of(&solution).against_own_sizes(), window, problem, solution })
    }

    /// A rough solution that is not cramped, or the last one that was tried.
    fn scout(&mut self) -> Result<Solved> {
        let tolerance = if self.count.is_some() { SCOUTING_EIGENVALUES } else { SCOUTING };
        let job = Job { tolerance, has_witness: false, ..self.job };
        let problem = self.problem.without_outputs();
        let mut solved = self.on(Window::first(self.problem, self.count.is_none())?, &problem, job)?;
        // The most bound states so far, and the window's growth when they were found.
        let mut record = (solved.bound_states(), 1.0);
        let mut values = Vec::new();
        while solved.is_cramped() && !solved.was_halted() && values.len() < MOST_WINDOWS {
            values.push(solved.value_at_centre());
            let Some(next) = solved.window.next(&solved.tails, [SCOUTED_SHARE; 2], false) else { break };
            let is_hopeless = match self.count {
                Some(_) => {
                    solved.window.growth()
                        > SEARCHED_GROWTH[usize::from(problem.axes().dimension() > 1)] * record.1
                }
                None => next.is_stretched() && !solved.window.is_stretched() && is_unsettled(&values),
            };
            if is_hopeless {
                break;
            }
            match self.on(next, &problem, job) {
                Ok(wider) => solved = wider,
                Err(Error::Stopped(stop)) => solved.solution.report.stop = stop,
                // The wider window has more waves than a mesh holds.
                Err(Error::Limit(_)) => break,
                Err(other) => return Err(other),
            }
            if solved.bound_states() > record.0 {
                record = (solved.bound_states(), solved.window.growth());
            }
        }
        Ok(solved)
    }

    /// Solves to the tolerance on wider and wider windows, until two agree.
    fn finish(&mut self, scouted: Solved) -> Result<Solution> {
        let tolerance = self.job.tolerance;
        let job = Job { tolerance: OWN_SHARE * tolerance, ..self.job };
        let is_for_eigenvalues = self.count.is_some() && self.problem.outputs().is_none();
        let aim = TAIL_SHARE * tolerance.powf(if is_for_eigenvalues { MODE_POWER } else { 1.0 });
        let noise = if is_for_eigenvalues { tolerance.sqrt() } else { tolerance }.min(SCOUTED_SHARE);
        let mut next = scouted.window.next(&scouted.tails, [SCOUTED_SHARE, aim], false);
        let (mut last, mut checked): (Solved, Option<Solution>) = (scouted, None);
        let (mut little_gains, mut last_change) = (0, None);
        for count in 0..MOST_WINDOWS {
            let Some(window) = next.filter(|_| little_gains < PATIENCE) else { break };
            let solved = match self.on(window, self.problem, job) {
                Ok(solved) => solved,
                Err(Error::Stopped(stop)) => return last.given_up(stop),
                Err(Error::Limit(_)) if count > 0 => break,
                Err(other) => return Err(other),
            };
            let (stop, estimate) = (solved.stop(), solved.solution.report.error_estimate);
            if solved.was_halted() {
                return if count == 0 && estimate.is_some() { solved } else { last }.given_up(stop);
            }
            if stop != Stop::ToleranceMet {
                // A wider window helps only if this one is what held the solve back.
                let is_cut_short = stop == Stop::Inconsistent && solved.share_at_cuts() > noise;
                if !is_cut_short {
                    return solved.given_up(stop);
                }
                little_gains += 1;
            } else if count > 0 && last.window.charts() == solved.window.charts() {
                let (solution, change) = solved.checked_against(&last, last_change)?;
                last_change = Some(change);
                let [now, before] = [Some(&solution), checked.as_ref()]
                    .map(|solution| solution.and_then(|solution| solution.report.error_estimate));
                if now.is_some_and(|estimate| estimate <= tolerance) {
                    return Ok(solution);
                }
                little_gains = if now > before.map(|before| LITTLE_GAIN * before) && before.is_some() {
                    little_gains + 1
                } else {
                    0
                };
                checked = Some(solution);
            }
            next = solved.window.next(&solved.tails, [noise, aim], true);
            last = solved;
        }
        match checked {
            Some(solution) => Ok(unsettled(solution.distrusted(Stop::Tails), tolerance)),
            None if last.stop() == Stop::Inconsistent => last.given_up(Stop::Inconsistent),
            None => Ok(with_note(last.given_up(Stop::Tails)?, NO_DECAY)),
        }
    }

    /// A well that a thick barrier parts from lower ground has modes that look bound on every window.
    fn unless_metastable(&self, solution: Solution) -> Result<Solution> {
        let Some(&last) = solution.report.eigenvalues.last() else { return Ok(solution) };
        let level = if matches!(self.problem.goal(), Goal::Eigenpairs { .. }) { last } else { -last };
        Ok(match Reach::new(self.problem, &Sites::find(self.problem)?).ends_below(level) {
            true => with_note(solution.distrusted(Stop::Unbound), METASTABLE),
            false => solution,
        })
    }

    /// For a problem whose last `wanted` modes fill every window.
    fn bound_states_alone(&self, scouted: &Solved, wanted: usize) -> Result<Solution> {
        let (found, radius) = (scouted.bound_states(), scouted.window.radius());
        if found == 0 {
            let note = format!(
                "No bound state was found within {radius:.1e} of the origin. What is reported belongs to walls at that distance."
            );
            return Ok(with_note(scouted.given_up(Stop::Unbound)?, note));
        }
        let mut solution = solve(self.job, &self.problem.with_eigenvalue_count(found))?;
        if solution.report.stop == Stop::ToleranceMet {
            solution.report.stop = Stop::Unbound;
        }
        let states = if found == 1 { "bound state was" } else { "bound states were" };
        let note = format!(
            "Only {found} {states} found within {radius:.1e} of the origin, and {wanted} eigenvalues were asked for. The report \
             holds what was found."
        );
        Ok(with_note(solution, note))
    }
}

/// With a note on what has not settled as the windows grew.
fn unsettled(solution: Solution, tolerance: f64) -> Solution {
    let lagging = solution.report.outputs.iter().filter(|output| output.error_estimate > Some(tolerance));
    let names: Vec<String> = lagging.map(|output| format!("`{}`", output.name)).collect();
    let note = match names.is_empty() {
        true => NO_DECAY.into(),
        false => format!(
            "These outputs still depend on where the axes are cut, and may be infinite: {}.",
            names.join(", ")
        ),
    };
    with_note(solution, note)
}
