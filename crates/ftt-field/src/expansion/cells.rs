//! Cores of high degree, expanded again on many small cells of low degree, for evaluation at many points.

use std::f64::consts::PI;

use ftt_dense::{Matrix, dot};
use ftt_train::Core;
use quad::Rule;
use rayon::prelude::*;

use super::train::Cells;
use super::{Expansion, Features, ReducedFeatures};
use crate::axis::{Element, Mesh};

/// An element with more polynomials than this is cut into as many cells, at Chebyshev's points.
const WIDE: usize = 20;

/// Then no polynomial makes more than half a wave on a cell, and this many terms hold it: J₁₆(π/2) is 1e-15.
const TERMS: usize = 16;

/// A parabola follows half a wave to a few hundredths, which is enough for an uncertainty.
const ROUGH_TERMS: usize = 3;

/// A cell's last terms are dropped while they are below this share of its first, which is just above their rounding.
const NEGLIGIBLE: f64 = 4e-15;

/// A singular function counts as at least this large, so that the faintest keep their shape, which uncertainties need.
const LEAST_WEIGHT: f64 = 1e-8;

/// The narrowest cell must span this share of its distance from zero, or its ends would be rounded out of place.
const LEAST_SPAN: f64 = 1e-13;

/// The cells of all axes may hold this many numbers: 64 MB, of which about half is then dropped.
const MOST_NUMBERS: usize = 1 << 23;

fn is_wide(element: &Element) -> bool {
    let narrowest = element.length() / ((element.degree + 1) as f64).powi(2);
    element.degree >= WIDE && narrowest > LEAST_SPAN * element.lower.abs().max(element.upper.abs())
}

impl Expansion {
    /// The mesh of an axis that has a wide element.
    fn wide_mesh(&self, axis: usize) -> Option<&Mesh> {
        let mesh = match &*self.features[axis] {
            Features::Polynomial(mesh) | Features::Reduced(ReducedFeatures { mesh, .. }) => mesh,
            Features::Sine(_) => return None,
        };
        (!mesh.is_normal() && mesh.elements.iter().any(is_wide)).then_some(mesh)
    }

    /// Whether cells pay for these `points`, and hold them: they are of no use for extrapolation. Earlier calls do not
    /// count, so the same points always get the same bits.
    pub(super) fn suits_cells(&self, points: &[f64]) -> bool {
        let dimension = self.features.len();
        let wide: Vec<_> = (0..dimension).filter_map(|axis| Some((axis, self.wide_mesh(axis)?))).collect();
        let cores = &self.train.cores;
        let numbers: usize =
            wide.iter().map(|&(axis, mesh)| cores[axis].left * mesh.size() * cores[axis].right).sum();
        let Some(size) = wide.iter().map(|(_, mesh)| mesh.size()).max() else { return false };
        let is_held = |point: &[f64]| {
            wide.iter().all(|&(axis, mesh)| (mesh.lower()..=mesh.upper()).contains(&point[axis]))
        };
        TERMS * numbers <= MOST_NUMBERS
            && points.len() / dimension >= TERMS * size
            && points.chunks_exact(dimension).all(is_held)
    }

    /// For each axis that has a wide element, the derivative of this `order` of its core.
    pub(super) fn cells(&self, order: usize) -> &[Option<Cells>] {
        let kept = &self.cells[order];
        // A thread that waits for the pool takes other work, and could come here again, so it must hold no lock.
        kept.get().unwrap_or_else(|| {
            let on_axis = |axis| self.wide_mesh(axis).map(|mesh| self.cells_on(axis, mesh, order));
            let cells = (0..self.features.len()).into_par_iter().map(on_axis).collect();
            kept.get_or_init(|| cells)
        })
    }

    fn cells_on(&self, axis: usize, mesh: &Mesh, order: usize) -> Cells {
        let core = &self.train.cores[axis];
        let by_feature = match &*self.features[axis] {
            Features::Reduced(reduced) => reduced.basis.times(core.by_feature().view()),
            _ => core.by_feature(),
        };
        let weights = self.entry_weights(axis);
        let offsets = mesh.offsets();
        let mut cells =
            Cells { mesh: Mesh { elements: Vec::new() }, cores: Vec::new(), rough_terms: Vec::new() };
        for (index, element) in mesh.elements.iter().enumerate() {
            let coefficients = by_feature.view().row_range(offsets[index]..offsets[index + 1]);
            let pieces = cut(element);
            let projector = Projector::new(pieces[0].degree);
            for mut cell in pieces {
                let mut terms = projector.onto(cell, mesh, index, order).times(coefficients);
                if let Some(weights) = weights.as_ref().filter(|_| is_wide(element)) {
                    cell.degree = needed_degree(&terms, weights);
                }
                // From mean square 1 on the cell to mean square 1 on the mesh.
                ftt_dense::scale(terms.data_mut(), (cell.length() / mesh.length()).sqrt());
                cells.cores.push(Core::from_features(terms.view().row_range(0..cell.degree + 1), core.left));
                let most_rough = if is_wide(element) { ROUGH_TERMS } else { usize::MAX };
                cells.rough_terms.push(most_rough.min(cell.degree + 1));
                cells.mesh.elements.push(cell);
            }
        }
        cells
    }

    /// The square of how much each `[left][right]` of a core counts, if the train is in its singular functions.
    fn entry_weights(&self, axis: usize) -> Option<Vec<f64>> {
        let spectrum = self.trust.as_ref()?.spectra.get(axis).map_or(&[1.0][..], Vec::as_slice);
        let squares: Vec<f64> = spectrum.iter().map(|sigma| sigma.max(LEAST_WEIGHT).powi(2)).collect();
        Some(squares.repeat(self.train.cores[axis].left))
    }
}

fn cut(element: &Element) -> Vec<Element> {
    if !is_wide(element) {
        return vec![*element];
    }
    let count = element.degree + 1;
    let end =
        |k: usize| element.lower + element.length() * (PI / 2.0 * k as f64 / count as f64).sin().powi(2);
    let ends: Vec<f64> = (0..count).map(end).chain([element.upper]).collect();
    Mesh::uniform(&ends, TERMS - 1).elements
}

/// `terms` is `[term] × [left, right]`.
fn needed_degree(terms: &Matrix, weights: &[f64]) -> usize {
    let size = |term: usize| {
        let squares: Vec<f64> = terms.row(term).iter().map(|entry| entry * entry).collect();
        dot(&squares, weights).sqrt()
    };
    let negligible = NEGLIGIBLE * size(0);
    if !negligible.is_normal() {
        return terms.rows() - 1;
    }
    (0..terms.rows()).rfind(|&term| size(term) > negligible).unwrap_or(0)
}

/// From values at Gauss's nodes on [−1, 1] to the coefficients of polynomials of mean square 1 there.
struct Projector {
    nodes: Vec<f64>,
    matrix: Matrix,
}

impl Projector {
    fn new(degree: usize) -> Self {
        let nodes = Rule::composite(&[-1.0, 1.0], degree + 1).nodes().to_vec();
        // Interpolation has less rounding than the rule's weights would give.
        let values = Mesh::uniform(&[-1.0, 1.0], degree).sample(&nodes, 0);
        let matrix = ftt_dense::solve(values.view(), Matrix::identity(degree + 1).view());
        Self { nodes, matrix }
    }

    /// A derivative of the polynomials of one element of `mesh`, on a `cell` within it: `[term] × [polynomial]`.
    fn onto(&self, cell: Element, mesh: &Mesh, index: usize, order: usize) -> Matrix {
        let [lower, upper] = [cell.lower, cell.upper].map(|end| mesh.elements[index].local(end));
        let locals: Vec<f64> =
            self.nodes.iter().map(|node| (lower + upper + (upper - lower) * node) / 2.0).collect();
        let values = mesh.basis(index, &locals, order);
        self.matrix.times(values.t())
    }
}
