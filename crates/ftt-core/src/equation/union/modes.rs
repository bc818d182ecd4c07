//! The lowest eigenpairs on a union, by the LOBPCG method of Knyazev (2001).

use ftt_dense::{Matrix, symmetric_eigen};
use ftt_field::Result;
use ftt_train::sweep::lowest_vectors;
use ftt_train::{Train, Truncation, Wide};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::schwarz::{STEP, Schwarz, Vector, gram};
use crate::adapt::{Attempt, Equation, Floors, Request, Run, State, Targets};
use crate::discrete::Level;
use crate::equation::modes::BoxModes;

/// Pieces are rounded to this share of the eigenfunctions' accuracy, since every step rounds them again.
const PIECE_SHARE: f64 = 0.01;

/// Every box's lowest eigenvalue is above the union's. A shift short of that by this share of it, or of the
/// usual gap, keeps the boxes definite.
const SHIFT_MARGIN: f64 = 0.3;

/// A direction with less than this share of the Gram matrix is dependent: it would cost half the digits.
const DEPENDENT: f64 = 1e-7;

/// It measures errors as on a box.
pub struct UnionModes<'a>(pub BoxModes<'a>);

/// Smooth random functions in every box, enough of them to hold `count` modes.
fn random_start(schwarz: &Schwarz, rng: &mut ChaCha8Rng, count: usize) -> Vec<Vector> {
    let mut vectors = Vec::new();
    for (index, subdomain) in schwarz.subdomains.iter().enumerate() {
        let spaces = &subdomain.spaces;
        for number in 0..count {
            let spread = if number == 0 { 0.0 } else { 2.0 / (spaces.by_axis.len() as f64).sqrt() };
            let mut entry = |feature: usize| match feature {
                0 => 1.0,
                _ if feature <= number + 1 => spread * rng.random_range(-1.0..1.0),
                _ => 0.0,
            };
            let product =
                Train::product(spaces.stiffness.sizes().map(|size| (0..size).map(&mut entry).collect()));
            vectors
                .push(schwarz.vector(vec![(index, spaces.expanded(&product).rounded(Truncation::to(0.0)))]));
        }
    }
    vectors
}

/// The lowest Ritz values in the span of `basis`, and each one's weights as a row.
fn ritz(schwarz: &Schwarz, basis: &[Vector], count: usize) -> (Vec<f64>, Matrix) {
    let scales: Vec<Wide> = basis.iter().map(|vector| vector.whole.norm()).collect();
    let stiffness = gram(basis, &scales, true, |train| schwarz.operator.apply(train));
    let mass = gram(basis, &scales, true, |train| schwarz.weighted(train));
    let (masses, vectors) = symmetric_eigen(mass.view());
    let dependent = masses.partition_point(|&share| share < DEPENDENT * masses[masses.len() - 1]);
    let kept = vectors.view().column_range(dependent.min(masses.len() - count)..masses.len());
    let reduced = |gram: &Matrix| kept.t().times(gram.view()).times(kept);
    let weights =
        lowest_vectors(&reduced(&stiffness), &reduced(&mass)).view().row_range(0..count).times(kept.t());
    let quadratic = |gram: &Matrix| weights.times(gram.view()).times(weights.t()).diagonal();
    let values =
        quadratic(&stiffness).iter().zip(quadratic(&mass)).map(|(energy, mass)| energy / mass).collect();
    let inverse_scales: Vec<f64> = scales.iter().map(|&scale| Wide::from(1.0).share_of(scale)).collect();
    (values, weights.scale_columns(&inverse_scales))
}

impl Equation for UnionModes<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        let scales = level.setup.scales;
        let count = request.start.map_or(self.0.guarded_count(), |start| start.modes.len());
        let shift = match request.start.and_then(|start| start.eigenvalues.first()) {
            Some(lowest) => SHIFT_MARGIN * scales.slowest.min(lowest.abs()) - lowest,
            None => scales.softening,
        };
        let schwarz = Schwarz::new(level, shift, PIECE_SHARE * request.accuracy.sqrt(), run.max_rank)?;
        self.0.require_symmetry(schwarz.is_symmetric())?;
        let mixed = |weights: &[f64], basis: &[Vector], truncation: Truncation| {
            schwarz.combination(weights.iter().copied().zip(basis), truncation)
        };

        let (mut start, mut settling) = schwarz.begin(request);
        if start.is_empty() {
            start = random_start(&schwarz, &mut run.sweeper.rng, count);
        }
        let (mut eigenvalues, weights) = ritz(&schwarz, &start, count);
        let mut modes: Vec<_> =
            (0..count).map(|k| mixed(weights.row(k), &start, schwarz.truncation)).collect();
        let mut steps: Vec<Vector> = Vec::new();
        let halt = 'steps: loop {
            let mut basis = modes.clone();
            for (mode, &value) in modes.iter().zip(&eigenvalues) {
                let residual =
                    [schwarz.operator.apply(&mode.whole), schwarz.weighted(&mode.whole).scaled(-value)];
                match schwarz.corrections(run, &residual, &modes) {
                    Ok(corrections) => basis.extend(corrections),
                    Err(halt) => break 'steps Some(halt),
                }
            }
            basis.extend(steps.drain(..).filter(|step| !step.whole.norm().is_zero()));
            if basis.len() == count {
                settling.is_done(0.0);
                break None;
            }
            let (values, weights) = ritz(&schwarz, &basis, count);
            for k in 0..count {
                steps.push(mixed(&weights.row(k)[count..], &basis[count..], STEP));
                let terms = weights.row(k).iter().copied().zip(&basis[..count]).chain([(1.0, &steps[k])]);
                modes[k] = schwarz.combination(terms, schwarz.truncation);
            }
            let change = self.0.change(&eigenvalues, &values);
            eigenvalues = values;
            schwarz.report(run, &modes[0].whole, Some(eigenvalues[0]));
            if settling.is_done(change) {
                break None;
            }
        };
        let wholes = modes.iter().map(|mode| mode.exact_sum(None)).collect();
        let state = schwarz.state(wholes, &modes, (&settling, halt), schwarz.truncation.error.powi(2));
        Ok(state.map(|state| State { eigenvalues, ..state }))
    }

    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        self.0.distance(old, new)
    }

    fn floors(&self, state: &State) -> Floors {
        self.0.floors(state)
    }

    fn targets(&self, accuracy: f64) -> Targets {
        self.0.targets(accuracy)
    }
}
