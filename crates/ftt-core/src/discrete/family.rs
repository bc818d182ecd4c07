use ftt_field::axis::{Axis, Element, Mesh};
use quad::Side;

use super::profile::{Profile, SharpPoint};

/// Away from a sharp point no element is split below this share of the axis, where its stiffness would swamp the others',
const FINEST_FOR_AXIS: f64 = 1e-8;

/// nor below this share of its coordinates, where its data would have too few digits.
const FINEST_FOR_PLACE: f64 = 1e-10;

/// Axes with the same interval, ends and data. They share a mesh and all that is built on it.
pub struct Family {
    pub axis: Axis,
    /// The ends where a box has `u = 0`.
    pub vanishing: [bool; 2],
    /// The edges of the domain's boxes, in order.
    pub edges: Vec<f64>,
    /// Resolves every atom to rounding, for quadrature.
    pub data: Mesh,
    pub first_mesh: Mesh,
    /// The coefficients, if they are so steep that spaces must be made for them.
    pub steep_profile: Option<Profile>,
    pub sharp_points: Vec<SharpPoint>,
}

impl Family {
    pub fn length(&self) -> f64 {
        self.axis.interval.length()
    }

    /// The edges that may be re-entrant corners.
    pub fn inner_edges(&self) -> &[f64] {
        &self.edges[1..self.edges.len() - 1]
    }

    /// The sharp point at one end of an element, seen from inside it.
    pub fn sharp_end(&self, element: Element, end: Side) -> Option<&SharpPoint> {
        let position = if end == Side::Lower { element.lower } else { element.upper };
        self.sharp_points.iter().find(|point| point.position == position && point.side != end)
    }

    /// Whether the arithmetic allows smaller elements in this one's place.
    pub fn can_divide(&self, element: Element) -> bool {
        let sharp = Side::BOTH
            .into_iter()
            .filter_map(|end| Some(self.sharp_end(element, end)?.finest))
            .reduce(f64::max);
        let reach = element.lower.abs().max(element.upper.abs());
        element.length() > sharp.unwrap_or((FINEST_FOR_PLACE * reach).max(FINEST_FOR_AXIS * self.length()))
    }
}
