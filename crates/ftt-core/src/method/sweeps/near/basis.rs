//! The functions of one axis in a run near a point. They are orthonormal under the standard normal density.

use ftt_dense::{Matrix, add_scaled, least_norm, max_abs};
use ftt_field::axis::{Mesh, Quadrature};
use ftt_train::AxisMatrix;

use super::hermite;

/// An exponential is doubled up from a step of this norm, for which so many terms of its series reach rounding.
const SMALL_NORM: f64 = 1.0 / 64.0;
const SERIES_TERMS: usize = 7;

pub struct Basis {
    pub rule: Quadrature,
    /// `[node] × [function]`, for each order of derivative.
    pub samples: [Matrix; 3],
    /// `[function] × [node]`
    pub projector: Matrix,
    /// `None` for Hermite's polynomials themselves.
    window: Option<Window>,
}

struct Window {
    /// `u″ − y u′`, on values at the nodes.
    generator: Matrix,
    /// `[Hermite's polynomial] × [function]`, by least squares.
    to_hermite: Matrix,
}

/// `exp(factor · matrix)`, by scaling and squaring. The identity is added last, so that small steps keep their digits.
fn exponential(matrix: &Matrix, factor: f64) -> Matrix {
    let size = matrix.rows();
    let bound = factor.abs() * size as f64 * max_abs(matrix.data());
    let doublings = (bound / SMALL_NORM).log2().ceil().max(0.0) as i32;
    let step = factor / 2f64.powi(doublings);
    let (mut term, mut growth) = (Matrix::identity(size), Matrix::zeros(size, size));
    for order in 1..=SERIES_TERMS {
        term = term.times(matrix.view());
        ftt_dense::scale(term.data_mut(), step / order as f64);
        add_scaled(growth.data_mut(), 1.0, term.data());
    }
    for _ in 0..doublings {
        let mut doubled = growth.times(growth.view());
        add_scaled(doubled.data_mut(), 2.0, growth.data());
        growth = doubled;
    }
    add_scaled(growth.data_mut(), 1.0, Matrix::identity(size).data());
    growth
}

fn reciprocals(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.recip()).collect()
}

impl Basis {
    /// The first `count` of Hermite's polynomials. More nodes than that would sample them where they mean nothing.
    pub fn hermite(count: usize) -> Self {
        let rule = hermite::rule(count);
        let samples = [0, 1, 2].map(|order| hermite::polynomials(count, &rule.nodes, order));
        let projector = samples[0].t().to_matrix().scale_columns(&rule.weights);
        Self { rule, samples, projector, window: None }
    }

    /// Values at `count` of Legendre's nodes within `reach` of the centre, with no flux through the two ends.
    ///
    /// It takes several times as many functions as Hermite's do. But their error is no larger at the outer nodes than at the
    /// inner ones, so a power of `u` stays as small there as it should be. The result of a run is
    /// fitted by `last_count` of Hermite's polynomials.
    pub fn window(count: usize, reach: f64, last_count: usize) -> Self {
        let mesh = Mesh::uniform(&[-reach, reach], count - 1);
        let flat = mesh.quadrature();
        let slope = mesh.sample(&flat.nodes, 1).times(mesh.projector(&flat).view());
        let fluxes = slope.clone().scale_rows(&flat.weights);
        let mut curvature = slope.t().times(fluxes.view()).scale_rows(&reciprocals(&flat.weights));
        ftt_dense::scale(curvature.data_mut(), -1.0);
        let mut generator = curvature.clone();
        add_scaled(generator.data_mut(), -1.0, slope.clone().scale_rows(&flat.nodes).data());

        let masses = flat.nodes.iter().zip(&flat.weights).map(|(y, weight)| weight * (-y * y / 2.0).exp());
        let total: f64 = masses.clone().sum();
        let weights = masses.map(|mass| mass / total).collect();
        let rule = Quadrature { nodes: flat.nodes, weights };
        let (roots, identity) = (rule.root_weights(), Matrix::identity(count));
        let polynomials = hermite::polynomials(last_count, &rule.nodes, 0).scale_rows(&roots);
        Self {
            window: Some(Window {
                generator,
                to_hermite: least_norm(polynomials.view(), identity.view(), 0.0),
            }),
            projector: identity.clone().scale_rows(&roots),
            samples: [identity, slope, curvature].map(|matrix| matrix.scale_columns(&reciprocals(&roots))),
            rule,
        }
    }

    /// What constant diffusion does to the coefficients, while the frame shrinks to this `ratio` of its width.
    pub fn spreading(&self, ratio: f64) -> AxisMatrix {
        let Some(window) = self.window.as_ref().filter(|_| ratio != 1.0) else {
            return AxisMatrix::Diagonal((0..self.rule.nodes.len()).map(|k| ratio.powi(k as i32)).collect());
        };
        let roots = self.rule.root_weights();
        let on_values = exponential(&window.generator, -ratio.ln());
        AxisMatrix::Dense(on_values.scale_rows(&roots).scale_columns(&reciprocals(&roots)))
    }

    /// The map to the coefficients of Hermite's polynomials, unless they are those already.
    pub fn to_hermite(&self) -> Option<&Matrix> {
        self.window.as_ref().map(|window| &window.to_hermite)
    }
}

#[test]
fn on_a_window_a_wave_spreads_as_its_closed_form_does() {
    let (basis, ratio, wave_number) = (Basis::window(60, 8.0, 1), 0.6f64, 1.5);
    let wave: Vec<f64> = basis.rule.nodes.iter().map(|y| (wave_number * y).cos()).collect();
    let coefficients = basis.projector.times(ftt_dense::View::new(&wave, wave.len(), 1));
    let values = basis.samples[0].times(basis.spreading(ratio).times(&coefficients).view());
    let damping = (-wave_number * wave_number * (1.0 - ratio * ratio) / 2.0).exp();
    for (y, value) in basis.rule.nodes.iter().zip(values.data()).filter(|(y, _)| y.abs() < 3.0) {
        assert!((value - damping * (wave_number * ratio * y).cos()).abs() < 1e-8, "{y}");
    }
}
