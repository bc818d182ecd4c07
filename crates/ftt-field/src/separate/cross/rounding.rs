//! The rounding of [`Train::rounded_with_spectra`], arranged for a pass's train and for two threads.
//!
//! Seen from the side where the pass began, its cores are interpolants, whose columns are far from dependent. Cholesky's
//! factor of their Gram matrix then does for their QR, in matrix products alone (Al Daas, Ballard and Manning 2022).

use ftt_dense::{Matrix, Svd, View, add_scaled, cholesky, multiply_into, norm, qr, r_factor, solve, svd};
use ftt_train::wide::take_exponent;
use ftt_train::{Core, Train, Truncation};

/// Fewer multiplications than this, some 40 µs, do not repay waking a thread.
const LEAST_SHARED_WORK: usize = 500_000;

/// Householder's QR is done in halves if the matrix is this many times as tall as wide. Joining them then adds a quarter.
const LEAST_TALLNESS: usize = 6;

/// Bounds the root mean square of the singular values times that of their inverses. Cholesky's QR loses
/// about its square in ulps of orthogonality.
const WORST_CONDITION: f64 = 30.0;

/// Where a matrix is split depends on its shape alone, so no result depends on the number of threads.
fn halves(matrix: View) -> [View; 2] {
    let middle = matrix.rows() / 2;
    [matrix.row_range(0..middle), matrix.row_range(middle..matrix.rows())]
}

fn is_large(matrix: View) -> bool {
    matrix.rows() * matrix.columns().pow(2) >= LEAST_SHARED_WORK
}

fn product(left: View, right: View) -> Matrix {
    if left.rows() * left.columns() * right.columns() < LEAST_SHARED_WORK {
        return left.times(right);
    }
    let [upper, lower] = halves(left);
    let mut product = Matrix::zeros(left.rows(), right.columns());
    let (above, below) = product.data_mut().split_at_mut(upper.rows() * right.columns());
    rayon::join(
        || multiply_into(above, false, 1.0, upper, right),
        || multiply_into(below, false, 1.0, lower, right),
    );
    product
}

/// The `R` of a large matrix's QR and its inverse, if the columns are far from dependent.
fn well_conditioned_factor(matrix: View) -> Option<[Matrix; 2]> {
    if !is_large(matrix) {
        return None;
    }
    let [upper, lower] = halves(matrix);
    let (mut gram, below) = rayon::join(|| upper.t().times(upper), || lower.t().times(lower));
    add_scaled(gram.data_mut(), 1.0, below.data());
    let factor = cholesky(gram.view())?.t().to_matrix();
    let inverse = solve(factor.view(), Matrix::identity(factor.rows()).view());
    let condition = norm(factor.data()) * norm(inverse.data()) / factor.rows() as f64;
    (condition <= WORST_CONDITION).then_some([factor, inverse])
}

/// The `R` of Householder's QR, by halves as in TSQR (Demmel, Grigori, Hoemmen and Langou 2012).
fn householder_factor(matrix: View) -> Matrix {
    if !is_large(matrix) || matrix.rows() < LEAST_TALLNESS * matrix.columns() {
        return r_factor(matrix);
    }
    let [upper, lower] = halves(matrix);
    let (upper, lower) = rayon::join(|| r_factor(upper), || r_factor(lower));
    r_factor(View::new(&[upper.data(), lower.data()].concat(), 2 * matrix.columns(), matrix.columns()))
}

/// The rounded train, and each bond's relative singular values. If `forward`, the interpolants start at the first axis.
pub fn round(train: &Train, forward: bool, truncation: Truncation) -> (Train, Vec<Vec<f64>>) {
    let dimension = train.cores.len();
    // The triangular factor of everything right of each bond, the last bond first.
    let mut right_factors = vec![Matrix::identity(1)];
    for core in train.cores[1..].iter().rev() {
        let later = &right_factors[right_factors.len() - 1];
        let core = Core::from_tall(product(core.tall(), later.t()), core.size);
        let columns = core.flat().t();
        let quick = if forward { None } else { well_conditioned_factor(columns) };
        let mut factor = quick.map_or_else(|| householder_factor(columns), |[factor, _]| factor);
        take_exponent(factor.data_mut());
        right_factors.push(factor);
    }
    let mut carry = Matrix::identity(1);
    let mut exponent = train.exponent;
    let mut cores = Vec::new();
    let mut spectra = Vec::new();
    for (core, right_factor) in train.cores[..dimension - 1].iter().zip(right_factors.iter().rev()) {
        let core = Core::from_flat(product(carry.view(), core.flat()), core.size);
        let cut = |factor: &Matrix| truncation.cut(svd(factor.times(right_factor.t()).view()), dimension);
        let quick = if forward { well_conditioned_factor(core.tall()) } else { None };
        let (kept, factor, Svd { left, values, .. }) = if let Some([factor, inverse]) = quick {
            let bond = cut(&factor);
            (product(core.tall(), inverse.times(bond.left.view()).view()), factor, bond)
        } else {
            let (orthonormal, factor) = qr(core.tall());
            let bond = cut(&factor);
            (product(orthonormal.view(), bond.left.view()), factor, bond)
        };
        carry = left.t().times(factor.view());
        exponent += take_exponent(carry.data_mut());
        let total = norm(&values).max(f64::MIN_POSITIVE);
        spectra.push(values.iter().map(|value| value / total).collect());
        cores.push(Core::from_tall(kept, core.size));
    }
    cores.push(train.cores[dimension - 1].after(carry.view()));
    (Train::from_orthonormal(cores, exponent), spectra)
}

#[test]
fn it_agrees_with_the_usual_rounding_however_the_cores_are_conditioned() {
    use rand::{RngExt, SeedableRng};

    let mut rng = rand::rngs::ChaCha8Rng::seed_from_u64(0);
    for (graded_axis, forward) in (0..4).flat_map(|axis| [(axis, true), (axis, false)]) {
        let mut core = |axis: usize, left: usize, size: usize, right: usize| {
            // The columns of a graded core nearly agree, and scaling would not mend that.
            let decay = if axis == graded_axis { 0.4f64 } else { 1.0 };
            let common: f64 = rng.random();
            let entry = |k: usize| {
                let index = if axis < 2 { k % right } else { k / (size * right) };
                common + (rng.random::<f64>() - 0.5) * decay.powi(index as i32)
            };
            Core::new(left, size, right, (0..left * size * right).map(entry).collect())
        };
        let train = Train::new(vec![
            core(0, 1, 60, 35),
            core(1, 35, 15, 40),
            core(2, 40, 15, 35),
            core(3, 35, 60, 1),
        ]);
        let (expected, expected_spectra) = train.rounded_with_spectra(Truncation::to(1e-9));
        let (found, spectra) = round(&train, forward, Truncation::to(1e-9));
        assert_eq!(found.ranks(), expected.ranks());
        assert!(found.ranks().iter().sum::<usize>() < train.ranks().iter().sum());
        assert!(found.distance(&train).share_of(train.norm()) < 1e-9);
        assert!(spectra.concat().iter().zip(expected_spectra.concat()).all(|(a, b)| (a - b).abs() < 1e-12));
        for core in &found.cores[..3] {
            let mut gram = core.tall().t().times(core.tall());
            add_scaled(gram.data_mut(), -1.0, Matrix::identity(core.right).data());
            assert!(ftt_dense::max_abs(gram.data()) < 1e-11);
        }
    }
}
