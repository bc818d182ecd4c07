//! One core's problem with its matrix formed. No preconditioner can mislead this, but it costs the cube of the size.

use ftt_dense::{Lu, Matrix, View, add_scaled, cholesky, dot, max_abs, solve, symmetric_eigen};
use num_complex::Complex64;

use crate::sweep::Sweeper;
use crate::sweep::frames::Projected;
use crate::train::{AxisMatrix, Core};

/// The most unknowns that are solved for directly after an iteration has failed: about a tenth of a second.
const AFTER_FAILURE: usize = 1500;

/// The most once the sweeps must be careful: about a second.
const WHEN_CAREFUL: usize = 4000;

/// The matrix, a mass or a scaled copy, and the factors.
const MATRIX_COPIES: f64 = 4.0;

/// A shift grows fourfold at each try, and so spans f64's digits in this many.
const SHIFT_TRIES: i32 = 30;

/// When a core may be solved directly.
#[derive(Clone, Copy)]
pub struct Directness {
    /// Without trying an iteration first.
    pub at_once: bool,
    /// The train has one axis, so its core is the whole problem.
    pub is_whole: bool,
    /// The numbers that factors may hold.
    pub room: f64,
    largest: usize,
}

impl Directness {
    pub fn new(sweeper: &Sweeper, dimension: usize) -> Self {
        let is_whole = dimension == 1;
        let affordable = if sweeper.careful || is_whole { WHEN_CAREFUL } else { AFTER_FAILURE };
        Self {
            at_once: sweeper.careful,
            is_whole,
            room: sweeper.room / MATRIX_COPIES,
            largest: affordable.min((sweeper.room / MATRIX_COPIES).sqrt() as usize),
        }
    }

    pub fn allows(self, core: &Core) -> bool {
        core.data.len() <= self.largest
    }

    /// Whether [`solve_by_feature`] costs no more than that.
    pub fn allows_by_feature(self, core: &Core) -> bool {
        core.size as f64 * ((core.left * core.right) as f64).powi(3) <= (self.largest as f64).powi(3)
    }
}

/// `Σ L_a ⊗ W_ab ⊗ R_b`, indexed like the core's numbers.
pub fn formed(operator: Projected) -> Matrix {
    let (left, size, right) = (operator.left[0].rows(), operator.core.size, operator.right[0].rows());
    let inner = size * right;
    let mut whole = Matrix::zeros(left * inner, left * inner);
    for (state, environment) in operator.left.iter().enumerate() {
        let mut rest = Matrix::zeros(inner, inner);
        for block in operator.core.blocks.iter().filter(|block| block.left == state) {
            add_kronecker(&mut rest, block.factor, &block.matrix.to_dense(), &operator.right[block.right]);
        }
        add_kronecker(&mut whole, 1.0, environment, &rest);
    }
    whole
}

/// Whether every matrix between the features is diagonal, as along an angle. Each feature then has a problem of its own.
pub fn splits_by_feature(operator: Projected) -> bool {
    operator.core.blocks.iter().all(|block| matches!(*block.matrix, AxisMatrix::Diagonal(_)))
}

/// For an operator that [`splits_by_feature`].
pub fn solve_by_feature(operator: Projected, load: &Core) -> Core {
    let (mut rows, size) = (load.by_feature(), load.left * load.right);
    for feature in 0..load.size {
        let mut whole = Matrix::zeros(size, size);
        for block in &operator.core.blocks {
            if let AxisMatrix::Diagonal(entries) = &*block.matrix {
                add_kronecker(
                    &mut whole,
                    block.factor * entries[feature],
                    &operator.left[block.left],
                    &operator.right[block.right],
                );
            }
        }
        let solved = Inverse::new(whole).times(View::new(rows.row(feature), size, 1));
        rows.row_mut(feature).copy_from_slice(solved.data());
    }
    Core::from_features(rows.view(), load.left)
}

/// `sum += factor · outer ⊗ inner`, both square.
fn add_kronecker(sum: &mut Matrix, factor: f64, outer: &Matrix, inner: &Matrix) {
    let size = inner.rows();
    if size == 1 {
        return add_scaled(sum.data_mut(), factor * inner[(0, 0)], outer.data());
    }
    for row in 0..sum.rows() {
        let places = sum.row_mut(row).chunks_mut(size).zip(outer.row(row / size));
        for (place, &entry) in places.filter(|(_, entry)| **entry != 0.0) {
            add_scaled(place, factor * entry, inner.row(row % size));
        }
    }
}

/// The scaling of rows and columns that brings each function's own entry to about 1. On a graded mesh those span
/// twenty orders, and pivoting would be led by the stiffest.
fn balance(matrix: &Matrix) -> Vec<f64> {
    // An entry on the diagonal may cancel, or hold only convection.
    let size = |row: usize| matrix[(row, row)].abs().max(f64::EPSILON.sqrt() * max_abs(matrix.row(row)));
    (0..matrix.rows()).map(|row| 1.0 / size(row).max(f64::MIN_POSITIVE).sqrt()).collect()
}

/// The inverse of a complex matrix, through the real one of twice the size.
pub struct ComplexInverse(Inverse);

impl ComplexInverse {
    /// Of the sum of these multiples of square matrices.
    pub fn new<'a>(size: usize, terms: impl Iterator<Item = (Complex64, &'a AxisMatrix)>) -> Self {
        let [mut real, mut imaginary] = [0, 1].map(|_| Matrix::zeros(size, size));
        for (factor, matrix) in terms {
            matrix.add_to(factor.re, &mut real);
            matrix.add_to(factor.im, &mut imaginary);
        }
        let mut whole = Matrix::zeros(2 * size, 2 * size);
        for row in 0..size {
            whole.row_mut(row)[..size].copy_from_slice(real.row(row));
            add_scaled(&mut whole.row_mut(row)[size..], -1.0, imaginary.row(row));
            whole.row_mut(size + row)[..size].copy_from_slice(imaginary.row(row));
            whole.row_mut(size + row)[size..].copy_from_slice(real.row(row));
        }
        Self(Inverse::new(whole))
    }

    /// From a vector's real and imaginary part, to two rows with the result's.
    pub fn times(&self, parts: [&[f64]; 2]) -> Matrix {
        let both = parts.concat();
        Matrix::new(2, parts[0].len(), self.0.times(View::new(&both, both.len(), 1)).into_data())
    }
}

/// A matrix's inverse, as the factors of its balanced form.
pub struct Inverse {
    factors: Lu,
    scales: Vec<f64>,
}

impl Inverse {
    /// A matrix that is singular to the last bit is nudged off that, so that results are huge and not infinite.
    pub fn new(matrix: Matrix) -> Self {
        let scales = balance(&matrix);
        let mut balanced = matrix.scale_rows(&scales).scale_columns(&scales);
        let mut factors = Lu::new(balanced.view());
        let ones = Matrix::from_fn(scales.len(), 1, |_, _| 1.0);
        if !factors.solve(ones.view()).data().iter().all(|entry| entry.is_finite()) {
            (0..scales.len()).for_each(|k| balanced[(k, k)] += 4.0 * f64::EPSILON);
            factors = Lu::new(balanced.view());
        }
        Self { factors, scales }
    }

    pub fn times(&self, right: View) -> Matrix {
        self.factors.solve(right.to_matrix().scale_rows(&self.scales).view()).scale_rows(&self.scales)
    }
}

/// The vectors of `stiffness · c = λ · mass · c` as rows, lowest `λ` first; NaN if there is no lowest.
///
/// The mass may be singular, or span any range. So it is `stiffness + shift · mass` that is factorised, and
/// the wanted pairs become the largest of the reversed pencil, which an eigensolver gets most accurately.
pub fn lowest_vectors(stiffness: &Matrix, mass: &Matrix) -> Matrix {
    let size = mass.rows();
    let quotient = |k: usize| (mass[(k, k)] > 0.0).then(|| stiffness[(k, k)] / mass[(k, k)]);
    let mut quotients: Vec<f64> = (0..size).filter_map(quotient).collect();
    quotients.sort_by(f64::total_cmp);
    let least = quotients.first().copied().unwrap_or(0.0);
    // The third, since the first two may both be near a double eigenvalue at zero.
    let spread = quotients.iter().take(3).fold(f64::MIN_POSITIVE, |most, quotient| most.max(quotient.abs()));
    let factor = |shift: f64| {
        let mut shifted = stiffness.symmetric_part();
        add_scaled(shifted.data_mut(), shift, mass.symmetric_part().data());
        let scales = balance(&shifted);
        Some((cholesky(shifted.scale_rows(&scales).scale_columns(&scales).view())?, scales))
    };
    // Twice the first margin that works, so that the factor is not nearly singular.
    let margins = (0..SHIFT_TRIES).map(|tries| spread * 4f64.powi(tries));
    let mut working = margins.filter(|margin| factor(margin - least).is_some());
    let Some((lower, scales)) = working.next().and_then(|margin| factor(2.0 * margin - least)) else {
        return Matrix::from_fn(size, size, |_, _| f64::NAN);
    };
    let inverse = solve(lower.view(), Matrix::identity(size).view()).scale_columns(&scales);
    let vectors = symmetric_eigen(inverse.times(mass.view()).times(inverse.t()).symmetric_part().view()).1;
    Matrix::from_fn(size, size, |i, j| vectors[(j, size - 1 - i)]).times(inverse.view())
}

/// `⟨v, stiffness · v⟩ / ⟨v, mass · v⟩`
pub fn rayleigh_quotient(stiffness: &Matrix, mass: &Matrix, vector: &[f64]) -> f64 {
    let form = |matrix: &Matrix| dot(matrix.times(View::new(vector, vector.len(), 1)).data(), vector);
    form(stiffness) / form(mass)
}

#[test]
fn a_singular_mass_leaves_the_finite_eigenvalues() {
    // A chain of unit springs between walls, with mass only on the middle of its five nodes.
    let stiffness = Matrix::from_fn(5, 5, |i, j| [2.0, -1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0));
    let mass = Matrix::from_fn(5, 5, |i, j| if (i, j) == (2, 2) { 4.0 } else { 0.0 });
    let lowest = rayleigh_quotient(&stiffness, &mass, lowest_vectors(&stiffness, &mass).row(0));
    assert!((lowest - 2.0 / 3.0 / 4.0).abs() < 1e-15, "{lowest}");
}
