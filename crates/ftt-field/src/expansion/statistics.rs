//! Means, variances and Sobol's indices over the last axes of a train, by contraction and with no sampling.

use std::sync::Arc;

use ftt_dense::{Matrix, View, add_scaled, norm, r_factor};
use ftt_train::wide::{shift, take_exponent};
use ftt_train::{Core, Wide};
use quad::Domain;

use super::integrals::on_cell;
use super::{Expansion, Features};
use crate::axis::Mesh;

/// A deviation below this share of the root mean square is rounding, and has no indices.
const ROUNDING: f64 = 1e-14;

/// Moments are taken at so many points at a time, which bounds the table of each feature at each.
const MOMENT_POINTS: usize = 1024;

/// How a function's variance is shared among independent variables (Sobol 1993).
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Sensitivity {
    pub variance: f64,
    /// For each variable, the share of the variance that it explains alone.
    pub sobol_first: Vec<f64>,
    /// The share that it has any part in.
    pub sobol_total: Vec<f64>,
}

/// All that is right of a bond, as a vector of random functions.
struct Rest {
    /// `[rank] × 1`
    mean: Matrix,
    /// A factor of its covariance: `[direction] × [rank]`.
    deviation: Matrix,
}

/// A core on a rule whose weights have these `roots`: its mean, and itself less that.
fn centred(core: &Core, roots: &[f64]) -> (Matrix, Core) {
    let mean = core.mapped(View::new(roots, 1, roots.len()));
    let mut centred = core.clone();
    add_scaled(&mut centred.data, -1.0, &mean.mapped(View::new(roots, roots.len(), 1)).data);
    (mean.tall().to_matrix(), centred)
}

/// For the bond before each of the `cores`, and the one after the last.
fn rests(cores: &[Core], roots: &[Vec<f64>]) -> Vec<Rest> {
    let mut rests = vec![Rest { mean: Matrix::identity(1), deviation: Matrix::zeros(1, 1) }];
    for (core, roots) in cores.iter().zip(roots).rev() {
        let (after, (mean, centred)) = (&rests[rests.len() - 1], self::centred(core, roots));
        // What varies further on, and what varies here alone, are orthogonal.
        let parts = [core.before(after.deviation.t()), centred.before(after.mean.view())];
        let rows = parts.map(|part| part.flat().t().to_matrix().into_data()).concat();
        let deviation = r_factor(View::new(&rows, rows.len() / core.left, core.left));
        rests.push(Rest { mean: mean.times(after.mean.view()), deviation });
    }
    rests.reverse();
    rests
}

impl Expansion {
    /// The mean over its first `count` axes, as a function that is constant along them.
    pub fn averaged(&self, count: usize) -> Self {
        let (mut features, mut train) = (self.features.clone(), self.train.clone());
        for axis in 0..count {
            let mesh = features[axis].mesh();
            let rule = mesh.quadrature();
            let means = View::new(&rule.weights, 1, rule.weights.len())
                .times(features[axis].sample(&rule.nodes, 0).view());
            train.cores[axis] = train.cores[axis].mapped(means.view());
            features[axis] = Arc::new(Features::Polynomial(Mesh::uniform(&[mesh.lower(), mesh.upper()], 0)));
        }
        Self::new(features, train)
    }

    /// The mean over a box, and the sensitivity to its axes from `first` on. The variance is a mean over the others.
    pub fn sensitivity(&self, domain: &Domain, first: usize) -> (Wide, Sensitivity) {
        let ([train], roots) = on_cell([self], domain.bounds(), domain);
        let mean = train.weighted_sum(|axis| roots[axis].clone());
        // With orthonormal rows on the right, no size there need be carried.
        let train = train.orthogonalised();
        let through = |factor: &Matrix, core: &Core| r_factor(core.after(factor.view()).tall());
        let mut whole =
            train.cores[..first].iter().fold(Matrix::identity(1), |factor, core| through(&factor, core));
        let mut averaged = whole.clone();
        let rests = rests(&train.cores[first..], &roots[first..]);
        let deviation = norm(whole.times(rests[0].deviation.t()).data());
        let is_constant = deviation <= ROUNDING * norm(&train.cores[0].data);
        let share =
            |part: Core| if is_constant { 0.0 } else { (norm(&part.data) / deviation).powi(2).min(1.0) };
        let size = Wide::new(deviation, train.exponent);
        let mut found = Sensitivity {
            variance: (size * size).to_f64(),
            sobol_first: Vec::new(),
            sobol_total: Vec::new(),
        };
        for ((core, roots), after) in train.cores.iter().zip(&roots).skip(first).zip(&rests[1..]) {
            let (mean, centred) = centred(core, roots);
            found.sobol_first.push(share(centred.before(after.mean.view()).after(averaged.view())));
            found.sobol_total.push(share(centred.after(whole.view())));
            averaged = averaged.times(mean.view());
            whole = through(&whole, core);
        }
        (mean, found)
    }

    /// The mean and the deviation over the axes from `first` on, at `[point][axis]` of the earlier ones.
    pub fn moments(&self, first: usize, points: &[f64]) -> Vec<[f64; 2]> {
        // Polynomials are orthonormal, so they are a rule of their own, with the constant for its roots.
        let in_polynomials = |(core, features): (&Core, &Arc<Features>)| {
            let mesh = features.mesh();
            if matches!(**features, Features::Polynomial(_)) {
                return (core.clone(), mesh.one());
            }
            let rule = mesh.quadrature();
            (
                core.mapped(mesh.projector(&rule).times(features.sample(&rule.nodes, 0).view()).view()),
                mesh.one(),
            )
        };
        let (cores, roots): (Vec<_>, Vec<_>) =
            self.train.cores.iter().zip(&self.features).skip(first).map(in_polynomials).unzip();
        let rest = rests(&cores, &roots).swap_remove(0);
        points
            .chunks(MOMENT_POINTS * first)
            .flat_map(|block| self.moments_with(&rest, first, block))
            .collect()
    }

    /// `rest` is all that follows the axes before `first`.
    fn moments_with(&self, rest: &Rest, first: usize, points: &[f64]) -> Vec<[f64; 2]> {
        let count = points.len() / first;
        let (mut rows, mut exponents) =
            (Matrix::from_fn(count, 1, |_, _| 1.0), vec![self.train.exponent; count]);
        for axis in 0..first {
            let coordinates: Vec<f64> = points.chunks(first).map(|point| point[axis]).collect();
            rows = self.train.cores[axis].carry(&rows, &self.features[axis].sample(&coordinates, 0));
            exponents
                .iter_mut()
                .enumerate()
                .for_each(|(p, exponent)| *exponent += take_exponent(rows.row_mut(p)));
        }
        let (means, deviations) = (rows.times(rest.mean.view()), rows.times(rest.deviation.t()));
        (0..count)
            .map(|p| [means[(p, 0)], norm(deviations.row(p))].map(|value| shift(value, exponents[p])))
            .collect()
    }
}
