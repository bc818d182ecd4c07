//! One element of a stored mesh, and how it goes on beyond the data.

use ftt_dense::{Matrix, View, add_scaled, norm};
use ftt_field::axis::{Element, Mesh};

use crate::method::regression::rows::legendre;

/// Changes across the margin, where the target's largest deviation is 1. A polynomial that leaves its tangent by
/// more than the first is not followed there. Nor is a tangent that moves by more than the second, or an exact
/// fit that bends by as much.
const LARGEST_BEND: f64 = 0.1;
pub const LARGEST_RISE: f64 = 1.0;

/// A fit with a smaller error than this is exact enough to say how the function bends where there is no row.
const EXACT: f64 = 1e-6;

/// An end element is followed for at most this share of its length. Farther out its rounding errors take over.
const LONGEST_REACH: f64 = 0.25;

/// The element that carries a tangent takes this share of the end element.
const SLIVER: f64 = 1e-12;

/// An element, and the dictionary's functions in its Legendre polynomials: `[polynomial] × [function]`.
pub struct Piece {
    pub element: Element,
    pub coefficients: Matrix,
}

/// How large a combination of the dictionary's functions is in the fit, in the root mean square over other axes.
pub struct Gauge {
    /// `[function] × [left, right]`, with every other core orthonormal.
    pub core: Matrix,
    /// The fit's error.
    pub error: f64,
}

impl Gauge {
    pub fn is_exact(&self) -> bool {
        self.error < EXACT
    }

    pub fn of(&self, functions: &[f64]) -> f64 {
        norm(View::new(functions, 1, functions.len()).times(self.core.view()).data())
    }
}

impl Piece {
    /// Lines with these values in the middle, that rise by so much across the element.
    pub fn line(lower: f64, upper: f64, middle: &[f64], rise: &[f64]) -> Self {
        // The linear Legendre polynomial of mean square 1 rises by √12.
        let data = middle.iter().copied().chain(rise.iter().map(|rise| rise / 12f64.sqrt())).collect();
        Self { element: Element::new(lower, upper, 1), coefficients: Matrix::new(2, middle.len(), data) }
    }

    /// The functions, or their derivatives, at a point that may be outside the element.
    fn at(&self, x: f64, order: usize) -> Vec<f64> {
        let mesh = Mesh { elements: vec![self.element] };
        mesh.sample(&[x], order).times(self.coefficients.view()).into_data()
    }

    /// The same polynomials on a part of the element.
    fn restricted(&self, lower: f64, upper: f64) -> Self {
        let element = Element { lower, upper, ..self.element };
        // In local coordinates, where no node is rounded.
        let part = Mesh::uniform(&[lower, upper].map(|x| self.element.local(x)), element.degree);
        let rule = part.quadrature();
        let mut change = part.projector(&rule).times(legendre(element.degree, &rule.nodes).t());
        (0..=element.degree).for_each(|degree| change[(degree, 0)] = f64::from(degree == 0));
        Self { element, coefficients: change.times(self.coefficients.view()) }
    }

    /// Beyond the data a model follows its end element, and a polynomial can run away within the margin. Then this
    /// cuts a sliver off the end, which carries the tangent, or if that is too steep as well, the end's value.
    /// `reach` is the margin, and is negative at the lower end.
    pub fn cut_sliver(&mut self, reach: f64, gauge: &Gauge) -> Option<Self> {
        let Element { lower, upper, degree, .. } = self.element;
        let end = if reach < 0.0 { lower } else { upper };
        let value = self.at(end, 0);
        let mut slope = self.at(end, 1);
        let mut bend = self.at(end + reach, 0);
        add_scaled(&mut bend, -1.0, &value);
        add_scaled(&mut bend, -reach, &slope);
        let largest_bend = if gauge.is_exact() { LARGEST_RISE } else { LARGEST_BEND };
        let is_long = reach.abs() <= LONGEST_REACH * self.element.length();
        if is_long && (degree <= 2 || gauge.of(&bend) <= largest_bend) {
            return None;
        }
        if reach.abs() * gauge.of(&slope) > LARGEST_RISE {
            slope.fill(0.0);
        }
        let width = (SLIVER * self.element.length()).max(2.0 * f64::EPSILON * end.abs());
        let cut = end - width.copysign(reach);
        if cut <= lower || cut >= upper {
            return None;
        }
        *self = if reach < 0.0 { self.restricted(cut, upper) } else { self.restricted(lower, cut) };
        let rise: Vec<f64> = slope.iter().map(|slope| slope * (cut - end).abs()).collect();
        Some(Self::line(cut.min(end), cut.max(end), &value, &rise))
    }
}

/// The mesh, and the matrix that takes the dictionary's coefficients to the mesh's.
pub fn assembled(pieces: Vec<Piece>) -> (Mesh, Matrix) {
    let mesh = Mesh { elements: pieces.iter().map(|piece| piece.element).collect() };
    let functions = pieces[0].coefficients.columns();
    let mut data = Vec::new();
    for Piece { element, coefficients } in pieces {
        let weight = (element.length() / mesh.length()).sqrt();
        data.extend(coefficients.data().iter().map(|coefficient| weight * coefficient));
    }
    let change = Matrix::new(mesh.size(), functions, data);
    (mesh, change)
}
