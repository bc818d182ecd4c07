//! The witness's meshes: a level's own, graded steeply toward every face and break.
//!
//! A layer far thinner than the gaps between an element's nodes barely moves its polynomials, at any degree that
//! the levels try. One thin element inside it does.

use ftt_field::axis::{Element, Mesh, Role};
use quad::Side;

use super::grading::{graded, levels_down_to};
use crate::discrete::{Family, Setup, SharpPoint};

/// Each thin element is this share of the one before. It need only notice a layer, not resolve it.
const RATIO: f64 = 1.0 / 25.0;

/// An element of degree `p` sees features at its ends down to about this over `p²` of its length,
const END_RESOLUTION: f64 = 2.0;

/// and no thin element takes more than this share of it.
const WIDEST: f64 = 0.1;

/// The thin elements at an ordinary face or break;
const PLAIN_LAYERS: usize = 1;

/// at one of an operator whose sweeps have had trouble, so that its fibres may not show every layer;
const WARY_LAYERS: usize = 2;

/// and where a solution can be singular with any small exponent: where the diffusion vanishes, or breaks cross.
const SINGULAR_LAYERS: usize = 4;

/// Any element sees a layer of this many times less than its length.
const SEEN_LAYER: f64 = 10.0;

/// A known layer is followed down to this share of its width, with at most [`MOST_LAYERS`] elements.
const INSIDE_LAYER: f64 = 0.5;
const MOST_LAYERS: usize = 9;

/// A cubic notices a layer within the whole [`RATIO`] of its element.
const LEAST_DEGREE: usize = 3;

/// Where grading has reached its limit, the elements within this many times the smallest are merged instead.
/// What that changes is more than what is left, for any exponent above 0.05.
const CUT_BACK: f64 = 1e6;

/// Data that need this many times the mesh's polynomials, for all their digits, have a feature that it cannot see.
const UNSEEN_DATA: f64 = 3.0;

/// Their own breakpoints then join the mesh, if it stays below this size.
const AFFORDABLE: usize = 500;

/// The data's elements below this share of the axis are the grading at a singular point, which is sharp anyway.
const DATA_SLIVER: f64 = 1e-7;

/// A breakpoint within this share of an element of one of its ends adds nothing.
const NEAR_END: f64 = 0.02;

/// What the whole problem says of where singularities can be.
#[derive(Clone, Copy)]
pub struct Risks {
    /// A coupled operator has breaks along two axes or more.
    pub breaks_cross: bool,
    pub is_wary: bool,
    /// The coefficients are constant and the boundary data zero, so the edges of the domain's boxes have only the
    /// singularities that the meshes are graded for by rule.
    pub edges_are_graded: bool,
}

impl Risks {
    pub fn new(setup: &Setup, is_wary: bool) -> Self {
        let (families, forms) = (&setup.families, &setup.forms);
        let has_break = |&&family: &&usize| {
            let Family { sharp_points, edges, .. } = &families.all[family];
            sharp_points.iter().any(|point| !edges.contains(&point.position))
        };
        let has_corners = families.all.iter().any(|family| !family.inner_edges().is_empty());
        Self {
            breaks_cross: forms.diffusivities.is_some()
                && families.of_axis.iter().filter(has_break).count() > 1,
            is_wary,
            edges_are_graded: has_corners && forms.has_constant_coefficients() && forms.lift.is_none(),
        }
    }
}

/// The thin elements at one sharp point.
#[derive(Clone)]
pub struct Grading {
    pub point: SharpPoint,
    /// Their far ends, widest first.
    pub cuts: Vec<f64>,
}

pub struct ProbeMesh<'a> {
    family: &'a Family,
    /// The mesh to be checked.
    base: &'a Mesh,
    /// The error with which the probe's elements must hold that mesh's functions.
    accuracy: f64,
    pub gradings: Vec<Grading>,
    /// Points where the solution can be singular, and the mesh can be graded no further.
    exhausted: Vec<SharpPoint>,
}

impl<'a> ProbeMesh<'a> {
    pub fn new(family: &'a Family, base: &'a Mesh, risks: Risks, accuracy: f64) -> Self {
        let mut probe = Self { family, base, accuracy, gradings: Vec::new(), exhausted: Vec::new() };
        for (&element, end) in base.elements.iter().flat_map(|element| Side::BOTH.map(|end| (element, end))) {
            let Some(&point) = family.sharp_end(element, end) else { continue };
            let is_edge = family.edges.contains(&point.position);
            let may_be_singular = point.diffusion_vanishes || (risks.breaks_cross && !is_edge);
            let least = match (may_be_singular, risks.is_wary) {
                (true, _) => SINGULAR_LAYERS,
                _ if is_edge && risks.edges_are_graded && element.length() < SEEN_LAYER * point.layer => {
                    continue;
                }
                (false, true) => WARY_LAYERS,
                (false, false) => PLAIN_LAYERS,
            };
            let first = element.length() * (END_RESOLUTION / element.degree.pow(2) as f64).min(WIDEST);
            let widths = std::iter::successors(Some(first), |width| Some(width * RATIO)).take(MOST_LAYERS);
            let wanted = widths
                .enumerate()
                .take_while(|&(k, width)| k < least || width > RATIO * INSIDE_LAYER * point.layer);
            let widths = wanted.map(|(_, width)| width).filter(|&width| width > RATIO * point.finest);
            let cuts: Vec<f64> = widths.map(|width| point.position + point.side.normal() * width).collect();
            if may_be_singular && cuts.len() < 2 {
                probe.exhausted.push(point);
            } else if !cuts.is_empty() {
                probe.gradings.push(Grading { point, cuts });
            }
        }
        probe
    }

    /// Whether it has a wall whose value fades so slowly that no grading will do.
    pub fn is_hopeless(&self) -> bool {
        let mut borderline = self.family.sharp_points.iter().filter(|point| point.is_borderline);
        borderline.any(|point| self.family.axis.walls().any(|wall| wall == point.position))
    }

    pub fn is_exhausted(&self) -> bool {
        !self.exhausted.is_empty()
    }

    /// A mesh to go on solving on: graded as deeply as `depth` says for each of the gradings, but gently enough
    /// to resolve what is there.
    pub fn adopted(&self, depth: impl Fn(usize) -> Option<f64>) -> Mesh {
        if self.family.axis.role == Role::Parameter {
            return self.base.clone();
        }
        let regraded = |&element: &Element| {
            let levels = Side::BOTH.map(|end| {
                let is_here = |grading: &Grading| {
                    self.family.sharp_end(element, end).is_some_and(|point| {
                        point.position == grading.point.position && point.side == grading.point.side
                    })
                };
                self.gradings
                    .iter()
                    .position(is_here)
                    .and_then(&depth)
                    .map_or(0, |width| levels_down_to(element, width))
            });
            graded(self.family, element, levels)
        };
        let mesh = Mesh { elements: self.base.elements.iter().flat_map(regraded).collect() };
        let with_data = mesh.overlay(&Mesh::uniform(&self.with_data(&mesh), 0), usize::max);
        if with_data.size() <= AFFORDABLE { with_data } else { mesh }
    }

    /// The breakpoints of `mesh`, and the data's.
    fn with_data(&self, mesh: &Mesh) -> Vec<f64> {
        let density = |element: &Element| element.degree as f64 / element.length();
        let is_unseen = |element: &&Element| {
            let around = mesh.elements[mesh.locate((element.lower + element.upper) / 2.0)];
            density(element) > UNSEEN_DATA * density(&around)
                && element.length() > DATA_SLIVER * self.base.length()
        };
        let unseen = self.family.data.elements.iter().filter(is_unseen);
        let is_inside = |&end: &f64| mesh.elements[mesh.locate(end)].local(end).abs() < 1.0 - 2.0 * NEAR_END;
        let from_data = unseen.flat_map(|element| [element.lower, element.upper]).filter(is_inside);
        let mut breakpoints: Vec<f64> = mesh.breakpoints().into_iter().chain(from_data).collect();
        breakpoints.sort_by(f64::total_cmp);
        breakpoints.dedup();
        breakpoints
    }

    /// The mesh to probe on: with the thin elements and the data's breakpoints, and cut back where grading is exhausted.
    pub fn mesh(&self) -> Mesh {
        // Nothing diffuses along a parameter, so it has no layer, and its first mesh holds the data.
        if self.family.axis.role == Role::Parameter {
            return self.base.clone();
        }
        let thin = self.cut(self.gradings.iter().flat_map(|grading| grading.cuts.clone()).collect());
        let with_data = self.cut(self.with_data(&thin));
        let mut elements = if with_data.size() <= AFFORDABLE { with_data.elements } else { thin.elements };
        for point in &self.exhausted {
            let reach = (CUT_BACK * point.finest).min(WIDEST.powi(2) * self.base.length());
            elements.dedup_by(|next, before| {
                let distance = point.side.normal() * (next.lower - point.position);
                let is_sharp = self.family.sharp_points.iter().any(|other| other.position == next.lower);
                let merges = 0.0 < distance && distance < reach && !is_sharp;
                if merges {
                    before.upper = next.upper;
                    before.degree = before.degree.max(next.degree);
                }
                merges
            });
        }
        Mesh { elements }
    }

    /// The base mesh with more breakpoints, each piece with the least degree that still holds its functions.
    fn cut(&self, mut breakpoints: Vec<f64>) -> Mesh {
        breakpoints.extend(self.base.breakpoints());
        breakpoints.sort_by(f64::total_cmp);
        breakpoints.dedup();
        let mut mesh = Mesh::uniform(&breakpoints, 0);
        for piece in &mut mesh.elements {
            let whole = self.base.elements[self.base.locate(piece.lower)];
            piece.degree = self.degree_on_part(whole.degree, piece.length() / whole.length());
        }
        mesh
    }

    /// For a `share` of an element whose polynomials have converged at `degree`.
    fn degree_on_part(&self, degree: usize, share: f64) -> usize {
        // Such a function is about a wave of `degree` radians, whose Legendre terms on the part are these.
        let term = |last: &f64, k: usize| last * degree as f64 * share / (2.0 * k as f64);
        let terms = (1..=degree).scan(share.sqrt(), |last, k| {
            *last = term(last, k);
            Some(*last)
        });
        let for_wave = terms.take_while(|&term| term > self.accuracy).count();
        // Its highest polynomials crowd at the ends.
        let for_ends = (1.5 * degree as f64 * share.sqrt()).ceil() as usize + 1;
        for_wave.max(for_ends).min(degree).max(LEAST_DEGREE)
    }
}
