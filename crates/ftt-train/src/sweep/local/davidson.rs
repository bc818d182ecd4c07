//! The lowest eigenpairs of one core's problem, by the block method of Davidson (1975) with short restarts.

use ftt_dense::{Matrix, add_scaled, dot, norm, qr, scale};

use super::direct::lowest_vectors;
use super::kronecker::eigen;
use crate::train::Core;
use crate::wide::TINY;

/// The next sweep goes on where this leaves off.
const MOST_STEPS: usize = 30;

/// Each solve need gain only this much: the next sweep changes the problem anyway.
const GAIN: f64 = 0.01;

/// A vector is new if this much of it survives the first pass of Gram–Schmidt, and the second: "twice is enough".
const SURVIVES: [f64; 2] = [1e-9, 0.5];

/// An iteration that ends this far above its target has a poor preconditioner.
const FAR_SHORT: f64 = 10.0;

/// What a solve for the lowest pairs found, besides its vectors.
pub struct Pairs {
    pub values: Vec<f64>,
    /// About the largest error left in a vector.
    pub error: f64,
    pub fell_short: bool,
}

/// Orthonormal vectors as rows, then their images under the operator and under the mass.
struct Subspace([Matrix; 3]);

impl Subspace {
    fn len(&self) -> usize {
        self.0[0].rows()
    }

    fn combined(&self, weights: &Matrix) -> Self {
        Self(self.0.each_ref().map(|rows| weights.times(rows.view())))
    }

    /// Adds what is new in `vector`, if anything is.
    fn extend(&mut self, mut vector: Core, images: &dyn Fn(&Core) -> [Core; 2]) {
        for least in SURVIVES {
            let before = norm(&vector.data);
            for row in 0..self.len() {
                let overlap = dot(self.0[0].row(row), &vector.data);
                add_scaled(&mut vector.data, -overlap, self.0[0].row(row));
            }
            let after = norm(&vector.data);
            if after <= (least * before).max(TINY) {
                return;
            }
            scale(&mut vector.data, 1.0 / after);
        }
        let [image, weighted] = images(&vector);
        for (rows, new) in self.0.iter_mut().zip([vector, image, weighted]) {
            let (count, length) = (rows.rows() + 1, rows.columns());
            let mut data = std::mem::take(rows).into_data();
            data.extend(new.data);
            *rows = Matrix::new(count, length, data);
        }
    }
}

/// Improves `vectors` in place, to about `tolerance`. `images` applies the operator and the mass, which is the
/// identity unless `has_mass`. `guesses` join the start.
pub fn davidson(
    images: &dyn Fn(&Core) -> [Core; 2],
    precondition: &dyn Fn(&Core) -> Core,
    vectors: &mut [Core],
    guesses: Vec<Core>,
    has_mass: bool,
    tolerance: f64,
) -> Pairs {
    let count = vectors.len();
    let Core { left, size, right, .. } = vectors[0];
    let core = |data: Vec<f64>| Core::new(left, size, right, data);
    let mut subspace = Subspace([(); 3].map(|()| Matrix::zeros(0, left * size * right)));
    for vector in vectors.iter().cloned().chain(guesses) {
        subspace.extend(vector, images);
    }
    // A restart leaves room for two full rounds of corrections.
    let (largest_subspace, restarted_subspace) = (4 * count + 12, 2 * count + 3);
    let mut values = vec![f64::NAN; count];
    let mut worst = 0.0;
    let mut target = tolerance;
    for step in 0..MOST_STEPS {
        if subspace.len() < count {
            break;
        }
        let [basis, applied, weighted] = &subspace.0;
        let weights = match has_mass {
            true => lowest_vectors(&basis.times(applied.t()), &basis.times(weighted.t())),
            false => eigen(&basis.times(applied.t())).1.t().to_matrix(),
        };
        let Subspace([ritz, applied, weighted]) =
            subspace.combined(&weights.view().row_range(0..count).to_matrix());
        let mut corrections = Vec::new();
        for k in 0..count {
            let length = norm(ritz.row(k));
            values[k] = dot(ritz.row(k), applied.row(k)) / dot(ritz.row(k), weighted.row(k));
            vectors[k] = core(ritz.row(k).iter().map(|entry| entry / length).collect());
            let residual =
                applied.row(k).iter().zip(weighted.row(k)).map(|(a, b)| (a - values[k] * b) / length);
            corrections.push(precondition(&core(residual.collect())));
        }
        worst = corrections.iter().map(|correction| norm(&correction.data)).fold(0.0, f64::max);
        if step == 0 {
            target = target.max(GAIN * worst);
        }
        if worst <= target || !values[0].is_finite() {
            break;
        }
        if subspace.len() > largest_subspace {
            let kept = qr(weights.view().row_range(0..restarted_subspace).t()).0;
            subspace = subspace.combined(&kept.t().to_matrix());
        }
        let before = subspace.len();
        for correction in corrections.into_iter().filter(|correction| norm(&correction.data) > target) {
            subspace.extend(correction, images);
        }
        if subspace.len() == before {
            break;
        }
    }
    Pairs { fell_short: worst > FAR_SHORT * target || !values[0].is_finite(), values, error: worst }
}
