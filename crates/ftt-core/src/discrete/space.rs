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

/// Between local functions, an element of this share of the axis leaves a smooth function's energy some five digits.
const SLIVER: f64 = 1e-7;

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
    /// False only for a [`local`](Self::local) space.
    pub is_orthonormal: bool,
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

    /// The span of [`of_family`](Self::of_family) on a box, by functions that each live on one element or two. They are
    /// in an order that keeps their matrices in a band. They are not orthonormal, and have no stiffness.
    ///
    /// `None` if the usual functions are local already, or if rounding would swamp the smooth part of such matrices.
    pub fn local(family: &Family, mesh: &Mesh) -> Option<Self> {
        let has_sliver = mesh.elements.iter().any(|element| element.length() < SLIVER * mesh.length());
        if !family.axis.is_continuous() || family.steep_profile.is_some() || has_sliver {
            return None;
        }
        let (count, is_periodic) = (mesh.elements.len(), family.axis.is_periodic());
        let (bubbles, hats) = bubbles_and_hats(mesh, 0..count, is_periodic);
        // A place counts half elements from the lower end.
        let mut placed = Vec::new();
        for (index, (hat, position)) in hats.into_iter().zip(mesh.breakpoints()).enumerate() {
            placed.extend(family.axis.walls().all(|wall| wall != position).then_some((2 * index, hat)));
        }
        for (index, bubbles) in bubbles.into_iter().enumerate() {
            placed.extend(bubbles.into_iter().map(|bubble| (2 * index + 1, bubble)));
        }
        // A ring is folded flat, so that its two ends are neighbours.
        placed.sort_by_key(|&(place, _)| {
            (if is_periodic { place.min(2 * count - place) } else { place }, place)
        });
        let size = placed.len();
        let functions = Matrix::new(size, mesh.size(), placed.into_iter().flat_map(|pair| pair.1).collect());
        Some(Self { is_orthonormal: false, ..Self::of_rows(&functions, vec![0.0; size], None, Vec::new()) })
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
            is_orthonormal: true,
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

/// The Legendre coefficients of several functions.
type Functions = Vec<Vec<f64>>;

/// For each element, orthonormal *bubbles* that vanish at its ends; and for each breakpoint its *hat*, the function of
/// least norm that is 1 there and 0 at the others. The hats are orthogonal to the bubbles.
///
/// They are built element by element, so that the coefficients on a thin element are right to their own last
/// digits. One factorisation of all the conditions would leave jumps of ε/√h there.
fn bubbles_and_hats(mesh: &Mesh, elements: Range<usize>, periodic: bool) -> (Vec<Functions>, Functions) {
    let (size, offsets) = (mesh.size(), mesh.offsets());
    let mut all_bubbles = Vec::new();
    let mut hats = vec![vec![0.0; size]; elements.len() + usize::from(!periodic)];
    for (k, index) in elements.enumerate() {
        let place = offsets[index]..offsets[index + 1];
        let ends = [-1.0, 1.0].map(|end| mesh.basis(index, &[end], 0).into_data());
        let (bubbles, halves) = constrained(Matrix::identity(place.len()).view(), &ends);
        let padded = |bubble: &[f64]| {
            let mut function = vec![0.0; size];
            function[place.clone()].copy_from_slice(bubble);
            function
        };
        all_bubbles.push(bubbles.t().to_matrix().data().chunks(place.len()).map(padded).collect());
        for end in 0..2 {
            let count = hats.len();
            add_scaled(&mut hats[(k + end) % count][place.clone()], 1.0, halves.row(end));
        }
    }
    (all_bubbles, hats)
}

/// Orthonormal continuous functions on some elements that vanish at `pinned`, as rows of Legendre coefficients.
fn continuous(mesh: &Mesh, elements: Range<usize>, periodic: bool, pinned: &[f64]) -> (Matrix, Pins) {
    let (size, breakpoints) = (mesh.size(), mesh.breakpoints());
    let (bubbles, hats) = bubbles_and_hats(mesh, elements.clone(), periodic);
    let mut functions: Functions = bubbles.into_iter().flatten().collect();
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
