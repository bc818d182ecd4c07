//! Notices a run that is not worth following to its end on this level.
//!
//! Where a drift far outruns the diffusion, Galerkin's method on too few polynomials can have a mode that grows, though
//! the equation has none. And a jump that no shortening cures would keep the slabs at their shortest for ever.

use ftt_dense::norm;
use ftt_field::axis::Mesh;
use ftt_train::{Reduced, Wide};

/// The solution is looked at each time that it has grown by this factor,
const GROWTH: f64 = 10.0;

/// and has run away if so many looks in a row find it unresolved:
const STRIKES: usize = 3;

/// with this share of it in the top third of some axis's polynomials.
const UNRESOLVED: f64 = 0.03;

/// A singular time takes a few slabs that are too short to divide and still fail. So many in a row are no such thing.
const MOST_FORCED: usize = 100;

pub struct Runaway {
    /// At the last look.
    size: Wide,
    strikes: usize,
    forced: usize,
}

impl Runaway {
    pub fn new(start: &Reduced) -> Self {
        Self { size: start.train.rounded_norm(), strikes: 0, forced: 0 }
    }

    /// `meshes` are those of the axes. Roughness counts by `weight`, since it is natural soon after rough data.
    pub fn watch(&mut self, solution: &Reduced, meshes: &[&Mesh], weight: f64) {
        let size = solution.train.rounded_norm();
        if size.share_of(self.size) > GROWTH {
            self.strikes =
                if weight * roughness(solution, meshes) > UNRESOLVED { self.strikes + 1 } else { 0 };
            self.size = size;
        }
    }

    /// Whether the last slab was taken although it failed.
    pub fn count(&mut self, was_forced: bool) {
        self.forced = if was_forced { self.forced + 1 } else { 0 };
    }

    pub fn has_happened(&self) -> bool {
        self.strikes >= STRIKES || self.forced >= MOST_FORCED
    }
}

/// The largest share of a solution that is in the top third of an axis's polynomials. `meshes` are those of some first axes.
pub fn roughness(solution: &Reduced, meshes: &[&Mesh]) -> f64 {
    let rows = solution.feature_rows().skip(solution.train.cores.len() - meshes.len());
    let tops = rows.zip(meshes.iter().rev()).map(|(rows, mesh)| {
        let elements = mesh.elements.iter().zip(mesh.offsets());
        let top = elements
            .flat_map(|(element, offset)| offset + 2 * element.degree / 3 + 1..=offset + element.degree);
        top.map(|feature| norm(rows.row(feature))).fold(0.0, f64::hypot)
    });
    tops.fold(0.0, f64::max)
}
