//! Where along each axis a function is, and the same function on a wider box.

use std::sync::Arc;

use ftt_dense::{Matrix, norm};
use ftt_train::Truncation;
use quad::{Interval, Side};

use super::{Expansion, Features};
use crate::axis::{Element, Mesh, Quadrature};

/// An outline has this many nodes for each polynomial, and [`LEAST_NODES`] on an element.
const NODES_PER_DEGREE: usize = 2;
const LEAST_NODES: usize = 24;

/// A function's root mean square over all the other axes, along one.
#[derive(Clone, Debug)]
pub struct Outline {
    /// Its nodes are in order.
    pub rule: Quadrature,
    /// At the nodes, relative to the root mean square over the whole box.
    pub heights: Vec<f64>,
}

impl Outline {
    /// From one end inward: each node, with the share of the function's norm that lies there or further out.
    pub fn tails(&self, side: Side) -> Vec<(f64, f64)> {
        let mut order = Vec::from_iter(0..self.heights.len());
        if side == Side::Upper {
            order.reverse();
        }
        let mut square = 0.0;
        let tail = |node: usize| {
            square += self.rule.weights[node] * self.heights[node].powi(2);
            (self.rule.nodes[node], square.sqrt())
        };
        order.into_iter().map(tail).collect()
    }

    /// The point beyond which a `share` of the norm lies. `None` if the function is zero.
    pub fn reach(&self, side: Side, share: f64) -> Option<f64> {
        self.tails(side).into_iter().find(|&(_, tail)| tail > share).map(|(node, _)| node)
    }
}

impl Expansion {
    /// One for each axis.
    pub fn outlines(&self) -> Vec<Outline> {
        let train = self.train.rounded(Truncation::to(0.0));
        let outline = |(centre, features): (ftt_train::Core, &Arc<Features>)| {
            let mesh = features.mesh();
            let rule =
                mesh.overlay(&mesh, |degree, _| (NODES_PER_DEGREE * degree).max(LEAST_NODES)).quadrature();
            let factor = ftt_dense::r_factor(centre.by_feature().t());
            let values = features.combined(&rule.nodes, factor.t());
            Outline { heights: (0..values.rows()).map(|node| norm(values.row(node))).collect(), rule }
        };
        let mut outlines: Vec<Outline> =
            train.centres().zip(self.features.iter().rev()).map(outline).collect();
        outlines.reverse();
        outlines
    }

    /// The same function on these `sides`, which cover its own, and zero in the rest.
    pub fn padded(&self, sides: &[Interval]) -> Self {
        let mut padded = self.clone().without_bases();
        for (axis, side) in sides.iter().enumerate() {
            let mesh = padded.features[axis].mesh();
            let padding = |lower: f64, upper: f64| (lower < upper).then_some(Element::new(lower, upper, 0));
            let (before, after) = (padding(side.lower(), mesh.lower()), padding(mesh.upper(), side.upper()));
            let wider =
                Mesh { elements: before.into_iter().chain(mesh.elements.clone()).chain(after).collect() }
                    .under(*side);
            let (first, scale) = (usize::from(before.is_some()), (mesh.mass() / wider.mass()).sqrt());
            let map =
                Matrix::from_fn(
                    wider.size(),
                    mesh.size(),
                    |new, old| if new == old + first { scale } else { 0.0 },
                );
            padded.train.cores[axis] = padded.train.cores[axis].mapped(map.view());
            padded.features[axis] = Arc::new(Features::Polynomial(wider));
        }
        Self::new(padded.features, padded.train)
    }
}
