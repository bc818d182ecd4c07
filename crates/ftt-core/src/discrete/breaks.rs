//! Where one-axis functions jump or have kinks.

use ftt_field::Field;
use ftt_field::field::{Kind, Opaque, Program};
use ftt_field::separate::Landmarks;
use quad::Interval;

/// A sampled formula has a jump at one of its breakpoints if it changes there by this share of its size.
const JUMP: f64 = 1e-3;

pub fn is_sampled(function: &Field) -> bool {
    let is_table = |node: &Field| matches!(node.kind(), Kind::Opaque(_, Opaque::Table(_), _));
    Field::nodes(std::slice::from_ref(function), |_| true).iter().any(is_table)
}

/// The breaks of written formulas, and those of sampled ones at which they jump. The rest are only the
/// breakpoints of the mesh that they were sampled on.
pub fn true_breaks(
    functions: &[Field],
    landmarks: &Landmarks,
    interval: Interval,
) -> impl Iterator<Item = f64> {
    let (sampled, written): (Vec<&Field>, Vec<&Field>) =
        functions.iter().partition(|function| is_sampled(function));
    if sampled.is_empty() {
        return landmarks.breaks.clone().into_iter();
    }
    let mut breaks = Landmarks::find(&written.into_iter().cloned().collect::<Vec<_>>(), interval).breaks;
    let program = Program::new(&sampled.into_iter().cloned().collect::<Vec<_>>());
    let nudge = f64::EPSILON.sqrt() * interval.length();
    let jumps = |&position: &f64| {
        let values = program.run(&[position - nudge, position + nudge], 1);
        values
            .data()
            .chunks(2)
            .any(|pair| (pair[0] - pair[1]).abs() > JUMP * ftt_dense::max_abs(values.data()))
    };
    breaks.extend(landmarks.breaks.iter().copied().filter(jumps));
    breaks.into_iter()
}
