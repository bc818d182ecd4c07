use ftt_field::axis::{Axis, Mesh};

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
}

impl Family {
    pub fn length(&self) -> f64 {
        self.axis.interval.length()
    }

    /// The edges that may be re-entrant corners.
    pub fn inner_edges(&self) -> &[f64] {
        &self.edges[1..self.edges.len() - 1]
    }
}
