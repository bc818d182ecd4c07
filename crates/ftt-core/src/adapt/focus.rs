//! Where in an element the error sits.
//!
//! A nonlinear equation makes fronts at places that its data do not show. One is far cheaper between elements of its own
//! than in a high degree.

use std::f64::consts::PI;

use ftt_dense::{Matrix, View};
use ftt_field::axis::legendre;
use ftt_field::axis::{Element, Mesh};

use super::state::State;
use crate::discrete::Setup;

/// The top half of the polynomials of degree `p` tells apart angles of about this over `p`, where `x = cos(angle)`.
const BLUR: f64 = 12.0;
/// Below this degree that is most of the element.
const LEAST_DEGREE: usize = 20;
/// The error is at one place if this share of its square is within the blur.
const FOCUSED: f64 = 0.8;
/// The pieces of an element keep this share of its degree, and at least the next.
const KEPT_SHARE: f64 = 0.5;
const LEAST_PIECE_DEGREE: usize = 16;

/// The square of the top half of an element's series, at evenly spread angles from its lower end.
#[derive(Clone)]
pub struct Focus {
    /// `[angle] × [polynomial]`, under a window that keeps a sharp cut from ringing.
    polynomials: Matrix,
    squares: Vec<f64>,
}

impl Focus {
    fn new(element: &Element) -> Option<Self> {
        let (degree, count) = (element.degree, 2 * element.degree);
        if degree < LEAST_DEGREE || element.is_normal {
            return None;
        }
        let angles: Vec<f64> = (0..count).map(|k| PI * (k as f64 + 0.5) / count as f64).collect();
        let values = legendre(degree, &angles.iter().map(|angle| -angle.cos()).collect::<Vec<_>>(), 0);
        let (first, kept) = (degree / 2, degree - degree / 2 + 1);
        let polynomials = Matrix::from_fn(count, kept, |angle, k| {
            let window = (PI * (k as f64 + 0.5) / kept as f64).sin().powi(2);
            window * ((2 * (first + k) + 1) as f64 * angles[angle].sin()).sqrt() * values[(first + k, angle)]
        });
        Some(Self { polynomials, squares: vec![0.0; count] })
    }

    /// `[family][element]`. A linear problem has none.
    pub fn measure(setup: &Setup, state: &State) -> Vec<Vec<Option<Self>>> {
        let has_fronts = setup.problem.is_nonlinear();
        let of_mesh = |mesh: &Mesh| {
            mesh.elements.iter().map(|element| has_fronts.then(|| Self::new(element)).flatten()).collect()
        };
        let mut all: Vec<Vec<Option<Self>>> = state.meshes.iter().map(of_mesh).collect();
        for (axis, rows) in has_fronts.then(|| state.feature_rows()).into_iter().flatten() {
            let family = setup.families.of_axis[axis];
            for (focus, &end) in all[family].iter_mut().zip(&state.meshes[family].offsets()[1..]) {
                if let Some(focus) = focus {
                    focus.add(rows.view().row_range(end - focus.polynomials.columns()..end));
                }
            }
        }
        all
    }

    fn add(&mut self, coefficients: View) {
        let values = self.polynomials.times(coefficients);
        self.squares
            .iter_mut()
            .enumerate()
            .for_each(|(angle, square)| *square += ftt_dense::norm(values.row(angle)).powi(2));
    }

    /// Pieces that close in on the error, if that is at one place.
    pub fn pieces(&self, element: Element) -> Option<Vec<Element>> {
        let (count, blur) = (self.squares.len(), BLUR / element.degree as f64);
        let angle = |index: usize| PI * (index as f64 + 0.5) / count as f64;
        let near = |centre: f64| (0..count).filter(move |&index| (angle(index) - centre).abs() <= blur);
        let weight = |centre: f64| near(centre).map(|index| self.squares[index]).sum::<f64>();
        let top = angle((0..count).max_by(|&a, &b| self.squares[a].total_cmp(&self.squares[b]))?);
        let centre = near(top).map(|index| angle(index) * self.squares[index]).sum::<f64>() / weight(top);
        if weight(centre) < FOCUSED * self.squares.iter().sum::<f64>() || centre.is_nan() {
            return None;
        }
        let cuts = match centre {
            _ if centre < blur / 2.0 => vec![blur],
            _ if centre > PI - blur / 2.0 => vec![PI - blur],
            _ => vec![centre - blur / 2.0, centre, centre + blur / 2.0],
        };
        let inner = cuts.into_iter().filter(|cut| (blur / 4.0..PI - blur / 4.0).contains(cut));
        let inner = inner.map(|cut| element.lower + element.length() * (1.0 - cut.cos()) / 2.0);
        let ends: Vec<f64> = [element.lower].into_iter().chain(inner).chain([element.upper]).collect();
        Some(
            Mesh::uniform(&ends, LEAST_PIECE_DEGREE.max((KEPT_SHARE * element.degree as f64) as usize))
                .elements,
        )
    }
}
