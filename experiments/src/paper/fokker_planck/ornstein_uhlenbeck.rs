//! The Ornstein–Uhlenbeck process, whose density stays Gaussian.

use ftt_core::{Domain, Error, Field, Operator, Problem, diff, laplace, unknown, x};
use ftt_dense::Matrix;

use super::start::from_standard_normal;
use crate::harness::Gaussian;
use crate::paper::runge_kutta;

/// With rates near 1, this step gives a covariance to about 1e-12.
const STEP: f64 = 1e-3;

/// `dX = −AX dt + dW`, from the standard normal density.
pub struct Process {
    /// `A`
    pub drift: Matrix,
    /// The density is taken to vanish outside the cube of this half width.
    pub half_width: f64,
    pub end: f64,
}

impl Process {
    /// `∂u/∂t = Δu/2 + ∇·(Ax u)`
    pub fn problem(&self) -> Result<Problem, Error> {
        let d = self.drift.rows();
        let u = unknown(d);
        let pull = |i: usize| Field::sum((0..d).map(|j| self.drift[(i, j)] * x(j)));
        let operator =
            diff(&u, d) - 0.5 * laplace(&u) - Operator::sum((0..d).map(|i| diff(&(pull(i) * &u), i)));
        let domain = Domain::cube(d, -self.half_width, self.half_width)?;
        Problem::in_time(domain, operator, 0.0, from_standard_normal(d, self.end)?)
    }

    /// By Lyapunov's equation, `dS/dt = I − AS − SAᵀ`.
    fn final_covariance(&self) -> Matrix {
        let d = self.drift.rows();
        let rate = |covariance: &[f64]| {
            let pulled = self.drift.times(Matrix::new(d, d, covariance.to_vec()).view());
            Matrix::from_fn(d, d, |i, j| f64::from(i == j) - pulled[(i, j)] - pulled[(j, i)]).into_data()
        };
        Matrix::new(d, d, runge_kutta::advance(Matrix::identity(d).into_data(), self.end, STEP, rate))
    }

    pub fn final_density(&self) -> Result<Gaussian, Error> {
        Gaussian::new(&self.final_covariance())
    }
}

#[test]
fn the_covariance_of_a_pair_matches_its_closed_form() {
    let process = Process { drift: Matrix::new(2, 2, vec![1.0, 0.0, -0.5, 1.0]), half_width: 6.0, end: 1.0 };
    let (covariance, decay) = (process.final_covariance(), (-2.0f64).exp());
    assert!((covariance[(0, 0)] - (1.0 + decay) / 2.0).abs() < 1e-11);
    assert!((covariance[(0, 1)] - (1.0 + decay) / 8.0).abs() < 1e-11);
}
