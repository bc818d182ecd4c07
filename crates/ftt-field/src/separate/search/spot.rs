//! What a search finds.

use quad::Interval;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::field::{Elementary, Field, Kind, Program};

/// Spots within this share of every side are one. A climb is about this exact.
const SAME_SPOT: f64 = 1e-6;

/// Bounds the work of those who look at every spot.
/// A look costs the formula's operations, and about `AXIS_COST` for each axis of a train.
const MOST_SPOTS: (usize, usize) = (32, 1000);
const OPERATIONS: usize = 2_000_000;
const AXIS_COST: usize = 200;

/// A point at which a formula may do something sudden.
#[derive(Clone, Debug)]
pub struct Spot {
    pub point: Vec<f64>,
    /// The part of the formula that is greatest here.
    pub shape: Field,
    /// That part is steep enough to make something narrow.
    pub is_sharp: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Search {
    pub spots: Vec<Spot>,
    /// There are more sharp spots than were found.
    pub is_partial: bool,
}

impl Search {
    /// Every search's first spot comes before any second, and sharp spots before the others.
    pub(super) fn merged(searches: Vec<Search>, field: &Field, sides: &[Interval]) -> Self {
        let mut is_partial = searches.iter().any(|search| search.is_partial);
        let mut ranked: Vec<_> =
            searches.into_iter().flat_map(|search| search.spots.into_iter().enumerate()).collect();
        ranked.sort_by_key(|(rank, spot)| (!spot.is_sharp, *rank));
        let program = Program::new(std::slice::from_ref(field));
        let most =
            (OPERATIONS / (program.cost() + AXIS_COST * sides.len())).clamp(MOST_SPOTS.0, MOST_SPOTS.1);
        is_partial |= ranked.get(most).is_some_and(|(_, spot)| spot.is_sharp);
        ranked.truncate(most);
        let points: Vec<f64> = ranked.iter().flat_map(|(_, spot)| spot.point.iter().copied()).collect();
        let mut spots: Vec<Spot> = Vec::new();
        for ((_, spot), value) in ranked.into_iter().zip(program.run(&points, sides.len()).into_data()) {
            let is_same = |other: &Spot| {
                (0..sides.len())
                    .all(|k| (spot.point[k] - other.point[k]).abs() < SAME_SPOT * sides[k].length())
            };
            if value.is_finite() && !spots.iter().any(is_same) {
                spots.push(spot);
            }
        }
        Self { spots, is_partial }
    }
}

/// Uniform, or denser toward the faces, where polynomials err most.
pub fn random_point(sides: &[Interval], toward_faces: bool, rng: &mut ChaCha8Rng) -> Vec<f64> {
    let bend = |t: f64| if toward_faces { toward_ends(t) } else { t };
    sides.iter().map(|side| side.at(bend(rng.random()))).collect()
}

/// Makes a uniform number in [0, 1] denser toward both ends.
pub fn toward_ends(t: f64) -> f64 {
    t * t * (3.0 - 2.0 * t)
}

/// `ln |field|`, with products and exponentials undone, so that it has a slope where the field underflows.
pub fn log_size(field: &Field) -> Field {
    let (scale, bare) = field.split_scale();
    let of_bare = match bare.kind() {
        Kind::Call(Elementary::Exp, argument) => argument.clone(),
        Kind::Product(factors) => Field::linear(0.0, factors.iter().map(|(base, n)| (log_size(base), *n))),
        _ => bare.abs().ln(),
    };
    of_bare + scale.abs().ln()
}
