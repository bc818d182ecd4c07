//! Problems on half-lines and whole lines, whose data do not say how far the solution reaches.

mod densities;
mod frame;
mod sources;
mod spreading;
mod states;
mod wells;

pub use frame::{Extent, Frame};

use crate::draw::Draw;
use crate::in_time::{Kind, case};
use crate::verdicts;

const QUICK_DRAWS: u64 = 12;
const STREAM: u64 = 4;

const KINDS: &[Kind] = &[
    ("bound-states", 9, states::bound),
    ("too-many-states", 2, states::too_many),
    ("plume", 2, sources::plume),
    ("screened-charge", 3, sources::screened_charge),
    ("half-strip", 2, sources::half_strip),
    ("exterior", 2, sources::exterior),
    ("steady-density", 4, densities::independent),
    ("ring", 1, densities::ring),
    ("spreading", 5, spreading::packet),
    ("heated-ground", 1, spreading::heated_ground),
];

#[test]
fn verdicts_are_true() {
    verdicts::check(|seed, run| case(KINDS, Draw::on_stream(seed, STREAM), run), QUICK_DRAWS);
}
