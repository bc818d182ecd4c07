//! The trial functions of one axis, as orthonormal combinations of a mesh's Legendre polynomials.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ftt_dense::{Matrix, View, add_scaled, diagonalised, dot, norm, scale};
use ftt_field::axis::Mesh;
use ftt_train::AxisMatrix;

use super::conditions::{Functional, constrained, value_at};
use super::energy::{derivatives, energy_rows};
use super::family::Family;
use super::quadrature::MeshRule;

/// Each pinned position, with the function of least norm that is 1 there and 0 at the others.
type Pins = Vec<(f64, Vec<f64>)>;

pub struct Space {
    /// `[Legendre coefficient] × [function]`. The functions are orthonormal, and nearly orthogonal in energy too.
    pub basis: Matrix,
    /// Each function's energy, in increasing order.
    pub stiffness: Arc<[f64]>,
    /// The means of the products of derivatives, if the energy is just that.
    pub laplacian: Option<Arc<AxisMatrix>>,
    pub pins: Pins,
    /// The functions and their two derivatives at the nodes of the mesh's rule, and of its lean one.
    samples: [[OnceLock<Matrix>; 3]; 2],
}

impl Space {
    /// The piecewise polynomials that meet a box's boundary conditions. On a union they vanish at every edge.
    pub fn of_family(family: &Family, rule: &MeshRule) -> Self {
        let mesh = rule.mesh;
        if !family.axis.is_continuous() {
            return Self::whole(mesh);
        }
        let pinned: Vec<f64> = family.axis.walls().chain(family.inner_edges().iter().copied()).collect();
        let (functions, pins) = continuous(mesh, 0..mesh.elements.len(), family.axis.is_periodic(), &pinned);
        let Some(profile) = &family.steep_profile else { return Self::for_laplacian(mesh, functions, pins) };
        let (functions, gram) =
            diagonalised(functions, 0.0, |functions| energy_rows(profile, rule, functions));
        Self::of_rows(&functions, gram.diagonal(), None, pins)
    }

    /// Every piecewise polynomial, in its own basis.
    pub fn whole(mesh: &Mesh) -> Self {
        Self::of_rows(&Matrix::identity(mesh.size()), vec![0.0; mesh.size()], None, Vec::new())
    }

    /// The continuous piecewise polynomials that vanish outside the breakpoints `lower` and `upper`, and at them.
    pub fn between(mesh: &Mesh, lower: f64, upper: f64) -> Self {
        let elements = mesh.locate(lower)..mesh.elements.partition_point(|element| element.lower < upper);
        Self::for_laplacian(mesh, continuous(mesh, elements, false, &[lower, upper]).0, Vec::new())
    }

    /// The combinations of the orthonormal columns of `candidates` that meet `conditions` and vanish at `pinned`.
    pub fn within(mesh: &Mesh, candidates: View, mut conditions: Vec<Functional>, pinned: &[f64]) -> Self {
        let first_pin = conditions.len();
        conditions.extend(pinned.iter().map(|&position| value_at(mesh, position)));
        let (basis, duals) = constrained(candidates, &conditions);
        let pins =
            pinned.iter().enumerate().map(|(k, &position)| (position, duals.row(first_pin + k).to_vec()));
        Self::for_laplacian(mesh, basis.t().to_matrix(), pins.collect())
    }

    fn for_laplacian(mesh: &Mesh, functions: Matrix, pins: Pins) -> Self {
        let least_energy = mesh.length().powi(-2);
        let (functions, gram) =
            diagonalised(functions, least_energy, |functions| derivatives(mesh, functions));
        Self::of_rows(&functions, gram.diagonal(), Some(AxisMatrix::new(gram, least_energy)), pins)
    }

    fn of_rows(functions: &Matrix, stiffness: Vec<f64>, laplacian: Option<AxisMatrix>, pins: Pins) -> Self {
        let laplacian = laplacian.map(Arc::new);
        Self {
            basis: functions.t().to_matrix(),
            stiffness: stiffness.into(),
            laplacian,
            pins,
            samples: Default::default(),
        }
    }

    /// A derivative of the functions, `[function] × [node]`. `rule` must be that of the space's mesh.
    pub fn samples(&self, rule: &MeshRule, order: usize) -> &Matrix {
        self.samples[usize::from(rule.is_lean)][order].get_or_init(|| rule.sample(self.basis.t(), order))
    }

    pub fn size(&self) -> usize {
        self.basis.columns()
    }
}

/// Orthonormal continuous functions on some elements that vanish at `pinned`, as rows of Legendre coefficients.
///
/// They are built element by element, so that the coefficients on a thin element are right to their own last
/// digits. One factorisation of all the conditions would leave jumps of ε/√h there.
fn continuous(mesh: &Mesh, elements: Range<usize>, periodic: bool, pinned: &[f64]) -> (Matrix, Pins) {
    let (size, offsets, breakpoints) = (mesh.size(), mesh.offsets(), mesh.breakpoints());
    let mut functions: Vec<Vec<f64>> = Vec::new();
    // The function of least norm that is 1 at one breakpoint and 0 at the others. It is orthogonal to the bubbles.
    let mut hats = vec![vec![0.0; size]; elements.len() + usize::from(!periodic)];
    for (k, index) in elements.clone().enumerate() {
        let place = offsets[index]..offsets[index + 1];
        let ends = [-1.0, 1.0].map(|end| mesh.basis(index, &[end], 0).into_data());
        let (bubbles, halves) = constrained(Matrix::identity(place.len()).view(), &ends);
        for bubble in bubbles.t().to_matrix().data().chunks(place.len()) {
            let mut function = vec![0.0; size];
            function[place.clone()].copy_from_slice(bubble);
            functions.push(function);
        }
        for end in 0..2 {
            let count = hats.len();
            add_scaled(&mut hats[(k + end) % count][place.clone()], 1.0, halves.row(end));
        }
    }

    let hats = breakpoints[elements.start..].iter().copied().zip(hats);
    let (mut pins, free): (Pins, Pins) = hats.partition(|(position, _)| pinned.contains(position));
    let first_hat = functions.len();
    let remove_overlap = |function: &mut Vec<f64>, others: &[Vec<f64>]| {
        for other in others {
            let overlap = dot(function, other);
            add_scaled(function, -overlap, other);
        }
    };
    for (_, mut hat) in free {
        remove_overlap(&mut hat, &functions[first_hat..]);
        let length = norm(&hat);
        scale(&mut hat, 1.0 / length);
        functions.push(hat);
    }
    pins.iter_mut().for_each(|(_, hat)| remove_overlap(hat, &functions[first_hat..]));
    (Matrix::new(functions.len(), size, functions.concat()), pins)
}

#[test]
fn low_modes_keep_their_digits_on_a_graded_mesh() {
    for (levels, stiffest) in [(12, 1e18), (24, 1e34)] {
        let ends: Vec<f64> =
            [0.0].into_iter().chain((0..levels).rev().map(|level| 0.2f64.powi(level))).collect();
        let space = Space::between(&Mesh::uniform(&ends, 14), 0.0, 1.0);
        assert!(space.stiffness[space.size() - 1] > stiffest);
        assert!(
            (space.stiffness[0] / std::f64::consts::PI.powi(2) - 1.0).abs() < 1e-12,
            "{}",
            space.stiffness[0]
        );
    }
}
