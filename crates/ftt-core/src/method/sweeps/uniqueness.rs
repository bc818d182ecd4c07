//! Whether a source problem's operator has a null space.
//!
//! The solve itself need not show one: zero data give `u = 0`, and other data may miss it. A load with no symmetry
//! excites it, and then has no solution.

use ftt_field::axis::Mesh;
use ftt_field::{Error, Field, Result, Stop, x};
use ftt_train::sweep::eigen;

use crate::adapt::{self, Outcome, Run};
use crate::discrete::{Level, Setup};
use crate::equation;
use crate::problem::{Condition, Derivative, Goal, Problem, sampled};

/// The generic load is solved for to this. A resonance shows at any tolerance, and the work at a tight one is wasted.
const TOLERANCE: f64 = 3e-3;

/// Polynomials beyond those of the first mesh, which holds the shortest wave, that bring its eigenvalue to rounding.
const EXTRA_DEGREE: usize = 11;

/// A sum of eigenvalues below this share of the terms that cancel in it is zero.
const NULL_SHARE: f64 = 1e-11;

/// The most distinct sums of eigenvalues that are gone through.
const MOST_SUMS: usize = 1_000_000;

pub fn has_null_space(setup: &Setup, outcome: &Outcome, run: &mut Run) -> Result<bool> {
    let problem = setup.problem;
    if problem.is_nonlinear() {
        return Ok(false);
    }
    if outcome.state.quality.null_load.is_some() {
        return Ok(problem.constraint().is_none());
    }
    let is_finished =
        [Stop::ToleranceMet, Stop::Stalled, Stop::Resonance, Stop::Rounding].contains(&outcome.stop);
    if !is_finished
        || !matches!(problem.goal(), Goal::Source(_))
        || setup.scales.floating
        || obeys_maximum_principle(problem)
    {
        return Ok(false);
    }
    if setup.forms.diffusivities.is_none() && problem.is_plainly_symmetric() && problem.domain().is_box() {
        return spectrum_has_zero(setup);
    }
    let generic = problem.homogeneous(generic_load(problem));
    let solved = Setup::new(&generic, TOLERANCE, &run.reporter.observer).and_then(|setup| {
        run.aside(|run| {
            adapt::solve(&*equation::for_problem(&setup, "", TOLERANCE, &()), &setup, TOLERANCE, run)
        })
    });
    match solved {
        Ok(outcome) => Ok(outcome.stop == Stop::Resonance
            || outcome.stop == Stop::Rounding && outcome.estimate >= Some(1.0)),
        Err(Error::Stopped(_)) => Ok(false),
        Err(other) => Err(other),
    }
}

/// With no negative reaction or Robin coefficient, a solution for zero data is at most a constant. A drift that
/// stands inside its derivative has the same property by duality, if no face is natural.
fn obeys_maximum_principle(problem: &Problem) -> bool {
    let operator = problem.operator();
    let reactions = |terms: &mut dyn Iterator<Item = (&Field, Derivative)>| -> Vec<Field> {
        terms.filter(|term| term.1 == Derivative::Value).map(|term| term.0.clone()).collect()
    };
    let is_positive = |fields: &[Field]| {
        fields.is_empty() || sampled(fields, problem.domain()).data().iter().all(|&value| value >= 0.0)
    };
    let conditions = || problem.ends().into_iter().map(|(axis, side)| problem.condition(axis, side));
    let robin: Vec<Field> = conditions()
        .filter_map(|condition| match condition {
            Condition::Robin { reaction, .. } => Some(reaction.clone()),
            _ => None,
        })
        .collect();
    let is_conservative =
        operator.parts.iter().any(|part| part.outer.is_some() && part.inner == Derivative::Value);
    if !is_conservative {
        return is_positive(&reactions(&mut operator.leading_terms())) && is_positive(&robin);
    }
    let has_plain_drift =
        operator.parts.iter().any(|part| part.outer.is_none() && matches!(part.inner, Derivative::First(_)));
    let has_wall = conditions().any(|condition| matches!(condition, Condition::Dirichlet(_)));
    !has_plain_drift && robin.is_empty() && has_wall && is_positive(&reactions(&mut operator.leading_terms()))
}

/// A product with no symmetry along any axis.
fn generic_load(problem: &Problem) -> Field {
    let factor = |(axis, side): (usize, &quad::Interval)| {
        let share = (x(axis) - side.lower()) / side.length();
        (1.3 * (&share - 0.5)).exp() + 0.4 * (7.1 * share).sin()
    };
    Field::product(problem.axes().sides().iter().enumerate().map(factor))
}

/// For a symmetric sum of one-axis terms, whose eigenvalues are all the sums of its axes'.
fn spectrum_has_zero(setup: &Setup) -> Result<bool> {
    let finer: Vec<Mesh> = setup
        .families
        .all
        .iter()
        .map(|family| &family.first_mesh)
        .map(|mesh| mesh.overlay(mesh, |degree, _| degree + EXTRA_DEGREE))
        .collect();
    let level = Level::new(setup, &finer);
    let averages = level.operator_within(&setup.forms.operator.separated, level.spaces())?.averages();
    // Every axis's average holds the mean, which belongs in the sum only once.
    let mean = averages[0][(0, 0)];
    let spectra: Vec<Vec<f64>> = averages.iter().map(|average| eigen(average).0).collect();
    let least = |spectrum: &Vec<f64>| spectrum.iter().copied().fold(f64::INFINITY, f64::min);
    let lowest = mean + spectra.iter().map(|spectrum| least(spectrum) - mean).sum::<f64>();
    let null = NULL_SHARE * (setup.scales.softening + setup.scales.diffusion);
    let mut sums = vec![lowest];
    for spectrum in &spectra {
        let steps: Vec<f64> = spectrum
            .iter()
            .map(|value| value - least(spectrum))
            .filter(|step| lowest + step <= null)
            .collect();
        sums = sums
            .iter()
            .flat_map(|sum| steps.iter().map(move |step| sum + step))
            .filter(|&sum| sum <= null)
            .collect();
        sums.sort_by(f64::total_cmp);
        sums.dedup_by(|next, kept| *next - *kept < null / spectra.len() as f64);
        sums.truncate(MOST_SUMS);
    }
    Ok(sums.last().is_some_and(|&highest| highest >= -null))
}
