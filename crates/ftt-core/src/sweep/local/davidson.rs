//! The lowest eigenpairs of one core's problem, by a block Davidson method with short restarts.

use ftt_dense::{Matrix, add_scaled, cholesky, dot, norm, scale, solve};
use ftt_train::Core;

use super::kronecker::{Diagonalised, KroneckerSum, eigen};
use crate::sweep::frames::Projected;

const MOST_STEPS: usize = 30;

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
    fn combined(&self, weights: &Matrix) -> Self {
        Self(self.0.each_ref().map(|rows| weights.times(rows.view())))
    }

    /// Adds what is new in `vector`, if anything is.
    fn extend(&mut self, mut vector: Core, images: impl Fn(&Core) -> [Core; 2]) {
        for least in [1e-9, 0.5] {
            let before = norm(&vector.data);
            for row in 0..self.0[0].rows() {
                let overlap = dot(self.0[0].row(row), &vector.data);
                add_scaled(&mut vector.data, -overlap, self.0[0].row(row));
            }
            let after = norm(&vector.data);
            if after <= (least * before).max(1e-290) {
                return;
            }
            scale(&mut vector.data, 1.0 / after);
        }
        let [image, weighted] = images(&vector);
        for (rows, new) in self.0.iter_mut().zip([vector, image, weighted]) {
            let (count, length, mut data) =
                (rows.rows() + 1, rows.columns(), std::mem::take(rows).into_data());
            data.extend(new.data);
            *rows = Matrix::new(count, length, data);
        }
    }
}

/// Improves `vectors` in place, to about `tolerance`. Returns their eigenvalues, and the largest error left in a vector.
pub fn lowest_pairs(
    operator: Projected,
    mass: Option<Projected>,
    vectors: &mut [Core],
    tolerance: f64,
) -> (Vec<f64>, f64) {
    let (count, shape) = (vectors.len(), vectors[0].clone());
    let images =
        |core: &Core| [operator.apply(core), mass.map_or_else(|| core.clone(), |mass| mass.apply(core))];
    let core = |data: Vec<f64>| Core::new(shape.left, shape.size, shape.right, data);
    let model = Diagonalised::new(&KroneckerSum::new(operator, &shape));
    // The model's own lowest vectors join the start, so that a mode that no old vector touches is still found.
    let guesses = model.lowest(count + 1);
    let (bottom, spread) = (guesses[0].0, guesses[guesses.len() - 1].0 - guesses[0].0);
    let next_level = model
        .values
        .data
        .iter()
        .map(|value| value - bottom)
        .filter(|&gap| gap > 1e3 * spread)
        .fold(f64::INFINITY, f64::min);
    let offset = (0.3 * spread).max(if next_level.is_finite() { 1e-4 * next_level } else { 0.0 }).max(1e-290);

    let mut subspace = Subspace([(); 3].map(|()| Matrix::zeros(0, shape.data.len())));
    vectors
        .iter()
        .cloned()
        .chain(guesses.into_iter().map(|guess| guess.1))
        .for_each(|vector| subspace.extend(vector, images));
    let (mut values, mut worst, mut target) = (vec![f64::NAN; count], 0.0, tolerance);
    for step in 0..MOST_STEPS {
        let [basis, applied, weighted] = &subspace.0;
        if basis.rows() < count {
            break;
        }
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
            target = target.max(0.01 * worst);
        }
        if worst <= target || !values[0].is_finite() {
            break;
        }
        if basis.rows() > 4 * count + 12 {
            let kept = ftt_dense::qr(weights.view().row_range(0..2 * count + 3).t()).0;
            subspace = subspace.combined(&kept.t().to_matrix());
        }
        let before = subspace.0[0].rows();
        corrections
            .into_iter()
            .filter(|own| norm(&own.data) > target)
            .for_each(|own| subspace.extend(own, images));
        if subspace.0[0].rows() == before {
            break;
        }
    }
    (values, worst)
}
