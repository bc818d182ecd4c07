//! Runs up a ladder, each with a richer basis and a finer accuracy than the last, until they agree.

use ftt_field::{Field, Result, Stop};
use ftt_train::Truncation;
use ftt_train::sweep::Halt;
use quad::{Domain, Interval};

use super::answer::{self, Answer, Figure};
use super::basis::Basis;
use super::data;
use super::frame::Frame;
use super::ladder::{Ladder, Polynomials};
use super::march::{Arrival, March};
use crate::discrete::nonlinear::{Failure, Splitter};
use crate::method::sweeps::job::Job;
use crate::problem::Problem;
use crate::solution::{Function, Progress};

/// The first run is this rough, at least this many times the tolerance, and the second has the next share of the tolerance.
const FIRST_ACCURACY: f64 = 1e-5;
const FIRST_MARGIN: f64 = 3.0;
const AIM: f64 = 0.5;
/// Each later one is this many times more accurate; or the next, while the basis is what is short.
const STEP: f64 = 6.0;
const SHORT_STEP: f64 = 2.5;
const FROM_DEGREE: f64 = 100.0;
const FINEST: f64 = 1e-14;
/// The change between two runs covers the later one's error with this factor; or as a geometric series, up to this ratio.
const SAFETY: f64 = 1.5;
const SLOWEST_RATIO: f64 = 0.85;
/// One number can stand still by accident, so a change counts as at least this share of what the two before foretell;
/// or with one before, as the next share of that.
const FORETOLD_SHARE: f64 = 0.03;
const LEAST_RATIO: f64 = 1e-3;

/// No estimate is below this share of the accuracy, since two runs may drop the same small term.
const SHARED: f64 = 0.5;
/// The first run may take so many steps, and a later one so many times as many as the last. More mean that it is unstable.
const FIRST_STEPS: usize = 200;
const MORE_STEPS: usize = 6;
/// A run's steps are at most this share of the last one's longest, so that no two share their error in time.
const SHORTER: f64 = 0.7;
/// Known formulas are separated on so many first widths round the centre.
const WIDTHS: f64 = 10.0;

const SPREAD_OUT: &str = "`near` suits data and solutions that are smooth over the distance that diffusion covers in the run, and \
    of low rank there. Try a looser tolerance or a shorter run, or give the axes finite ends.";

/// One run's result.
struct Level {
    /// With the coefficients of Hermite's polynomials.
    arrival: Arrival,
    figures: Vec<Figure>,
    /// The error that all runs may share, relative to `u`.
    floor: f64,
    /// What its nodes missed of the starting data, likewise.
    unseen: f64,
}

impl Level {
    /// For each figure, and never below that of the function round the point.
    fn changes_from(&self, old: &Self) -> Vec<f64> {
        let new = &self.arrival.coefficients;
        let padded = old.arrival.coefficients.map(|axis, core| {
            core.mapped(
                ftt_dense::Matrix::from_fn(new.cores[axis].size, core.size, |i, j| f64::from(i == j)).view(),
            )
        });
        let around = new.clone().orthogonalised().distance(&padded.orthogonalised()).share_of(new.norm());
        let change = |(new, old): (&Figure, &Figure)| ((new.value - old.value).abs() / new.scale).max(around);
        self.figures.iter().zip(&old.figures).map(change).collect()
    }
}

/// From the changes of one figure, the latest last.
fn estimate(changes: &[f64]) -> Option<f64> {
    let (&[before, last], earlier) =
        (changes.last_chunk()?, changes.len().checked_sub(3).map(|index| changes[index]));
    let foretold =
        earlier.map_or(LEAST_RATIO, |earlier| FORETOLD_SHARE * (before / earlier).min(1.0)) * before;
    let ratio = if last > 10.0 * FINEST { (last / before).min(SLOWEST_RATIO) } else { 0.0 };
    Some((SAFETY.max(ratio / (1.0 - ratio)) * last).max(foretold))
}

struct Levels<'a> {
    job: Job<'a>,
    problem: &'a Problem,
    frame: &'a Frame<'a>,
    ladder: &'a dyn Ladder,
    splitter: Splitter<'a>,
    stations: Vec<f64>,
    longest_step: f64,
    most_steps: usize,
    work: [usize; 2],
    estimate: Option<f64>,
}

impl Levels<'_> {
    fn run(&mut self, basis: &Basis, accuracy: f64) -> Result<Level> {
        let Self { job, frame, .. } = *self;
        let mut march =
            March::new(frame, &self.splitter, basis, Truncation { error: accuracy, max_rank: job.max_rank });
        let start = self.ladder.start(&march, accuracy, &job.observer)?;
        let data_error =
            start.coefficients.rounded_norm() * (start.sampling_error - STEP * accuracy).max(0.0);
        let steps_before = self.work[0];
        let zero = || Function::from_field(self.problem.domain(), Field::from(0.0), 0);
        let mut report = |passed: f64, rank: usize| {
            self.work[0] += 1;
            job.observer.progress(&Progress {
                error_estimate: self.estimate,
                rank: Some(rank),
                time: Some(frame.clock(passed)),
                share_done: Some(passed / frame.duration()),
                ..Progress::new(self.work[0], &zero)
            });
            job.observer.stop().is_none()
        };
        let limits = (self.longest_step, self.most_steps);
        let mut arrival = march.run(start.coefficients, &self.stations, limits, &mut report);
        if let Some(map) = basis.to_hermite() {
            arrival.coefficients =
                frame.mapped_in_space(&arrival.coefficients, map).rounded(Truncation::to(0.0));
        }
        self.work[1] += march.evaluations;

        if arrival.failure.is_none() {
            self.most_steps = MORE_STEPS * (self.work[0] - steps_before + 1);
            self.longest_step = SHORTER * march.longest_step;
        }
        let figures = answer::figures(frame, &arrival.coefficients, arrival.passed, self.problem.outputs());
        let [floor, unseen] = [data_error, start.unseen].map(|error| error.share_of(figures[0].scale.into()));
        Ok(Level { floor: floor + march.trespass, unseen, arrival, figures })
    }

    fn answer(&self, level: Level, errors: Option<Vec<f64>>, stop: Stop) -> Answer {
        let Arrival { passed, coefficients, failure } = &level.arrival;
        let reached = self.frame.clock(*passed);
        let note = match (stop, failure) {
            (Stop::ToleranceMet, _) => None,
            (Stop::OutOfDomain, Some(Failure::Outside(function))) => {
                Some(format!("At about t = {reached:.4e}, u leaves the domain of {function}."))
            }
            (Stop::Stalled, Some(_)) => Some(format!(
                "The run could not be followed beyond t = {reached:.4e}. Either u blows up there, or it varies too much. {SPREAD_OUT}"
            )),
            (Stop::TimeLimit | Stop::Interrupted, Some(_)) => {
                Some(format!("The run stopped at t = {reached}, before its end."))
            }
            (Stop::TimeLimit | Stop::Interrupted, None) => None,
            _ => Some(SPREAD_OUT.into()),
        };
        let expansion = answer::expansion(self.frame, coefficients, *passed);
        Answer {
            expansion,
            figures: level.figures,
            errors,
            stop,
            reached,
            notes: Vec::from_iter(note),
            work: self.work,
        }
    }

    fn solve(&mut self, first: &Basis) -> Result<Answer> {
        let tolerance = self.job.tolerance;
        let mut accuracy = FIRST_ACCURACY.max(FIRST_MARGIN * tolerance).min(tolerance.sqrt());
        let mut last = self.run(first, accuracy)?;
        let mut rung = 0;
        let (mut changes, mut errors): (Vec<Vec<f64>>, Option<Vec<f64>>) = (Vec::new(), None);
        let stop = loop {
            if let Some(stop) = self.job.observer.stop() {
                break stop;
            }
            rung += 1;
            let Some(basis) = self.ladder.basis(rung) else { break Stop::Stalled };
            let lacks_degree =
                changes.last().is_some_and(|changes| changes[0] > FROM_DEGREE * accuracy.max(tolerance));
            accuracy =
                (accuracy / if lacks_degree { SHORT_STEP } else { STEP }).min(AIM * tolerance).max(FINEST);
            let level = match self.run(&basis, accuracy) {
                Err(ftt_field::Error::Stopped(stop)) => break stop,
                level => level?,
            };
            match (level.arrival.failure, last.arrival.failure) {
                (Some(Failure::Halt(Halt::ToldToStop)), _) => continue,
                (Some(Failure::Halt(Halt::OutOfRoom)), _) => break Stop::MemoryLimit,
                // A richer basis has made it unstable, and a richer one again will not mend that.
                (Some(_), None) => {
                    errors = errors.or(changes
                        .last()
                        .map(|changes| changes.iter().map(|change| SAFETY * change).collect()));
                    break Stop::Stalled;
                }
                (Some(failure), Some(_)) => {
                    last = level;
                    break match failure {
                        Failure::Outside(_) => Stop::OutOfDomain,
                        _ => Stop::Stalled,
                    };
                }
                (None, Some(_)) => {}
                (None, None) => changes.push(level.changes_from(&last)),
            }
            let of_figure = |index: usize| {
                Some(
                    estimate(&changes.iter().map(|changes| changes[index]).collect::<Vec<_>>())?
                        .max(SHARED * accuracy)
                        + level.floor
                        + level.unseen,
                )
            };
            errors = (0..level.figures.len())
                .map(of_figure)
                .collect::<Option<Vec<_>>>()
                .filter(|errors| errors.iter().all(|error| error.is_finite()));
            self.estimate = errors.as_deref().map(ftt_dense::max_abs);
            let is_rank_limited =
                level.arrival.coefficients.rounded(Truncation::to(accuracy)).max_rank() >= self.job.max_rank;
            last = level;
            if is_rank_limited {
                break Stop::RankLimit;
            } else if self.estimate.is_some_and(|estimate| estimate <= tolerance)
                && self.ladder.sees_enough(&basis)
            {
                break Stop::ToleranceMet;
            } else if last.floor > tolerance && changes.len() > 1 {
                break Stop::RoughData;
            }
        };
        Ok(self.answer(last, errors, stop))
    }
}

/// With no `ladder`, the formulas are too rough for any, and the answer says so.
pub fn solve(job: Job, problem: &Problem, frame: &Frame, ladder: Option<&dyn Ladder>) -> Result<Answer> {
    let side = |axis: usize| {
        let [centre, width] = frame.place(axis, 0.0);
        let reach = WIDTHS * width + (centre - frame.axes[axis].point).abs();
        Ok(Interval::new(centre - reach, centre + reach)?)
    };
    let sides =
        (0..frame.axes.len()).map(side).chain([Ok(frame.time.interval())]).collect::<Result<Vec<_>>>()?;
    let extent = Domain::of_sides(sides)?;
    let (splitter, stations) = (Splitter::new(&extent, &job.observer), data::stations(frame)?);
    let mut levels = Levels {
        job,
        problem,
        frame,
        ladder: ladder.unwrap_or(&Polynomials::ROUGH),
        splitter,
        longest_step: f64::INFINITY,
        most_steps: FIRST_STEPS + stations.len(),
        stations,
        work: [0; 2],
        estimate: None,
    };
    let first = levels.ladder.basis(0).expect("a ladder has a first rung");
    match ladder {
        Some(_) => levels.solve(&first),
        None => {
            levels.run(&first, FIRST_ACCURACY.sqrt()).map(|level| levels.answer(level, None, Stop::RoughData))
        }
    }
}
