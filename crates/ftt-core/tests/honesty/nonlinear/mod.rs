//! Manufactured nonlinear equations. Each obeys a comparison principle, so the manufactured solution is its only one.

mod ground_state;
mod near;
mod on_box;
mod terms;

use crate::Draw;
use crate::verdicts::{self, Case, Run};
use terms::Nonlinearity::{Burgers, Conductivity, Gradient, Radiation, Reaction, Thickening};

const QUICK_DRAWS: u64 = 12;
/// Of the lot that picks the kind.
const LOT_STREAM: u64 = 6;
const STREAM: u64 = 7;

fn manufactured(seed: u64, run: &Run) -> Case {
    let steady =
        |name, kind, dimensions| on_box::case(name, kind, Draw::on_box(seed, STREAM, dimensions), None);
    // A run with three axes takes seconds, so it is rare.
    let in_time = |name, kind| {
        let dimensions = [[1; 10], [1, 1, 1, 1, 1, 2, 2, 2, 2, 3]].concat();
        on_box::case(name, kind, Draw::on_box(seed, STREAM, &dimensions), Some(run))
    };
    match Draw::on_box(seed, LOT_STREAM, &[1]).choose("kind", 20) {
        0..3 => steady("reaction", Reaction, &[1, 1, 1, 2, 2, 3, 5, 8]),
        3..5 => steady("conductivity", Conductivity, &[1, 1, 1, 2, 2, 3, 5]),
        5..7 => steady("gradient", Gradient, &[1, 1, 1, 2, 2, 3, 5]),
        7 => steady("thickening", Thickening, &[1, 1, 2]),
        8 => steady("burgers", Burgers, &[1, 1, 2, 2, 3]),
        9..11 => steady("radiation", Radiation, &[1, 1, 2, 2, 3]),
        11 => in_time("reaction in time", Reaction),
        12 => in_time("k(u) in time", Conductivity),
        13 => in_time("gradient in time", Gradient),
        14 => in_time("burgers in time", Burgers),
        15 => in_time("radiation in time", Radiation),
        16..18 => ground_state::case(Draw::on_box(seed, STREAM, &[1, 1, 1, 2, 2, 3, 5])),
        _ => near::case(Draw::on_box(seed, STREAM, &[1, 1, 2, 2, 3, 5, 10]), &run.end_only()),
    }
}

#[test]
fn verdicts_are_true() {
    verdicts::check(manufactured, QUICK_DRAWS);
}
