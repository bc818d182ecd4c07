//! How large a polynomial's coefficients are expected to be, learnt from the rows.
//!
//! The coefficients are independent and normal, and a term's variance is the product of one variance for each
//! factor. The polynomial is then a Gaussian process with the kernel
//!
//! ```text
//! k(x, y) = Π_axis (1 + Σ_degree variance[axis][degree] · P_degree(x_axis) · P_degree(y_axis))
//! ```
//!
//! Small variances make it additive, and a fast decay linear. They are chosen by their evidence, as in chapter 5
//! of Rasmussen and Williams, *Gaussian Processes for Machine Learning*.

use ftt_dense::{Matrix, View, cholesky, dot, multiply_into, scale, solve};

use super::descend::{Probe, descend};
use crate::method::regression::rows::{Rows, column_squares, mean};
use crate::solution::Observer;

/// The axes share about this many polynomials, and each has a number of them in this range.
const POLYNOMIALS: usize = 120;
const DEGREES: (usize, usize) = (6, 40);

/// The least noise, as a share of the kernel's diagonal. Below it Cholesky's factorisation fails.
const LEAST_NOISE: f64 = 1e-12;

/// The highest degrees are dropped while their variance is below this share of the noise's. A million rows would
/// be needed to see them.
const NEGLIGIBLE: f64 = 1e-6;

/// Triangles up to this size are inverted whole.
const SMALL_TRIANGLE: usize = 16;

/// What is believed of a parameter before any row is seen: it is normal. The optimiser works in deviations.
struct Belief {
    mean: f64,
    deviation: f64,
}

/// `log variance = size − decay · (degree − 1) − power · log degree − factorial · log degree!`. The last three
/// are the decays of analytic functions, of kinks and of entire functions. The beliefs are wide, and only keep a
/// few rows from being explained by an extreme.
const SHARED: [Belief; 4] = [
    Belief { mean: 0.0, deviation: 3.0 },
    Belief { mean: 1.0, deviation: 1.5 },
    Belief { mean: 0.0, deviation: 1.5 },
    Belief { mean: 0.5, deviation: 0.7 },
];
/// How far an axis's size and decay are from the shared ones.
const AXIS_DEVIATIONS: [f64; 2] = [2.5, 1.2];
const LOG_NOISE: Belief = Belief { mean: -6.0, deviation: 6.0 };

/// The parameters are the shared ones, the noise, and then each axis's.
const NOISE: usize = SHARED.len();

/// Shared decays and noises to start from: smooth and noisy, smooth and clean, wavy and clean.
const STARTS: [(f64, f64); 3] = [(0.0, 0.7), (0.0, -0.3), (-1.0, -0.3)];

#[derive(Clone)]
pub struct Prior {
    /// `[axis][degree]`; 1 for degree 0.
    pub variances: Vec<Vec<f64>>,
    pub noise: f64,
}

pub fn multiply_entries(product: &mut Matrix, factor: &Matrix) {
    product.data_mut().iter_mut().zip(factor.data()).for_each(|(entry, factor)| *entry *= factor);
}

impl Prior {
    /// `[polynomial] × [row]`
    pub fn features(&self, axis: usize, rows: &Rows) -> Matrix {
        rows.features(axis, self.variances[axis].len() - 1, &(0..rows.count()))
    }

    /// The features, each times its variance.
    pub fn weighted(&self, axis: usize, rows: &Rows) -> Matrix {
        self.features(axis, rows).scale_rows(&self.variances[axis])
    }

    /// One axis's factor of the kernel.
    pub fn factor(&self, axis: usize, first: &Rows, second: &Rows) -> Matrix {
        self.weighted(axis, first).t().times(self.features(axis, second).view())
    }

    pub fn kernel(&self, first: &Rows, second: &Rows) -> Matrix {
        let mut kernel = self.factor(0, first, second);
        (1..first.dimension())
            .for_each(|axis| multiply_entries(&mut kernel, &self.factor(axis, first, second)));
        kernel
    }

    /// The kernel of each point with itself.
    pub fn diagonal(&self, points: &Rows) -> Vec<f64> {
        let mut diagonal = vec![1.0; points.count()];
        for (axis, variances) in self.variances.iter().enumerate() {
            let deviations: Vec<f64> = variances.iter().map(|variance| variance.sqrt()).collect();
            let factors = column_squares(&self.features(axis, points).scale_rows(&deviations));
            diagonal.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
        }
        diagonal
    }

    pub fn total_noise(&self) -> f64 {
        self.noise + self.least_noise()
    }

    fn least_noise(&self) -> f64 {
        LEAST_NOISE * self.variances.iter().map(|axis| axis.iter().sum::<f64>()).product::<f64>()
    }

    /// The covariance of the rows' values, from their kernel.
    pub fn with_noise(&self, mut kernel: Matrix) -> Matrix {
        let noise = self.total_noise();
        (0..kernel.rows()).for_each(|row| kernel[(row, row)] += noise);
        kernel
    }

    pub fn learn(rows: &Rows, degrees: &[usize], observer: &dyn Observer) -> Self {
        let offset = mean(&rows.values);
        let centred = rows.values.iter().map(|value| value - offset).collect();
        let evidence = Evidence { rows, degrees, centred };
        let starts = STARTS.map(|(decay, noise)| {
            let mut parameters = vec![0.0; NOISE + 1 + AXIS_DEVIATIONS.len() * degrees.len()];
            parameters[1] = decay;
            parameters[NOISE] = noise;
            evidence.probe(parameters)
        });
        let [first, rest @ ..] = starts;
        let start =
            rest.into_iter().fold(first, |best, next| if next.loss < best.loss { next } else { best });
        evidence.prior(&descend(start, |parameters| evidence.probe(parameters), observer))
    }

    /// The degree of each axis.
    pub fn degrees(rows: &Rows) -> Vec<usize> {
        let degree = (POLYNOMIALS / rows.dimension()).clamp(DEGREES.0, DEGREES.1);
        (0..rows.dimension())
            .map(|axis| degree.min(rows.levels(axis) - 1).min(rows.degree_limits[axis]))
            .collect()
    }
}

struct Evidence<'a> {
    rows: &'a Rows,
    degrees: &'a [usize],
    centred: Vec<f64>,
}

/// What multiplies each shared parameter in a log-variance.
fn shapes(degree: usize) -> [f64; 4] {
    let log_factorial: f64 = (1..=degree).map(|k| (k as f64).ln()).sum();
    [1.0, 1.0 - degree as f64, -(degree as f64).ln(), -log_factorial]
}

/// The parameters that a log-variance is linear in: the index of each, and its slope.
fn slopes(axis: usize, degree: usize) -> impl Iterator<Item = (usize, f64)> {
    let shapes = shapes(degree);
    let first = NOISE + 1 + AXIS_DEVIATIONS.len() * axis;
    let shared = (0..SHARED.len()).map(move |k| (k, SHARED[k].deviation * shapes[k]));
    shared.chain((0..AXIS_DEVIATIONS.len()).map(move |k| (first + k, AXIS_DEVIATIONS[k] * shapes[k])))
}

impl Evidence<'_> {
    fn prior(&self, parameters: &[f64]) -> Prior {
        let variance = |axis: usize, degree: usize| {
            let usual: f64 =
                SHARED.iter().zip(shapes(degree)).map(|(belief, shape)| belief.mean * shape).sum();
            let departure: f64 = slopes(axis, degree).map(|(index, slope)| slope * parameters[index]).sum();
            // Shared among the axes, so that the product stays near 1 in any dimension.
            (usual + departure).exp() / self.degrees.len() as f64
        };
        let noise = (LOG_NOISE.mean + LOG_NOISE.deviation * parameters[NOISE]).exp();
        let on_axis = |axis: usize| {
            let is_seen = |&degree: &usize| variance(axis, degree) > NEGLIGIBLE * noise.max(LEAST_NOISE);
            let highest = (2..=self.degrees[axis]).rfind(is_seen).unwrap_or(1);
            [1.0].into_iter().chain((1..=highest).map(|degree| variance(axis, degree))).collect()
        };
        Prior { variances: (0..self.degrees.len()).map(on_axis).collect(), noise }
    }

    /// The negative log-posterior, with the overall scale at its best. O(rows³ + rows² · polynomials).
    fn probe(&self, parameters: Vec<f64>) -> Probe {
        let rows = self.rows;
        let count = rows.count();
        let prior = self.prior(&parameters);
        let mut gradient = parameters.clone();
        let factors: Vec<Matrix> = (0..rows.dimension()).map(|axis| prior.factor(axis, rows, rows)).collect();
        let mut kernel = factors[0].clone();
        factors[1..].iter().for_each(|factor| multiply_entries(&mut kernel, factor));
        let covariance = prior.with_noise(kernel.clone());
        let Some(root) = cholesky(covariance.view()) else {
            return Probe { parameters, loss: f64::INFINITY, gradient };
        };
        let whitening = lower_inverse(root.view());
        let whitened = whitening.times(View::new(&self.centred, count, 1));
        let weights = whitening.t().times(whitened.view());
        let misfit = dot(whitened.data(), whitened.data());
        let complexity: f64 = root.diagonal().iter().map(|pivot| pivot.ln()).sum();
        let loss = 0.5 * count as f64 * misfit.ln() + complexity + 0.5 * dot(&parameters, &parameters);

        // The loss changes by half the sum of `sensitivity` times the change of the covariance.
        let mut sensitivity = whitening.t().times(whitening.view());
        multiply_into(sensitivity.data_mut(), true, -(count as f64) / misfit, weights.view(), weights.t());
        let by_noise = 0.5 * sensitivity.diagonal().iter().sum::<f64>();
        gradient[NOISE] += by_noise * prior.noise * LOG_NOISE.deviation;
        multiply_entries(&mut sensitivity, &kernel);
        for (axis, (variances, mut by_factor)) in prior.variances.iter().zip(factors).enumerate() {
            for (entry, whole) in by_factor.data_mut().iter_mut().zip(sensitivity.data()) {
                *entry = if *entry == 0.0 { 0.0 } else { whole / *entry };
            }
            let features = prior.features(axis, rows);
            let images = features.times(by_factor.view());
            let through_floor = by_noise * prior.least_noise() / variances.iter().sum::<f64>();
            for degree in 1..variances.len() {
                let by_variance = 0.5 * dot(images.row(degree), features.row(degree)) + through_floor;
                slopes(axis, degree)
                    .for_each(|(index, slope)| gradient[index] += by_variance * variances[degree] * slope);
            }
        }
        let is_sound = loss.is_finite() && gradient.iter().all(|slope| slope.is_finite());
        Probe { parameters, loss: if is_sound { loss } else { f64::INFINITY }, gradient }
    }
}

/// The inverse of a lower triangle, by halves: `[A 0; B C]⁻¹ = [A⁻¹ 0; −C⁻¹ B A⁻¹  C⁻¹]`.
pub fn lower_inverse(triangle: View) -> Matrix {
    let size = triangle.rows();
    if size <= SMALL_TRIANGLE {
        return solve(triangle, Matrix::identity(size).view());
    }
    let half = size / 2;
    let first = lower_inverse(triangle.row_range(0..half).column_range(0..half));
    let second = lower_inverse(triangle.row_range(half..size).column_range(half..size));
    let mut corner = second.times(triangle.row_range(half..size).column_range(0..half)).times(first.view());
    scale(corner.data_mut(), -1.0);
    let mut inverse = Matrix::zeros(size, size);
    for row in 0..half {
        inverse.row_mut(row)[..half].copy_from_slice(first.row(row));
    }
    for row in half..size {
        inverse.row_mut(row)[..half].copy_from_slice(corner.row(row - half));
        inverse.row_mut(row)[half..].copy_from_slice(second.row(row - half));
    }
    inverse
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gradient_matches_finite_differences() {
        let coordinates = Matrix::from_fn(3, 25, |axis, row| ((1 + axis) as f64 * (row * row) as f64).sin());
        let values: Vec<f64> =
            (0..25).map(|row| (coordinates[(0, row)] + coordinates[(2, row)]).cos()).collect();
        let rows = Rows { coordinates, values: values.clone(), degree_limits: Vec::new() };
        let evidence = Evidence { rows: &rows, degrees: &[5, 3, 4], centred: values };
        let parameters: Vec<f64> = (0..11).map(|k| 0.3 * f64::from(k).cos()).collect();
        for (index, slope) in evidence.probe(parameters.clone()).gradient.into_iter().enumerate() {
            let [above, below] = [1e-5, -1e-5].map(|step| {
                let mut moved = parameters.clone();
                moved[index] += step;
                evidence.probe(moved).loss
            });
            assert!(((above - below) / 2e-5 - slope).abs() < 1e-4, "parameter {index}");
        }
    }
}
