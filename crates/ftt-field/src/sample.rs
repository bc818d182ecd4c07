//! Random points.

use quad::{Cuboid, Domain, Interval};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::axis::normal;

fn draw(side: Interval, rng: &mut ChaCha8Rng) -> f64 {
    if side.is_normal() { normal::draw(rng).clamp(side.lower(), side.upper()) } else { side.at(rng.random()) }
}

/// Points of a domain that follow its sides' densities, as `[point][axis]`.
pub fn sample_points(domain: &Domain, count: usize, rng: &mut ChaCha8Rng) -> Vec<f64> {
    let shares = domain.cell_shares();
    let mut points = Vec::with_capacity(count * domain.dimension());
    for _ in 0..count {
        let cell: &Cuboid = &domain.cells()[if domain.is_box() { 0 } else { weighted_choice(&shares, rng) }];
        points.extend(cell.sides().iter().map(|side| draw(*side, rng)));
    }
    points
}

/// An index, drawn in proportion to its weight.
#[doc(hidden)]
pub fn weighted_choice(weights: &[f64], rng: &mut ChaCha8Rng) -> usize {
    let mut left = rng.random::<f64>() * weights.iter().sum::<f64>();
    let reached = |weight: &f64| {
        left -= weight;
        left < 0.0
    };
    weights.iter().position(reached).unwrap_or(0)
}
