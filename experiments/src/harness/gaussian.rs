//! A Gaussian density as the truth. In high dimension uniform points would all miss it.

use std::f64::consts::TAU;

use ftt_core::{Error, Function};
use ftt_dense::{Matrix, cholesky, dot, solve};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Enough for an error's first digit in 20 dimensions, where the weights leave a twentieth of them effective.
const POINTS: usize = 20_000;

/// Its mean is zero.
pub struct Gaussian {
    /// The covariance is `root · rootᵀ`.
    root: Matrix,
    precision: Matrix,
    peak: f64,
}

impl Gaussian {
    pub fn new(covariance: &Matrix) -> Result<Self, Error> {
        let root = cholesky(covariance.view())
            .ok_or_else(|| Error::Invalid("a covariance must be positive definite".into()))?;
        let precision = solve(covariance.view(), Matrix::identity(root.rows()).view());
        let peak = root.diagonal().iter().map(|deviation| 1.0 / (deviation * TAU.sqrt())).product();
        Ok(Self { root, precision, peak })
    }

    fn at(&self, point: &[f64]) -> f64 {
        let square: f64 = point.iter().enumerate().map(|(i, x)| x * dot(self.precision.row(i), point)).sum();
        self.peak * (-square / 2.0).exp()
    }

    /// At `[point][axis]`.
    pub fn values(&self, points: &[f64]) -> Vec<f64> {
        points.chunks(self.root.rows()).map(|point| self.at(point)).collect()
    }

    /// The density of the other coordinates, with `axis` integrated out.
    fn marginal(&self, point: &[f64], axis: usize) -> f64 {
        let precision = self.precision[(axis, axis)];
        let mut likeliest = point.to_vec();
        likeliest[axis] -= dot(self.precision.row(axis), point) / precision;
        self.at(&likeliest) * (TAU / precision).sqrt()
    }

    fn draw(&self, rng: &mut ChaCha8Rng) -> Vec<f64> {
        let mut normal =
            || (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt() * (TAU * rng.random::<f64>()).cos();
        let normals: Vec<f64> = (0..self.root.rows()).map(|_| normal()).collect();
        (0..normals.len()).map(|i| dot(self.root.row(i), &normals)).collect()
    }

    /// The relative L² error on a box, by importance sampling. The points are drawn from this density. Every other
    /// one then has one coordinate drawn uniformly, since a polynomial's error does not fade in the tails.
    pub fn relative_error(&self, function: &Function) -> Result<f64, Error> {
        let (domain, d) = (function.domain(), self.root.rows());
        let mut rng = ChaCha8Rng::from_seed([0x5c; 32]);
        let mut points = Vec::new();
        for index in 0..POINTS {
            let (mut point, axis) = (self.draw(&mut rng), index / 2 % d);
            if index.is_multiple_of(2) {
                point[axis] = domain.sides()[axis].at(rng.random());
            }
            if domain.contains(&point) {
                points.extend(point);
            }
        }
        let (mut error, mut size) = (0.0, 0.0);
        for (point, value) in points.chunks(d).zip(function.values(&points)?) {
            let exact = self.at(point);
            let spread: f64 =
                (0..d).map(|axis| self.marginal(point, axis) / domain.sides()[axis].length()).sum();
            let likelihood = exact + spread / d as f64;
            error += (value - exact).powi(2) / likelihood;
            size += exact * exact / likelihood;
        }
        Ok((error / size).sqrt())
    }
}

#[test]
fn an_error_that_lies_in_the_tails_of_one_axis_is_measured() {
    use ftt_core::{Domain, Field, x};

    let (d, half_width, offset) = (20, 6.0, 1e-3);
    let normal = |i: usize| (-0.5 * x(i).pow(2.0)).exp() / TAU.sqrt();
    let formula = (normal(0) + offset) * Field::product((1..d).map(normal));
    let function =
        Function::from_field(&Domain::cube(d, -half_width, half_width).unwrap().into(), formula, 0);
    let measured = Gaussian::new(&Matrix::identity(d)).unwrap().relative_error(&function).unwrap();
    let exact = offset * (2.0 * half_width * (2.0 * TAU).sqrt()).sqrt();
    assert!((measured / exact - 1.0).abs() < 0.25, "{measured} against {exact}");
}
