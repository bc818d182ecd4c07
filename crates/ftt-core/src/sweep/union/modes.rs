//! The lowest eigenpairs on a union, by LOBPCG.

use ftt_dense::{Matrix, symmetric_eigen};
use ftt_field::{Error, Result};
use ftt_train::{Train, Truncation, Wide};
use rand::RngExt;

use super::{STEP, Union, Vector};
use crate::problem::NOT_SYMMETRIC;
use crate::sweep::eigen;
use crate::sweep::level::{Run, State, expanded};
use crate::sweep::local::ritz_pairs;
use crate::sweep::settling::Settling;

impl Union<'_> {
    /// Smooth random functions in every box, enough of them to hold `count` modes.
    fn random_start(&self, run: &mut Run, count: usize) -> Vec<Vector> {
        let mut vectors = Vec::new();
        for (index, subdomain) in self.subdomains.iter().enumerate() {
            for number in 0..count {
                let spread = if number == 0 { 0.0 } else { 2.0 / (subdomain.spaces.len() as f64).sqrt() };
                let mut entry = |k: usize| {
                    if k == 0 {
                        1.0
                    } else if k <= number + 1 {
                        spread * run.rng.random_range(-1.0..1.0)
                    } else {
                        0.0
                    }
                };
                let product = Train::product(
                    subdomain.spaces.iter().map(|space| (0..space.size()).map(&mut entry).collect()),
                );
                vectors.push(self.vector(vec![(
                    index,
                    expanded(&product, &subdomain.spaces).rounded(Truncation::to(0.0)),
                )]));
            }
        }
        vectors
    }

    /// The lowest Ritz values in the span of `basis`, and each one's weights.
    fn ritz(&self, basis: &[Vector], count: usize) -> (Vec<f64>, Matrix) {
        let scales: Vec<Wide> = basis.iter().map(|vector| vector.whole.norm()).collect();
        let stiffness = Self::gram(basis, &scales, true, |train| self.operator.apply(train));
        let mass = Self::gram(basis, &scales, true, |train| self.weighted(train));
        let (masses, vectors) = symmetric_eigen(mass.view());
        let dependent =
            masses.partition_point(|&own| own < 1e-7 * masses[masses.len() - 1]).min(masses.len() - count);
        let kept = vectors.view().column_range(dependent..masses.len());
        let reduced = |gram: &Matrix| kept.t().times(gram.view()).times(kept);
        let weights =
            ritz_pairs(&reduced(&stiffness), &reduced(&mass)).1.view().row_range(0..count).times(kept.t());
        let quadratic = |gram: &Matrix| weights.times(gram.view()).times(weights.t()).diagonal();
        let values =
            quadratic(&stiffness).iter().zip(quadratic(&mass)).map(|(energy, mass)| energy / mass).collect();
        (
            values,
            weights.scale_columns(
                &scales.iter().map(|&scale| Wide::from(1.0).share_of(scale)).collect::<Vec<_>>(),
            ),
        )
    }

    pub(super) fn solve_eigen(
        &self,
        run: &mut Run,
        start: Vec<Vector>,
        mut settling: Settling,
    ) -> Result<Option<State>> {
        if !self.is_symmetric() {
            return Err(Error::unsupported("spectral", NOT_SYMMETRIC));
        }
        let count = eigen::guarded(run.setup.eigenpairs().unwrap_or(1));
        let basis = if start.is_empty() { self.random_start(run, count) } else { start };
        let (mut eigenvalues, weights) = self.ritz(&basis, count);
        let mixed = |weights: &[f64], basis: &[Vector], truncation| {
            self.combination(weights.iter().copied().zip(basis), truncation)
        };
        let mut modes: Vec<_> = (0..count).map(|k| mixed(weights.row(k), &basis, self.truncation)).collect();
        let mut steps: Vec<Vector> = Vec::new();
        'steps: loop {
            let mut basis = modes.clone();
            for (mode, &value) in modes.iter().zip(&eigenvalues) {
                let residual = [self.operator.apply(&mode.whole), self.weighted(&mode.whole).scaled(-value)];
                let Some(corrections) = self.corrections(run, &residual) else { break 'steps };
                basis.extend(corrections);
            }
            basis.extend(steps.drain(..).filter(|step| !step.whole.norm().is_zero()));
            if basis.len() == count {
                settling.changes.push(0.0);
                break;
            }
            let (values, weights) = self.ritz(&basis, count);
            for k in 0..count {
                steps.push(mixed(&weights.row(k)[count..], &basis[count..], STEP));
                let terms = weights.row(k).iter().copied().zip(&basis[..count]).chain([(1.0, &steps[k])]);
                modes[k] = self.combination(terms, self.truncation);
            }
            let change = eigen::change(run, &std::mem::replace(&mut eigenvalues, values), &eigenvalues);
            run.report(self.level, modes[0].whole.max_rank(), Some(eigenvalues[0]), &|| {
                modes[0].whole.clone()
            });
            if settling.is_done(change) {
                break;
            }
        }
        let wholes = modes.iter().map(|mode| mode.whole.rounded(Truncation::to(1e-14))).collect();
        Ok((!settling.changes.is_empty())
            .then(|| self.state(wholes, &modes, eigenvalues, &settling, run.setup.slowest)))
    }
}
