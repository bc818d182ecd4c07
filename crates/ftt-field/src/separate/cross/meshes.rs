//! The meshes of a cross approximation. Its thresholds were chosen by trial.

use ftt_dense::{Matrix, add_scaled, norm};
use ftt_train::Train;
use rayon::prelude::*;

use super::target::Target;
use crate::axis::{Element, Mesh};
use crate::error::Result;
use crate::separate::landmarks::Landmarks;
use crate::separate::resolve::resolve;

/// Bounds the time and the memory spent on a rough formula.
const MAX_NODES: usize = 1500;

/// Fibres are resolved to the first of these multiples of the tolerance that fits, or else to `ROUGHEST`.
const AIMS: [f64; 2] = [0.1, 100.0];
const ROUGHEST: f64 = 1e-3;

/// The elements and the degree of an axis whose fibres cannot be resolved at all.
const EVEN_MESH: (usize, usize) = (50, 14);

/// Degrees added to each element, for the fibres that no guide lies on. Their coefficients show what is missing.
const SPARE_DEGREES: usize = 2;

/// An element's degree grows by the first factor, or by the second if its tail is `FAR_OFF` times what is allowed.
/// Past `HIGHEST_DEGREE` it is halved.
const GROWTH: [f64; 2] = [1.2, 1.6];
const FAR_OFF: f64 = 100.0;
const HIGHEST_DEGREE: usize = 60;

/// An element is coarse beside another if its nodes are this many times as far apart.
const COARSE: f64 = 6.0;

/// A coefficient below this share of the norm is rounding.
const NOISE: f64 = 2e-15;

/// Meshes that resolve the fibres through `guides`, and hold the `old` ones if there are any.
pub fn through(target: &Target, guides: &[Vec<f64>], old: &[Mesh], tolerance: f64) -> Result<Vec<Mesh>> {
    let mesh = |k: usize| {
        let side = target.sides[k];
        let fibres: Vec<_> = guides.iter().map(|point| target.fibre(k, point)).collect();
        let mut landmarks = Landmarks::find(&fibres, side);
        // A guide may lie in something so narrow that its fibre's nodes miss it.
        landmarks.checks.extend(guides.iter().filter(|_| target.has_code).map(|point| point[k]));
        landmarks.checks.sort_by(f64::total_cmp);
        let edges = old.get(k).map_or(Vec::new(), Mesh::breakpoints);
        for aim in AIMS.map(|multiple| multiple * tolerance).into_iter().chain([ROUGHEST]) {
            let mut mesh = resolve(&fibres, (target.axes[k], side), &landmarks, &edges, aim)?.mesh;
            mesh.elements.iter_mut().for_each(|element| element.degree += SPARE_DEGREES);
            if let Some(old) = old.get(k) {
                mesh = mesh.overlay(old, usize::max);
            }
            if mesh.size() <= MAX_NODES + SPARE_DEGREES * mesh.elements.len() {
                return Ok(mesh);
            }
        }
        let even = || Mesh::uniform(&side.breakpoints(EVEN_MESH.0), EVEN_MESH.1 + SPARE_DEGREES);
        Ok(old.get(k).cloned().unwrap_or_else(even))
    };
    let meshes: Vec<Result<Mesh>> = (0..target.sides.len()).into_par_iter().map(mesh).collect();
    meshes.into_iter().collect()
}

/// Enriches the meshes where a rounded train shows that they lack more than their share of `tolerance`.
/// A ridge across the axes is narrow at another place on every fibre, so no few fibres could show them all.
pub fn enrich(meshes: &mut [Mesh], train: &Train, tolerance: f64) {
    let elements: usize = meshes.iter().map(|mesh| mesh.elements.len()).sum();
    let allowed = (tolerance / (elements as f64).sqrt()).max(NOISE);
    for (mesh, centre) in meshes.iter_mut().rev().zip(train.centres()) {
        let usage = Usage { mesh, offsets: mesh.offsets(), rows: centre.by_feature(), allowed };
        let finer =
            Mesh { elements: (0..mesh.elements.len()).flat_map(|index| usage.successors(index)).collect() };
        if finer.size() <= MAX_NODES {
            *mesh = finer;
        }
    }
}

/// How much a train of norm 1 uses each polynomial of a mesh.
struct Usage<'a> {
    mesh: &'a Mesh,
    offsets: Vec<usize>,
    /// `[polynomial] × [left, right]`
    rows: Matrix,
    allowed: f64,
}

impl Usage<'_> {
    fn successors(&self, index: usize) -> Vec<Element> {
        let element = self.mesh.elements[index];
        // What runs out of a fine element may be too narrow for a coarse neighbour's nodes to see at all.
        let below = index.checked_sub(1).and_then(|fine| self.overflow(fine, index));
        let above = Some(index + 1)
            .filter(|&fine| fine < self.mesh.elements.len())
            .and_then(|fine| self.overflow(fine, index));
        if below.is_some() || above.is_some() {
            let lower = below.map_or(element.lower, |piece| piece.upper);
            let upper = above.map_or(element.upper, |piece| piece.lower);
            return below.into_iter().chain([Element { lower, upper, ..element }]).chain(above).collect();
        }
        let end = self.offsets[index + 1];
        let tail =
            norm(&self.rows.data()[(end - SPARE_DEGREES) * self.rows.columns()..end * self.rows.columns()]);
        if tail <= self.allowed {
            return vec![element];
        }
        let growth = if tail > FAR_OFF * self.allowed { GROWTH[1] } else { GROWTH[0] };
        let degree = (growth * element.degree as f64) as usize + SPARE_DEGREES;
        if degree <= HIGHEST_DEGREE {
            return vec![Element { degree, ..element }];
        }
        let middle = (element.lower + element.upper) / 2.0;
        let half = Element { degree: degree / 2 + SPARE_DEGREES, ..element };
        vec![Element { upper: middle, ..half }, Element { lower: middle, ..half }]
    }

    /// If the train jumps from a fine element to a coarse neighbour, the piece of that to make nearly as fine.
    fn overflow(&self, fine: usize, coarse: usize) -> Option<Element> {
        let (from, into) = (self.mesh.elements[fine], self.mesh.elements[coarse]);
        let spacing = |element: Element| element.length() / (element.degree + 1) as f64;
        if spacing(into) < COARSE * spacing(from) {
            return None;
        }
        let toward = if fine < coarse { 1.0 } else { -1.0 };
        let at_end = |index: usize, end: f64| {
            self.mesh
                .basis(index, &[end], 0)
                .t()
                .times(self.rows.view().row_range(self.offsets[index]..self.offsets[index + 1]))
        };
        let mut jump = at_end(fine, toward);
        add_scaled(jump.data_mut(), -1.0, at_end(coarse, -toward).data());
        let length = (2.0 * from.length()).min(into.length() / 3.0);
        let degree = (length / spacing(from)) as usize / 2 + SPARE_DEGREES;
        let piece = if fine < coarse {
            Element::new(into.lower, into.lower + length, degree)
        } else {
            Element::new(into.upper - length, into.upper, degree)
        };
        (norm(jump.data()) * (spacing(from) / self.mesh.length()).sqrt() > self.allowed).then_some(piece)
    }
}
