//! One core's eigenproblem: which solver and which preconditioner to use.

use ftt_dense::{Matrix, View, add_scaled, dot, norm};

use super::davidson::{Pairs, davidson};
use super::direct::{Directness, Inverse, formed, lowest_vectors, rayleigh_quotient};
use super::kronecker::{Diagonalised, KroneckerSum};
use super::whitening::Whitening;
use crate::sweep::frames::Projected;
use crate::train::Core;
use crate::wide::TINY;

/// The preconditioner's pole lies below the lowest eigenvalue by this share of the wanted ones' spread.
const POLE_OFFSET: f64 = 0.3;

/// If those form one cluster, a gap this many times its spread leads to the next,
const NEXT_CLUSTER: f64 = 1e3;

/// and the pole keeps this share of that gap, so that it never meets an eigenvalue.
const LEAST_OFFSET: f64 = 1e-4;

/// Up to this size, all the eigenvectors cost no more than an inverse and an iteration.
const WHOLE_SPECTRUM: usize = 300;

pub struct LocalPencil<'a> {
    pub operator: Projected<'a>,
    /// `None` for the identity.
    pub mass: Option<Projected<'a>>,
    /// The surrogate's sum and mass, if the diffusion varies across the axes.
    pub surrogate: Option<[Projected<'a>; 2]>,
    /// The usual distance between eigenvalues.
    pub gap: f64,
    pub directness: Directness,
}

impl LocalPencil<'_> {
    /// Improves `vectors` in place, to about `tolerance`.
    pub fn solve(&self, vectors: &mut [Core], tolerance: f64) -> Pairs {
        let may_be_direct = self.directness.allows(&vectors[0]);
        if may_be_direct && self.directness.is_whole {
            return self.solve_whole(vectors);
        }
        if !(may_be_direct && self.directness.at_once) {
            let pairs = self.solve_by_model(vectors, tolerance);
            if !(may_be_direct && pairs.fell_short) {
                return pairs;
            }
        }
        if vectors[0].data.len() <= WHOLE_SPECTRUM {
            self.solve_whole(vectors)
        } else {
            self.solve_by_inverse(vectors, tolerance)
        }
    }

    /// Under the operator, and under the mass.
    fn images(&self, core: &Core) -> [Core; 2] {
        [self.operator.apply(core), self.mass.map_or_else(|| core.clone(), |mass| mass.apply(core))]
    }

    fn matrices(&self) -> [Matrix; 2] {
        let stiffness = formed(self.operator);
        let mass = self.mass.map_or_else(|| Matrix::identity(stiffness.rows()), formed);
        [stiffness, mass]
    }

    fn solve_by_model(&self, vectors: &mut [Core], tolerance: f64) -> Pairs {
        let (whitening, sum) = match self.surrogate {
            Some([sum, mass]) => Whitening::new(sum, mass),
            None => (Whitening::NONE, KroneckerSum::new(self.operator, &vectors[0])),
        };
        let model = Diagonalised::new(&sum);
        // The model's own lowest vectors join the start, so that a mode that no old vector touches is still found.
        let (lowest, guesses): (Vec<f64>, Vec<Core>) = model.lowest(vectors.len() + 1).into_iter().unzip();
        let guesses = guesses.iter().map(|guess| whitening.undone(guess)).collect();
        let pole = lowest[0] - pole_offset(&model, lowest[lowest.len() - 1] - lowest[0]);
        let precondition = |residual: &Core| {
            whitening.around(residual, |load| model.filter(load, |value| 1.0 / (value - pole)))
        };
        davidson(&|core| self.images(core), &precondition, vectors, guesses, self.mass.is_some(), tolerance)
    }

    /// Shift and invert, with the pole below the present Rayleigh quotients.
    fn solve_by_inverse(&self, vectors: &mut [Core], tolerance: f64) -> Pairs {
        let quotient = |vector: &Core| {
            let [image, weighted] = self.images(vector);
            dot(&vector.data, &image.data) / dot(&vector.data, &weighted.data)
        };
        let quotients: Vec<f64> = vectors.iter().map(quotient).filter(|value| value.is_finite()).collect();
        let lowest = quotients.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let highest = quotients.iter().copied().fold(lowest, f64::max);
        let pole = lowest
            - POLE_OFFSET * (highest - lowest).max(self.gap.min(lowest.abs())).max(LEAST_OFFSET * self.gap);
        let [mut shifted, mass] = self.matrices();
        add_scaled(shifted.data_mut(), -pole, mass.data());
        let size = shifted.rows();
        drop(mass);
        let inverse = Inverse::new(shifted);
        let precondition =
            |load: &Core| Core { data: inverse.times(View::new(&load.data, size, 1)).into_data(), ..*load };
        davidson(
            &|core| self.images(core),
            &precondition,
            vectors,
            Vec::new(),
            self.mass.is_some(),
            tolerance,
        )
    }

    fn solve_whole(&self, vectors: &mut [Core]) -> Pairs {
        let [stiffness, mass] = self.matrices();
        let lowest = lowest_vectors(&stiffness, &mass);
        let mut values = vec![f64::NAN; vectors.len()];
        for (k, vector) in vectors.iter_mut().enumerate().take(lowest.rows()) {
            let length = norm(lowest.row(k));
            vector.data = lowest.row(k).iter().map(|entry| entry / length).collect();
            values[k] = rayleigh_quotient(&stiffness, &mass, &vector.data);
        }
        Pairs { values, error: 0.0, fell_short: false }
    }
}

/// How far below the model's lowest eigenvalue the pole lies, given the `spread` of its lowest few.
fn pole_offset(model: &Diagonalised, spread: f64) -> f64 {
    let gaps = model.values.data.iter().map(|value| value - model.least);
    let next_cluster = gaps.filter(|&gap| gap > NEXT_CLUSTER * spread).reduce(f64::min);
    let offset = (POLE_OFFSET * spread).max(LEAST_OFFSET * next_cluster.unwrap_or(0.0));
    offset.max(4.0 * f64::EPSILON * model.least.abs()).max(TINY)
}
