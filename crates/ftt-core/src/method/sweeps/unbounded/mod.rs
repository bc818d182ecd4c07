//! A problem on unbounded axes, by solves on finite *windows* with `u = 0` at their cuts.
//!
//! The first window covers every place where the formulas have something. Rough solves then show how the solution falls,
//! and so where to cut. The answer comes from a wider window than one that it agrees with, and their difference is part
//! of its estimate. An axis with a slow tail is stretched, so that a window can span twenty orders of magnitude.

mod change;
mod line;
mod reach;
mod sites;
mod tails;
mod window;

use ftt_field::{Error, Result, Stop};

use super::bounded;
use super::job::Job;
use crate::problem::{Goal, Problem};
use crate::solution::Solution;
use change::Change;
use tails::Tails;
use window::Window;

/// A rough solve shows the solution's tail down to [`SCOUTED_SHARE`] of its norm. An eigenvalue has twice the digits of
/// its function.
const SCOUTING: f64 = 3e-3;
const SCOUTING_EIGENVALUES: f64 = 1e-5;
const SCOUTED_SHARE: f64 = 3e-3;

/// Windows that grow at each step pass the furthest cut before this many,
const MOST_SCOUTS: usize = 24;
/// and a check that has failed so many times is of a tail that does not fall.
const MOST_CHECKS: usize = 5;

/// The shares of the tolerance for each window's own solve, and for the tails that a window is meant to cut off.
const OWN_SHARE: f64 = 0.5;
const TAIL_SHARE: f64 = 0.05;

/// The change between two windows is the narrower one's error less the wider one's, which it covers with this factor.
const SAFETY: f64 = 1.5;

/// Eigenfunctions' tails are cut at this power of the tolerance: more finely than eigenvalues need, for their values' sake.
const MODE_POWER: f64 = 0.7;

/// No more bound states are sought once the window has grown so many times with no new one: on one axis, and on more.
const SEARCHED_GROWTH: [f64; 2] = [1e4, 50.0];

/// On stretched axes, an integral that two windows agree on less than this is taken to diverge.
const SETTLED_INTEGRAL: f64 = 1e-2;

const NO_DECAY: &str = "On an unbounded axis u must tend to zero, and here it still depends on where the axis is cut. It may \
    tend to something else, grow, or send out waves. Give the axis finite ends, or subtract from u a function that has its limits.";

const NO_NORM: &str = "u falls so slowly that it has no L² norm. The tolerance is in a norm in which each tenfold of \
    distance counts alike.";

const ONLY_ZERO: &str = "With no source and no boundary data, u = 0 is a solution. For another, such as a stationary \
    density, add constraint = \"integral(u) = 1\".";

/// A solution on one window, in its inner coordinates.
struct Solved {
    window: Window,
    problem: Problem,
    solution: Solution,
    tails: Tails,
}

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
    report.outputs.iter_mut().for_each(|output| output.scales.clear());
    if solution.function().norm().is_some_and(|norm| norm.is_zero())
        && matches!(problem.goal(), Goal::Source(_))
    {
        solution.report.notes.push(ONLY_ZERO.into());
    }
    Ok(solution)
}

impl Solved {
    fn charted(&self, diverges: bool) -> Result<Solution> {
        self.solution.clone().charted(self.problem.axes().charts(), diverges)
    }

    /// As a result that nothing vouches for.
    fn given_up(&self, stop: Stop, note: Option<String>) -> Result<Solution> {
        let mut solution =
            self.solution.clone().distrusted().charted(self.problem.axes().charts(), stop == Stop::Tails)?;
        let (report, at_cuts) = (&mut solution.report, self.window.share_at_cuts(&self.tails));
        report.stop = stop;
        report.error_estimate = report.error_estimate.map(|estimate| estimate.max(at_cuts));
        report.notes.extend(note);
        Ok(solution)
    }

    fn stopped(mut self, stop: Stop) -> Self {
        self.solution.report.stop = stop;
        self
    }

    /// Why no other window should be tried, if the user's limits say so.
    fn halt(&self) -> Option<Stop> {
        Some(self.solution.report.stop)
            .filter(|stop| [Stop::TimeLimit, Stop::Interrupted, Stop::MemoryLimit].contains(stop))
    }

    /// The modes that fall by themselves before the cuts, as far as they follow each other from the first.
    fn bound_states(&self) -> usize {
        (0..self.solution.modes().len())
            .take_while(|&mode| !self.window.cramps(&self.tails.of_mode(mode)))
            .count()
    }
}

impl Windows<'_> {
    fn solve(&mut self) -> Result<Solution> {
        let scouted = self.scout()?;
        if let Some(stop) = scouted.halt() {
            return scouted.given_up(stop, None);
        }
        if !scouted.window.cramps(&scouted.tails) {
            return self.finish(scouted);
        }
        let Some(wanted) = self.count else {
            let is_inconsistent = scouted.solution.report.stop == Stop::Inconsistent;
            return scouted.given_up(
                if is_inconsistent { Stop::Inconsistent } else { Stop::Tails },
                Some(NO_DECAY.into()),
            );
        };
        let found = scouted.bound_states();
        let note = format!(
            "{} within {:.1e} of the origin, and {wanted} {} asked for. {}",
            match found {
                0 => "No bound state was found".into(),
                1 => "Only 1 bound state was found".into(),
                _ => format!("Only {found} bound states were found"),
            },
            scouted.window.radius(),
            if wanted == 1 { "eigenvalue was" } else { "eigenvalues were" },
            if found == 0 {
                "What is reported belongs to the walls at that distance."
            } else {
                "The report holds those that were found."
            },
        );
        if found == 0 {
            return scouted.given_up(Stop::Unbound, Some(note));
        }
        let fewer = self.problem.with_eigenvalue_count(found);
        let mut solution = solve(self.job, &fewer)?;
        if solution.report.stop == Stop::ToleranceMet {
            solution.report.stop = Stop::Unbound;
        }
        solution.report.notes.push(note);
        Ok(solution)
    }

    fn on(&mut self, window: Window, problem: &Problem, job: Job) -> Result<Solved> {
        let problem = window.problem(problem)?;
        let solution = bounded::solve(job, &problem)?;
        self.steps += solution.report.steps;
        self.evaluations += solution.report.evaluations;
        Ok(Solved { tails: Tails::of(&solution).against_own_sizes(), window, problem, solution })
    }

    /// The share of the norm that the cuts may leave out.
    fn aim(&self) -> f64 {
        let is_for_eigenvalues = self.count.is_some() && self.problem.outputs().is_none();
        TAIL_SHARE * self.job.tolerance.powf(if is_for_eigenvalues { MODE_POWER } else { 1.0 })
    }

    /// A rough solution that is not cramped, or the last one that was tried.
    fn scout(&mut self) -> Result<Solved> {
        let tolerance = if self.count.is_some() { SCOUTING_EIGENVALUES } else { SCOUTING };
        let job = Job { tolerance, has_witness: false, ..self.job };
        let problem = self.problem.without_outputs();
        let mut solved = self.on(Window::first(self.problem, self.count.is_none())?, &problem, job)?;
        // The most bound states so far, and the window's growth when they were found.
        let mut record = (solved.bound_states(), 1.0);
        for _ in 0..MOST_SCOUTS {
            let searched = SEARCHED_GROWTH[usize::from(self.problem.axes().dimension() > 1)];
            let is_exhausted = self.count.is_some() && solved.window.growth() > searched * record.1;
            let next = solved.window.next(&solved.tails, [SCOUTED_SHARE, SCOUTED_SHARE], false);
            let Some(next) = next
                .filter(|_| solved.window.cramps(&solved.tails) && solved.halt().is_none() && !is_exhausted)
            else {
                break;
            };
            solved = match self.on(next, &problem, job) {
                Ok(wider) => wider,
                Err(Error::Stopped(stop)) => return Ok(solved.stopped(stop)),
                // The wider window has more waves than a mesh holds.
                Err(Error::Limit(_)) => break,
                Err(other) => return Err(other),
            };
            if solved.bound_states() > record.0 {
                record = (solved.bound_states(), solved.window.growth());
            }
        }
        Ok(solved)
    }

    /// Solves to the tolerance on wider and wider windows, until two agree.
    fn finish(&mut self, scouted: Solved) -> Result<Solution> {
        let job = Job { tolerance: OWN_SHARE * self.job.tolerance, ..self.job };
        let noise = self.aim() / TAIL_SHARE;
        let noise =
            if self.count.is_some() { noise.max(job.tolerance.sqrt()) } else { noise }.min(SCOUTED_SHARE);
        let mut next = scouted.window.next(&scouted.tails, [SCOUTED_SHARE, self.aim()], false);
        let (mut last, mut is_rough) = (scouted, true);
        let mut estimate = None;
        for _ in 0..=MOST_CHECKS {
            let Some(window) = next else { break };
            let solved = match self.on(window, self.problem, job) {
                Ok(solved) => solved,
                Err(Error::Stopped(stop)) => return last.given_up(stop, None),
                Err(Error::Limit(_)) if !is_rough => break,
                Err(other) => return Err(other),
            };
            let stop = solved.solution.report.stop;
            if let Some(stop) = solved.halt() {
                let has_estimate = solved.solution.report.error_estimate.is_some();
                return if is_rough && has_estimate { solved } else { last }.given_up(stop, None);
            }
            if stop != Stop::ToleranceMet
                && solved.window.share_at_cuts(&solved.tails)
                    <= noise.max(solved.solution.report.error_estimate.unwrap_or(1.0)).min(SCOUTED_SHARE)
            {
                return solved.given_up(stop, None);
            }
            if !is_rough && stop == Stop::ToleranceMet && last.window.charts() == solved.window.charts() {
                let solution = self.checked(&last, &solved)?;
                estimate = solution.report.error_estimate;
                if estimate.is_some_and(|estimate| estimate <= self.job.tolerance) {
                    return Ok(solution);
                }
            }
            next = solved.window.next(&solved.tails, [noise, self.aim()], true);
            (last, is_rough) = (solved, false);
        }
        let mut solution = last.given_up(Stop::Tails, Some(NO_DECAY.into()))?;
        solution.report.error_estimate = estimate.or(solution.report.error_estimate);
        Ok(solution)
    }

    /// The wider window's solution, with the change from the narrower one in its estimates.
    fn checked(&self, narrower: &Solved, wider: &Solved) -> Result<Solution> {
        let (old, mut new) = (narrower.charted(false)?, wider.charted(false)?);
        let change = Change::between(&old, &new, &wider.problem)?;
        let is_stretched = wider.window.charts().iter().any(|chart| chart.stretch().is_some());
        if is_stretched && !integrals_agree(&old, &new) {
            new = wider.charted(true)?;
        }
        // A pulse that has left both windows is in neither's end. Its way through the margin shows it.
        let outside = narrower.window.share_outside(&Tails::of(&wider.solution));
        let outside = if self.count.is_some() { outside * outside } else { outside };
        let report = &mut new.report;
        for (output, change) in report.outputs.iter_mut().zip(&change.outputs) {
            output.error_estimate = output.error_estimate.map(|estimate| estimate + SAFETY * change);
        }
        let largest =
            change.outputs.iter().fold(change.solution.max(outside), |most, &change| most.max(change));
        report.error_estimate = report.error_estimate.map(|estimate| estimate + SAFETY * largest);
        report.notes.extend((!wider.window.has_norm()).then(|| NO_NORM.to_owned()));
        Ok(new)
    }
}

fn integrals_agree(old: &Solution, new: &Solution) -> bool {
    let Some((first, second)) = old.function().integral().zip(new.function().integral()) else {
        return false;
    };
    (first + second * -1.0).share_of(second).abs() <= SETTLED_INTEGRAL
}
