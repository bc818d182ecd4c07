//! The laws that draws give their parameters, and quadrature under them.

use std::f64::consts::TAU;

use ftt_core::Law;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::reference::Rule;

/// A normal law has 2e-21 of its weight beyond so many deviations.
const DEVIATIONS: f64 = 9.5;
/// A normal parameter that must be positive has its mean at least so many deviations above zero, so that no law is cut.
const DEVIATIONS_ABOVE_ZERO: f64 = 12.0;
/// A rule under a law has so many times the nodes of a cell. At ten, it holds the square of a polynomial of degree 29.
const UNIFORM_NODES: usize = 3;
const NORMAL_NODES: usize = 5;

/// The value at `place`, which runs from −1 to 1 over all that the law can give.
pub fn value(law: Law, place: f64) -> f64 {
    match law {
        Law::Uniform { lower, upper } => lower.midpoint(upper) + place * (upper - lower) / 2.0,
        Law::Normal { mean, deviation } => mean + deviation * DEVIATIONS * place,
        Law::Lognormal { mean, deviation } => (mean + deviation * DEVIATIONS * place).exp(),
        _ => unreachable!("no draw has another law"),
    }
}

/// Gauss's rule for a uniform law. Under a bell the trapezoid rule converges as fast, and stays inside the cut.
pub fn rule(law: Law, nodes_in_cell: usize) -> Rule {
    if let Law::Uniform { .. } = law {
        let Rule(nodes) = Rule::gauss(UNIFORM_NODES * nodes_in_cell);
        return Rule(nodes.iter().map(|&(place, weight)| (value(law, place), weight / 2.0)).collect());
    }
    let count = NORMAL_NODES * nodes_in_cell;
    let step = 2.0 / count as f64;
    let node = |index: usize| {
        let place = (index as f64 + 0.5) * step - 1.0;
        (value(law, place), step * DEVIATIONS * (-(DEVIATIONS * place).powi(2) / 2.0).exp() / TAU.sqrt())
    };
    Rule((0..count).map(node).collect())
}

/// Of a quantity such as a conductivity, whose median is `size`. The widest spans a factor of nine.
pub fn positive(size: f64, rng: &mut ChaCha8Rng) -> Law {
    let spread = rng.random_range(0.1..1.0);
    match rng.random_range(0..5) {
        0 | 1 => Law::Uniform { lower: size * (1.0 - 0.8 * spread), upper: size * (1.0 + 0.8 * spread) },
        2 | 3 => Law::Lognormal { mean: size.ln(), deviation: 0.5 * spread },
        _ => Law::Normal { mean: size, deviation: size * spread / DEVIATIONS_ABOVE_ZERO },
    }
}

/// Of a load or of data, which may take either sign, and are about `size`.
pub fn of_any_sign(size: f64, rng: &mut ChaCha8Rng) -> Law {
    let mean = if rng.random_bool(0.3) { 0.0 } else { size };
    let deviation = size * rng.random_range(0.05..1.0);
    match rng.random_range(0..5) {
        0 | 1 => Law::Uniform { lower: mean - deviation, upper: mean + deviation },
        2 | 3 => Law::Normal { mean, deviation },
        _ => positive(size, rng),
    }
}

/// Of a term of a random field.
pub const STANDARD: [Law; 2] =
    [Law::Uniform { lower: -1.0, upper: 1.0 }, Law::Normal { mean: 0.0, deviation: 1.0 }];
