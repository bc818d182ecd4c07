//! The paper's quadrature on one axis: its points, and each atom of a form as a weighted sum over them.

use std::ops::Range;

use ftt_field::axis::Quadrature;
use ftt_field::expansion::local;
use ftt_field::field::Program;
use ftt_field::separate::{Landmarks, Place, Site};
use ftt_field::{Field, Result, require};
use quad::Interval;

use super::{Fttnn, Resolution};
use crate::problem::Problem;

/// Breakpoints closer than this share of the axis differ only by rounding.
const SAME_BREAKPOINT: f64 = 1e-13;

/// Weights for a run of points.
#[derive(PartialEq)]
pub struct Rule {
    pub first: usize,
    pub weights: Vec<f64>,
}

/// `Σ_q weights[q] · G^(orders[0])(first + q) ⊗ G^(orders[1])(test_first + q)`. A linear form has no second factor.
pub struct Atom {
    /// Among the axis's rules.
    pub rule: usize,
    pub orders: [usize; 2],
    /// The rule's first point, unless the atom joins the two ends.
    pub test_first: usize,
    /// Its index among the site's atoms, and that of one with trial and test exchanged, whose work it shares.
    pub index: usize,
    pub mirror: Option<usize>,
}

/// One axis of a form.
pub struct SampledForm {
    pub atoms: Vec<Atom>,
    pub is_quadratic: bool,
}

pub struct Stations {
    axis: usize,
    pub side: Interval,
    /// Inside, then along the faces if they have a rule of their own, then the box edges.
    pub points: Quadrature,
    pub inside: Range<usize>,
    along_faces: Range<usize>,
    pub edges: Range<usize>,
    /// No two are equal.
    pub rules: Vec<Rule>,
}

impl Stations {
    /// The subintervals break at the boxes' edges, and where one of `functions` jumps.
    pub fn new(settings: &Fttnn, problem: &Problem, axis: usize, functions: &[Field]) -> Self {
        let side = problem.domain().sides()[axis];
        let edges = problem.domain().edges(axis);
        let breaks = if functions.iter().any(|function| function.may_jump_along(0)) {
            Landmarks::find(functions, side).breaks
        } else {
            Vec::new()
        };
        let mut points = Quadrature::default();
        let mut push = |rule: Resolution| {
            let mut ends = [&side.breakpoints(rule.subintervals.max(1))[..], &edges, &breaks].concat();
            ends.sort_by(f64::total_cmp);
            ends.dedup_by(|next, kept| *next - *kept < SAME_BREAKPOINT * side.length());
            let start = points.nodes.len();
            points.push(&ends, rule.points, side.length());
            start..points.nodes.len()
        };
        let inside = push(settings.quadrature);
        let along_faces = settings.boundary_quadrature.map_or(inside.clone(), &mut push);
        let at_edges = points.nodes.len()..points.nodes.len() + edges.len();
        points.weights.extend(edges.iter().map(|_| 1.0 / side.length()));
        points.nodes.extend(edges);
        Self { axis, side, points, inside, along_faces, edges: at_edges, rules: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.points.nodes.len()
    }

    /// Some of the points, as a network sees them.
    pub fn inputs(&self, points: Range<usize>) -> Vec<f64> {
        self.points.nodes[points].iter().map(|&x| local(self.side, x)).collect()
    }

    pub fn is_at_edge(&self, atom: &Atom) -> bool {
        self.edges.contains(&self.rules[atom.rule].first)
    }

    /// The atoms of a form's `site`. Their rules are added to the axis's.
    pub fn sample(&mut self, site: &Site, on_boundary: bool, is_quadratic: bool) -> Result<SampledForm> {
        let Quadrature { nodes, weights } = &self.points;
        let along = if on_boundary { &self.along_faces } else { &self.inside };
        let edge =
            |bits: u64| self.edges.clone().find(|&q| nodes[q].to_bits() == bits).unwrap_or(self.edges.start);
        let values = Program::new(&site.functions()).run(nodes, 1);
        let mut atoms: Vec<Atom> = Vec::new();
        for (index, atom) in site.atoms.iter().enumerate() {
            let (range, test_first) = match atom.action.place {
                Place::At(bits) => (edge(bits)..edge(bits) + 1, edge(bits)),
                Place::Across => (self.edges.start..self.edges.start + 1, self.edges.end - 1),
                _ => (along.clone(), along.start),
            };
            let first = range.start;
            let rule = Rule { first, weights: range.map(|q| weights[q] * values[(index, q)]).collect() };
            require!(
                rule.weights.iter().all(|weight| weight.is_finite()),
                "`{:?}` is not finite in part of the domain",
                atom.function.substitute(&|_| ftt_field::x(self.axis))
            );
            let rule = self.rules.iter().position(|known| *known == rule).unwrap_or_else(|| {
                self.rules.push(rule);
                self.rules.len() - 1
            });
            let orders = [atom.action.trial, atom.action.test].map(usize::from);
            let mirrors = |other: &&mut Atom| {
                is_quadratic
                    && other.mirror.is_none()
                    && other.rule == rule
                    && other.orders == [orders[1], orders[0]]
                    && [other.test_first, test_first] == [first; 2]
            };
            match atoms.iter_mut().find(mirrors) {
                Some(other) => other.mirror = Some(index),
                None => atoms.push(Atom { rule, orders, test_first, index, mirror: None }),
            }
        }
        Ok(SampledForm { atoms, is_quadratic })
    }
}
