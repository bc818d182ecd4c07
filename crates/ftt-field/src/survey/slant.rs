//! Bumps that lie across the axes.

use ftt_dense::{Matrix, symmetric_eigen};

use crate::separate::{Extent, Spot};

/// The step of the finite differences, as a share of the half-width.
const STEP: f64 = 0.25;

/// The slant of a bump is measured on up to this many axes, and may stretch it by the root of this inverse.
const MOST_SLANTED_AXES: usize = 64;
const FLATTEST: f64 = 1e-12;

/// How many times wider than its lines along the axes a slanted bump is. For a Gaussian whose inverse covariance
/// `C` is scaled to a diagonal of ones, that is the root of the diagonal of `C⁻¹`.
pub fn stretches(spot: &Spot, widths: &[f64]) -> Vec<f64> {
    let mut stretches = vec![1.0; widths.len()];
    let axes = spot.shape.axes();
    if !(2..=MOST_SLANTED_AXES).contains(&axes.len()) {
        return stretches;
    }
    let mut stencil = Vec::new();
    for (&i, &j) in axes.iter().flat_map(|i| axes.iter().map(move |j| (i, j))) {
        for (way_i, way_j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let first = Extent::moved(&spot.point, 2 * i + way_i, STEP * widths[i]);
            stencil.extend(Extent::moved(&first, 2 * j + way_j, STEP * widths[j]));
        }
    }
    let heights = spot.shape.values(&stencil, widths.len());
    let bend = |i: usize, j: usize| {
        let corners = &heights[4 * (i * axes.len() + j)..];
        (corners[1] - corners[0]) + (corners[2] - corners[3])
    };
    let bent: Vec<usize> = (0..axes.len()).filter(|&i| bend(i, i) > 0.0).collect();
    let scaled = Matrix::from_fn(bent.len(), bent.len(), |a, b| {
        bend(bent[a], bent[b]) / (bend(bent[a], bent[a]).sqrt() * bend(bent[b], bent[b]).sqrt())
    });
    if bent.len() > 1 && scaled.data().iter().all(|entry| entry.is_finite()) {
        let (values, vectors) = symmetric_eigen(scaled.symmetric_part().view());
        for (row, &i) in bent.iter().enumerate() {
            let parts = vectors
                .row(row)
                .iter()
                .zip(&values)
                .map(|(entry, value)| entry * entry / value.max(FLATTEST));
            stretches[axes[i]] = parts.sum::<f64>().sqrt().max(1.0);
        }
    }
    stretches
}
