//! Where a PINN measures its residual.
//!
//! The boundary factor `Π b(t_i)` is small in most of a box of many dimensions, so there the network hardly
//! acts, and a few uniform points would make up the whole gradient. Points are drawn in proportion to the
//! factor instead, and weighted so that the loss is still the plain integral.

use ftt_core::Problem;
use ftt_core::training::sample_points;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

/// This share of the points stays uniform, which bounds the weights.
const UNIFORM_SHARE: f64 = 0.2;

/// A rule for the mean over a domain.
pub struct Collocation {
    /// `[point][axis]`
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Collocation {
    pub fn draw(problem: &Problem, count: usize, rng: &mut ChaCha8Rng) -> Self {
        let (domain, dimension) = (problem.domain(), problem.dimension());
        let vanishing: Vec<_> = (0..dimension).map(|axis| problem.vanishing_ends(axis)).collect();
        let mut points = sample_points(domain, count, rng);
        let weight = |point: &mut [f64]| {
            let (is_uniform, mut density) = (rng.random::<f64>() < UNIFORM_SHARE, 1.0);
            for ((x, side), &ends) in point.iter_mut().zip(domain.sides()).zip(&vanishing) {
                let mut s = (*x - side.lower()) / side.length();
                if !is_uniform && ends != [false; 2] {
                    s = tapered(ends, [s, rng.random(), rng.random()]);
                    *x = side.at(s);
                }
                density *= tapered_density(ends, s);
            }
            1.0 / (count as f64 * (UNIFORM_SHARE + (1.0 - UNIFORM_SHARE) * density))
        };
        let weights = points.chunks_mut(dimension).map(weight).collect();
        Self { points, weights }
    }
}

/// On [0, 1]: the boundary factor of these ends, over its mean.
fn tapered_density(vanishing: [bool; 2], s: f64) -> f64 {
    match vanishing {
        [true, true] => 6.0 * s * (1.0 - s),
        [true, false] => 2.0 * s,
        [false, true] => 2.0 * (1.0 - s),
        [false, false] => 1.0,
    }
}

/// Those are the densities of uniform numbers' median, maximum and minimum.
fn tapered(vanishing: [bool; 2], [a, b, c]: [f64; 3]) -> f64 {
    match vanishing {
        [true, true] => c.clamp(a.min(b), a.max(b)),
        [true, false] => a.max(b),
        [false, true] => a.min(b),
        [false, false] => a,
    }
}

#[cfg(test)]
mod tests {
    use ftt_core::{Condition, Domain, Side, laplace, unknown};
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_weights_undo_every_taper() {
        let domain = Domain::cuboid(&[[0.0, 1.0], [-1.0, 2.0], [1.0, 3.0], [0.0, 2.0]]).unwrap();
        let mut problem = Problem::new(domain, -laplace(&unknown(4)), 1.0).unwrap();
        for (axis, side) in [(1, Side::Lower), (2, Side::Upper), (3, Side::Lower), (3, Side::Upper)] {
            problem = problem.face(axis, side, Condition::neumann(0.0)).unwrap();
        }
        let rule = Collocation::draw(&problem, 400_000, &mut ChaCha8Rng::seed_from_u64(0));
        for (axis, mean_square) in [1.0 / 3.0, 1.0, 13.0 / 3.0, 4.0 / 3.0].into_iter().enumerate() {
            let squares: Vec<f64> = rule.points.chunks(4).map(|point| point[axis].powi(2)).collect();
            let weighted = ftt_dense::dot(&squares, &rule.weights) / mean_square;
            let plain = squares.iter().sum::<f64>() / 400_000.0 / mean_square;
            assert!(
                (weighted - 1.0).abs() < 0.01 && (axis == 3 || (plain - 1.0).abs() > 0.05),
                "axis {axis}"
            );
        }
    }
}
