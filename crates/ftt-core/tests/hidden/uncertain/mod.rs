//! Problems with uncertain parameters, whose data do not say how the solution depends on them.

mod fields;
mod in_time;
mod parameters;
mod rods;

use crate::draw::Draw;
use crate::in_time::{Kind, case};
use crate::verdicts;

const QUICK_DRAWS: u64 = 12;
const STREAM: u64 = 5;

const KINDS: &[Kind] = &[
    ("layered-wall", 4, rods::layered_wall),
    ("fin", 3, rods::fin),
    ("endless-fin", 1, rods::endless_fin),
    ("exponential-field", 3, fields::exponential),
    ("affine-field", 3, fields::affine),
    ("cooling", 4, in_time::cooling),
    ("carried-wave", 2, in_time::carried_wave),
];

#[test]
fn verdicts_are_true() {
    verdicts::check(|seed, run| case(KINDS, Draw::on_stream(seed, STREAM), run), QUICK_DRAWS);
}
