//! How fast a problem's data vary. A sine network learns only the frequencies that it starts near.

use std::f64::consts::PI;

use ftt_field::field::Kind;
use ftt_field::{Field, x};
use quad::Interval;
use rustc_hash::FxHashMap;

use crate::problem::Problem;

const STEPS: usize = 2048;

/// For each axis, in a network's coordinates: the largest `‖c′‖ / ‖c − mean‖` among the one-axis factors `c`
/// of the coefficients, the source and the boundary data, and π at least.
pub fn data_frequencies(problem: &Problem) -> Vec<f64> {
    let sides = problem.domain().sides();
    let splits =
        |node: &Field| node.couples_axes() && matches!(node.kind(), Kind::Sum(..) | Kind::Product(_));
    let off_centre: Vec<f64> = sides.iter().map(|side| side.at(0.57)).collect();
    let (mut frequencies, mut known) = (vec![PI; sides.len()], FxHashMap::default());
    for node in Field::nodes(&problem.fields(), splits) {
        let is_polynomial = |(_, exponent): &(Field, f64)| *exponent > 0.0 && exponent.fract() == 0.0;
        match node.kind() {
            Kind::Sum(..) if splits(&node) => continue,
            Kind::Product(factors) if splits(&node) && factors.iter().all(is_polynomial) => continue,
            _ => {}
        }
        for axis in node.axes() {
            let line =
                if node.couples_axes() { node.fibre(axis, &off_centre) } else { node.substitute(&|_| x(0)) };
            let key = (line.key(), sides[axis].lower().to_bits(), sides[axis].upper().to_bits());
            let frequency = *known.entry(key).or_insert_with(|| frequency(&line, sides[axis]));
            frequencies[axis] = frequencies[axis].max(frequency);
        }
    }
    frequencies
}

fn frequency(line: &Field, interval: Interval) -> f64 {
    let midpoints: Vec<f64> = (0..STEPS).map(|k| interval.at((k as f64 + 0.5) / STEPS as f64)).collect();
    let values = line.values(&midpoints, 1);
    let mean = values.iter().sum::<f64>() / STEPS as f64;
    let slopes: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]) * STEPS as f64 / 2.0).collect();
    let frequency = ftt_dense::norm(&slopes)
        / ftt_dense::norm(&values.iter().map(|value| value - mean).collect::<Vec<_>>());
    if frequency.is_finite() { frequency } else { 0.0 }
}
