//! The lowest eigenpairs of one core's problem, by the block method of Davidson (1975) with short restarts.

use ftt_dense::{Matrix, add_scaled, cholesky, dot, norm, qr, scale, solve};

use super::kronecker::{Diagonalised, KroneckerSum, eigen};
use crate::sweep::frames::Projected;
use crate::train::Core;
use crate::wide::TINY;

/// The next sweep goes on where this leaves off.
const MOST_STEPS: usize = 30;

/// Each solve need gain only this much: the next sweep changes the problem anyway.
const GAIN: f64 = 0.01;

/// A vector is new if this much of it survives the first pass of Gram–Schmidt, and the second: "twice is enough".
const SURVIVES: [f64; 2] = [1e-9, 0.5];

/// The preconditioner's pole lies below the model's lowest eigenvalue by this share of the wanted ones' spread.
const POLE_OFFSET: f64 = 0.3;

/// If those form one cluster, a gap this many times its spread leads to the next,
const NEXT_CLUSTER: f64 = 1e3;

/// and the pole keeps this share of that gap, so that it never meets an eigenvalue.
const LEAST_OFFSET: f64 = 1e-4;

/// The eigenvalues of `stiffness · c = λ · mass · c` in order, and the vectors as rows; NaN if `mass` is not definite.
pub fn ritz_pairs(stiffness: &Matrix, mass: &Matrix) -> (Vec<f64>, Matrix) {
    let size = mass.rows();
    let factor = cholesky(mass.symmetric_part().view())
        .unwrap_or_else(|| Matrix::from_fn(size, size, |_, _| f64::NAN));
    let inverse = solve(factor.view(), Matrix::identity(size).view());
    let (values, vectors) = eigen(&inverse.times(stiffness.view()).times(inverse.t()));
    (values, vectors.t().times(inverse.view()))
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
    fn extend(&mut self, mut vector: Core, images: impl Fn(&Core) -> [Core; 2]) {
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

/// How far below the model's lowest eigenvalue the preconditioner's pole lies, given its lowest few.
fn pole_offset(model: &Diagonalised, [bottom, top]: [f64; 2]) -> f64 {
    let spread = top - bottom;
    let gaps = model.values.data.iter().map(|value| value - bottom);
    let next_cluster = gaps.filter(|&gap| gap > NEXT_CLUSTER * spread).reduce(f64::min);
    (POLE_OFFSET * spread).max(LEAST_OFFSET * next_cluster.unwrap_or(0.0)).max(TINY)
}

/// Improves `vectors` in place, to about `tolerance`. Returns their eigenvalues, and the largest error left in a vector.
pub fn lowest_pairs(
    operator: Projected,
    mass: Option<Projected>,
    vectors: &mut [Core],
    tolerance: f64,
) -> (Vec<f64>, f64) {
    let count = vectors.len();
    let Core { left, size, right, .. } = vectors[0];
    let core = |data: Vec<f64>| Core::new(left, size, right, data);
    let images =
        |core: &Core| [operator.apply(core), mass.map_or_else(|| core.clone(), |mass| mass.apply(core))];
    let model = Diagonalised::new(&KroneckerSum::new(operator, &vectors[0]));
    // The model's own lowest vectors join the start, so that a mode that no old vector touches is still found.
    let guesses = model.lowest(count + 1);
    let bottom = guesses[0].0;
    let offset = pole_offset(&model, [bottom, guesses[guesses.len() - 1].0]);

    let mut subspace = Subspace([(); 3].map(|()| Matrix::zeros(0, left * size * right)));
    for vector in vectors.iter().cloned().chain(guesses.into_iter().map(|guess| guess.1)) {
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
        let weights = ritz_pairs(&basis.times(applied.t()), &basis.times(weighted.t())).1;
        let Subspace([ritz, applied, weighted]) =
            subspace.combined(&weights.view().row_range(0..count).to_matrix());
        let mut corrections = Vec::new();
        for k in 0..count {
            let length = norm(ritz.row(k));
            values[k] = dot(ritz.row(k), applied.row(k)) / dot(ritz.row(k), weighted.row(k));
            vectors[k] = core(ritz.row(k).iter().map(|entry| entry / length).collect());
            let residual =
                applied.row(k).iter().zip(weighted.row(k)).map(|(a, b)| (a - values[k] * b) / length);
            corrections
                .push(model.filter(&core(residual.collect()), |value| 1.0 / (value - bottom + offset)));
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
    (values, worst)
}
