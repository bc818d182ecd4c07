//! The loop of levels, and the error estimate.
//!
//! Each level has richer features and a tighter truncation than the last. The distance between their
//! solutions measures the *earlier* one's error; the later one is returned, with that as its estimate.

use std::sync::Arc;

use ftt_field::axis::Mesh;
use ftt_field::expansion::{Expansion, Features, Trust};
use ftt_field::{Error, Result, Stop, limits, require};
use ftt_train::{Truncation, Wide};

use super::level::{Level, Request, Run, Spaces, State};
use super::refine::{Targets, grade, refine};
use super::{eigen, linear, sampled, union};
use crate::solution::{Body, Function, Method, Solution};

const MOST_LEVELS: usize = 30;

/// The estimate holds if a level removes at least two fifths of the error.
const SAFETY: f64 = 1.5;

/// The load may have this share in a null space, as rounding does.
const NULL_LOAD: f64 = 1e-11;

/// Features for each axis, and the two maps that take Legendre coefficients to their weights.
pub type Networks = Vec<(Arc<Features>, Arc<[ftt_dense::Matrix; 2]>)>;

pub struct Outcome {
    pub meshes: Vec<Mesh>,
    pub state: State,
    pub estimate: Option<f64>,
    pub stop: Stop,
    pub networks: Option<Networks>,
}

/// Solves on a box in the given spaces, one for each family. `None` if told to stop before a sweep ended.
pub fn solve_in(run: &mut Run, level: &Level, spaces: &Spaces, request: Request) -> Result<Option<State>> {
    let solve = if run.setup.eigenpairs().is_some() { eigen::solve } else { linear::solve };
    solve(run, level, &level.by_axis(spaces), request)
}

/// The relative distance between two states on one set of meshes.
pub fn distance(run: &Run, meshes: &[Mesh], old: &State, new: &State) -> Result<f64> {
    if run.setup.eigenpairs().is_some() {
        return Ok(eigen::change(run, &old.eigenvalues, &new.eigenvalues));
    }
    let (old, new) = (&old.modes[0], &new.modes[0]);
    if run.setup.problem.domain().is_box() {
        return Ok(new.distance(old).share_of(new.norm()));
    }
    let [old, new] = [old, new].map(|train| run.function(meshes, train.clone()));
    Ok(new.distance(&old)?.share_of(new.norm().unwrap_or(0.0.into())))
}

/// The errors that no level can see, because all share them: that of the data, and that of rounding.
pub fn floors(run: &Run, state: &State) -> [f64; 2] {
    let (setup, [operator, weight, load, lift]) = (run.setup, &run.setup.accuracy);
    let crossed =
        setup.accuracy.iter().filter_map(|own| own.cross.as_ref()).fold(0.0, |worst, own| own.0.max(worst));
    let (size, softest) = (state.modes[0].norm(), state.quality.softest);
    let (data, softest) = match setup.eigenpairs() {
        Some(count) => {
            let scale = eigen::scales(&state.eigenvalues, setup.slowest)
                .into_iter()
                .take(count)
                .fold(f64::INFINITY, f64::min);
            (operator.largest / scale + weight.largest, scale)
        }
        None => (
            operator.largest / softest
                + (Wide::from(load.typical / softest)
                    + (lift.typical / (1.0 + setup.diffusion).sqrt()).into())
                .share_of(size),
            softest,
        ),
    };
    let rounding =
        4e-16 * ((setup.family_of.len() as f64).sqrt() + (setup.softening + setup.diffusion) / softest);
    [data + crossed + setup.unresolved.0, rounding]
}

/// Whether `finer` holds every function of `mesh`.
fn contains(finer: &Mesh, mesh: &Mesh) -> bool {
    finer.overlay(mesh, |new, old| usize::from(new < old)).elements.iter().all(|piece| piece.degree == 0)
}

pub fn solve(run: &mut Run, tolerance: f64) -> Result<Outcome> {
    let setup = run.setup;
    // Data that are this rough set the aim instead.
    let rough = setup
        .accuracy
        .iter()
        .filter_map(|own| own.cross.as_ref())
        .fold(setup.unresolved.0, |worst, own| own.0.max(worst));
    let aim = tolerance.max(rough) / 6.0;
    let mut accuracy = aim.clamp(1e-4, 1e-2);
    let mut meshes: Vec<Mesh> = setup
        .families
        .iter()
        .map(|family| grade(family, &family.first_mesh, accuracy, |degree| degree.min(4)))
        .collect();
    let (mut best, mut verifying, mut estimates): (Option<Outcome>, _, Vec<f64>) = (None, false, Vec::new());
    let mut stop = Stop::Stalled;
    for _ in 0..MOST_LEVELS {
        let level = Level::new(setup, &meshes);
        let start = best.as_ref().map(|old| old.state.transferred(setup, &old.meshes, &meshes));
        let request = Request { start: start.as_ref(), accuracy, thorough: verifying };
        let state = match setup.problem.domain().is_box() {
            true => solve_in(run, &level, &level.spaces(), request)?,
            false => union::solve(run, &level, request)?,
        };
        let Some(state) = state else { break };
        if !state.eigenvalues.iter().chain([&state.modes[0].norm().parts().0]).all(|value| value.is_finite())
        {
            stop = Stop::NotFinite;
            break;
        }
        let (quality, [data, rounding]) = (state.quality, floors(run, &state));
        let change = start.map(|start| distance(run, &meshes, &start, &state)).transpose()?;
        let solving = change.map(|change| SAFETY * change + quality.remainder);
        // A load in the null space leaves the equation unsolved, however steady the sweeps are.
        let resonant = quality
            .null_load
            .is_some_and(|share| share > NULL_LOAD.max(10.0 * change.unwrap_or(1.0).min(accuracy)));
        run.estimate = solving
            .map(|solving| if resonant { 1.0 } else { solving + data + rounding })
            .filter(|estimate| estimate.is_finite());

        let verdict = match run.estimate.zip(solving) {
            Some((estimate, _)) if verifying && estimate <= tolerance => Some(Stop::ToleranceMet),
            _ if quality.rank_limited
                && (verifying || best.as_ref().is_some_and(|old| old.state.quality.rank_limited)) =>
            {
                Some(Stop::RankLimit)
            }
            Some((_, solving)) if resonant && (verifying || solving < 1e-3) => Some(Stop::Resonance),
            Some((_, solving))
                if verifying && data + rounding > 0.9 * tolerance && solving < 10.0 * (data + rounding) =>
            {
                Some(if data > rounding {
                    Stop::RoughData
                } else if rounding > 1e-11 {
                    Stop::Resonance
                } else {
                    Stop::Stalled
                })
            }
            _ => None,
        };
        estimates.extend(run.estimate);
        let stalled = estimates.len() > 4
            && estimates.iter().rev().take(4).all(|&recent| recent > 0.7 * estimates[estimates.len() - 5]);
        // Only a level that was truncated finely enough can be checked by the next.
        let ready = accuracy <= aim;
        let next_accuracy = if ready {
            (accuracy / 6.0).max(1e-16)
        } else {
            if accuracy < 3e3 * aim || change.is_some_and(|change| change < 1e-3 * accuracy) {
                aim
            } else {
                3e-3 * accuracy
            }
        };
        let targets = match setup.eigenpairs() {
            Some(_) => Targets { value: f64::INFINITY, slope: next_accuracy.sqrt() },
            // Where Dirichlet data jump at a box's edge the gradient has no finite norm, so only a union's counts.
            None if setup.problem.domain().is_box() => Targets { value: next_accuracy, slope: f64::INFINITY },
            None => Targets { value: next_accuracy, slope: next_accuracy.sqrt() },
        };
        let (finer, excess) = refine(setup, &meshes, &state.modes, targets, ready);
        verifying = ready && finer.iter().zip(&meshes).all(|(finer, mesh)| contains(finer, mesh));
        best = Some(Outcome { meshes, state, estimate: run.estimate, stop, networks: None });
        let too_fine = finer.iter().any(|mesh| mesh.size() > limits::FEATURES);
        if let Some(reason) =
            verdict.or(stalled.then_some(Stop::Stalled)).or(too_fine.then_some(Stop::FeatureLimit))
        {
            stop = reason;
            break;
        }
        // While the features lag far behind, tighter ranks would be wasted.
        if !ready || excess < 300.0 {
            accuracy = next_accuracy;
        } else {
            accuracy = accuracy.min(aim / 3.0);
        }
        meshes = finer;
        if run.must_stop() {
            break;
        }
    }
    if stop != Stop::ToleranceMet {
        stop = run.observer.stop().unwrap_or(stop);
    }
    let failure = || match stop {
        Stop::NotFinite => Error::Invalid(
            "the solution is not finite: a coefficient or the source leaves f64's range".into(),
        ),
        _ => Error::Stopped(stop),
    };
    best.map(|best| Outcome { stop, ..best }).ok_or_else(failure)
}

impl Outcome {
    fn function(&self, run: &Run, index: usize) -> Function {
        let is_eigen = run.setup.eigenpairs().is_some();
        let root = |error: f64| if is_eigen { error.sqrt() } else { error };
        let (estimate, tolerance) = (root(self.estimate.unwrap_or(1.0)), root(run.settings.tolerance));
        let (train, spectra) = self.state.modes[index].rounded_with_spectra(Truncation::to(0.0));
        let trust = Trust::new(&train, spectra, estimate, tolerance);
        let mut function = run.function(&self.meshes, train);
        if let Body::Train(expansion) = &mut function.body {
            if let Some(networks) = &self.networks {
                let train = expansion.train.map(|axis, core| {
                    core.mapped(networks[axis].1[0].view()).mapped(networks[axis].1[1].view())
                });
                *expansion =
                    Expansion::new(networks.iter().map(|network| network.0.clone()).collect(), train);
            }
            expansion.trust = Some(trust);
        }
        if is_eigen { function.normalised() } else { function }
    }

    pub fn into_solution(self, run: &Run) -> Result<Solution> {
        let (setup, count) = (run.setup, run.setup.eigenpairs().unwrap_or(0));
        let mut solution = Solution::new(run.settings.name(), self.function(run, 0), self.stop);
        (1..count).for_each(|index| solution.push_mode(self.function(run, index)));
        let mut notes = Vec::new();
        if setup.floating {
            // The operator's extra term moves what the data fail to balance into the mean.
            let mean = solution
                .function()
                .mean()
                .map_or(0.0, |mean| mean.share_of(self.state.modes[0].norm()).abs());
            require!(
                mean <= run.settings.tolerance.max(3.0 * self.estimate.unwrap_or(1.0)),
                "there is no solution: with no Dirichlet face and no reaction term, the source and the boundary flux must balance, and they do not"
            );
            notes.push("The solution is fixed only up to a constant; this one has mean zero.".into());
        }
        if self.state.quality.null_load.is_some() && self.stop != Stop::Resonance {
            notes.push(
                "The operator has a null space, so the solution is not unique; this one has the least norm."
                    .into(),
            );
        }
        if self.stop == Stop::RoughData {
            let crossed =
                setup.accuracy.iter().filter_map(|own| own.cross.as_ref()).max_by(|a, b| a.0.total_cmp(&b.0));
            notes.push(match crossed {
                Some((error, formula)) if *error > setup.unresolved.0 => sampled::shortfall(formula, *error),
                _ if setup.unresolved.0 > 0.1 * run.settings.tolerance => {
                    format!("A formula is singular or noisy near {}.", setup.unresolved.1)
                }
                _ => "The formulas lose too many digits to rounding for this tolerance.".into(),
            });
        }
        let report = &mut solution.report;
        (report.tolerance, report.error_estimate, report.notes) =
            (Some(run.settings.tolerance), self.estimate, notes);
        (report.eigenvalues, report.steps, report.evaluations) =
            (self.state.eigenvalues[..count].to_vec(), run.sweeps, run.local_solves);
        Ok(solution)
    }
}
