//! `L u = f` on a union, by conjugate gradients with a Galerkin step.

use ftt_dense::{Matrix, least_norm};
use ftt_field::Result;
use ftt_train::{Train, Truncation, Wide};

use super::schwarz::{STEP, Schwarz, Vector, gram};
use crate::adapt::{Attempt, Equation, Floors, Request, Run, State, Targets};
use crate::discrete::{Level, Setup};
use crate::equation::floors;
use crate::solution::Function;

/// Pieces are rounded to this share of the level's accuracy, since every step rounds them again.
const PIECE_SHARE: f64 = 0.05;

/// Conjugate gradients need one step of memory. An indefinite or unsymmetric operator gets this many.
const LONG_MEMORY: usize = 20;

/// Directions that are dependent to this share are rounding.
const DEPENDENT: f64 = 1e-13;

/// A step may be short because it was badly aimed, so this share of what the boxes proposed counts as a change too.
const PROPOSED_SHARE: f64 = 0.5;

/// A step is rounded in energy. If that keeps less than this share of it in L², a spike at a corner has crowded out
/// its smooth part,
const KEPT_SHARE: f64 = 0.8;

/// and it is rounded like this instead.
const FINE_STEP: Truncation = Truncation { error: 1e-7, max_rank: 240 };

pub struct UnionSource<'a> {
    pub setup: &'a Setup<'a>,
}

/// The combination of `basis` that leaves a residual orthogonal to it. `unit` is about its size.
fn galerkin_step(schwarz: &Schwarz, basis: &[Vector], residual: &[Train], unit: Wide) -> Vector {
    let scales: Vec<Wide> = basis.iter().map(|vector| vector.whole.norm()).collect();
    let load = Matrix::from_fn(basis.len(), 1, |i, _| {
        residual.iter().map(|term| basis[i].whole.dot(term)).sum::<Wide>().share_of(scales[i] * unit)
    });
    let gram = gram(basis, &scales, schwarz.is_symmetric(), |train| schwarz.operator.apply(train));
    let weights = least_norm(gram.view(), load.view(), DEPENDENT);
    let terms = || (0..basis.len()).map(|i| (weights[(i, 0)] * unit.share_of(scales[i]), &basis[i]));
    let step = schwarz.combination(terms(), STEP);
    let exact =
        Train::combination(&terms().map(|(weight, vector)| (weight, &vector.whole)).collect::<Vec<_>>());
    let is_whole = step.whole.norm().share_of(exact.norm()) > KEPT_SHARE;
    if is_whole { step } else { schwarz.combination(terms(), FINE_STEP) }
}

impl Equation for UnionSource<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        let softening = self.setup.scales.softening;
        let schwarz = Schwarz::new(level, softening, PIECE_SHARE * request.accuracy, run.max_rank)?;
        let (start, mut settling) = schwarz.begin(request);
        let lift = level.lift()?;
        let mut loads = Vec::from_iter(level.load(level.polynomials())?);
        loads.extend(lift.iter().map(|lift| schwarz.operator.apply(lift).scaled(-1.0)));
        let with_lift = |free: &Vector| {
            let terms: Vec<_> = lift.iter().chain([&free.whole]).map(|train| (1.0, train)).collect();
            Train::combination(&terms).rounded(schwarz.for_sums())
        };
        let zero = || {
            let spaces = &schwarz.subdomains[0].spaces;
            schwarz.vector(vec![(0, spaces.expanded(&spaces.stiffness.zero()))])
        };
        let mut free = start.into_iter().next().unwrap_or_else(zero);

        let memory = if schwarz.is_symmetric() && softening == 0.0 { 1 } else { LONG_MEMORY };
        settling.patience += memory;
        let mut steps: Vec<Vector> = Vec::new();
        let halt = loop {
            let residual = [&loads[..], &[schwarz.operator.apply(&free.whole).scaled(-1.0)]].concat();
            let mut basis = match schwarz.corrections(run, &residual, std::slice::from_ref(&free)) {
                Ok(corrections) => corrections,
                Err(halt) => break Some(halt),
            };
            if basis.is_empty() {
                settling.is_done(0.0);
                break None;
            }
            let proposed: Wide = basis.iter().map(|vector| vector.whole.norm()).sum();
            basis.extend(steps.iter().cloned());
            let step = galerkin_step(&schwarz, &basis, &residual, proposed);
            free = schwarz.combination([(1.0, &free), (1.0, &step)].into_iter(), schwarz.truncation);
            let solution = with_lift(&free);
            let size = solution.norm();
            let change = step.whole.norm().share_of(size).max(PROPOSED_SHARE * proposed.share_of(size));
            steps.insert(0, step);
            steps.truncate(memory);
            schwarz.report(run, &solution, None);
            if settling.is_done(change) {
                break None;
            }
        };
        Ok(schwarz.state(
            vec![free.exact_sum(lift.as_ref())],
            &[free],
            (&settling, halt),
            schwarz.truncation.error,
        ))
    }

    /// Over the domain alone: outside it the lift is not zero.
    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        let [old, new] = [old, new].map(|state| {
            let expansion = self.setup.expansion(&state.meshes, state.modes[0].expanded());
            Function::of_train(self.setup.problem.domain(), expansion)
        });
        Ok(new.distance(&old)?.share_of(new.norm().unwrap_or(0.0.into())))
    }

    fn floors(&self, state: &State) -> Floors {
        floors::of_source(self.setup, state)
    }

    /// The error in energy at a re-entrant corner pollutes the values everywhere.
    fn targets(&self, accuracy: f64) -> Targets {
        Targets { value: accuracy, slope: accuracy.sqrt() }
    }
}
