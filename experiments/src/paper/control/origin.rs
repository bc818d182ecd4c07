//! What the benchmarks share: data that depend on the distance from the origin, and the value there as the answer.

use ftt_core::{Axes, Error, Field, Operator, Outputs, Problem, Time, x};

pub fn squared_radius(d: usize) -> Field {
    Field::sum((0..d).map(|i| x(i).pow(2.0)))
}

/// On all of space, with the value at the origin as its output.
pub fn near_origin(d: usize, operator: Operator, source: Field, time: Time) -> Result<Problem, Error> {
    let (origin, mut outputs) = (vec![0.0; d], Outputs::new(d));
    let u = outputs.unknown();
    let value = outputs.at(u, &origin);
    outputs.add("origin", value)?;
    let space = Axes::new(&vec![[f64::NEG_INFINITY, f64::INFINITY]; d])?;
    space.in_time(operator, source, time)?.near(&origin)?.with_outputs(outputs)
}
