//! Nonlinear equations whose layers and fronts come from the equation, and not from its data.
//!
//! Each has one solution, or one that the manual defines: that which grows from zero with the data, that beside the
//! guess, or the ground state.

mod evolving;
mod ground_states;
mod near;
mod steady;

use crate::draw::{Axis, Draw};
use crate::factors::{along, cells};
use crate::formula::{Formula, slope};
use crate::in_time::{Kind, case};
use crate::statement::Term;
use crate::verdicts::{self, Factor, Snapshot};

const QUICK_DRAWS: u64 = 12;
const STREAM: u64 = 6;

const KINDS: &[Kind] = &[
    ("pellet", 4, steady::pellet),
    ("radiating-pellet", 3, steady::radiating_pellet),
    ("bratu", 2, steady::bratu),
    ("kirchhoff", 3, steady::kirchhoff),
    ("discounted-cost", 3, steady::discounted_cost),
    ("burgers", 3, evolving::burgers),
    ("control", 2, evolving::control),
    ("reaction-front", 2, evolving::reaction_front),
    ("heated-wall", 2, evolving::heated_wall),
    ("boxed-condensate", 2, ground_states::boxed),
    ("trapped-condensate", 2, ground_states::trapped),
    ("near-ripples", 2, near::ripples),
    ("near-radial", 2, near::radial),
    ("near-front", 1, near::front),
];

/// `strength · (∂u/∂z)²`, where `z` is the coordinate in this `unit`.
fn squared_slope(axis: usize, unit: f64, strength: f64) -> (Term, Formula) {
    (Term::Drift(axis), strength * unit * unit * slope(axis))
}

/// A sum of one function of each axis, from its breaks and its factor.
fn additive(axes: &[Axis], parts: impl Iterator<Item = (Vec<Vec<f64>>, Factor)>) -> Snapshot {
    let (breaks, factors): (Vec<_>, Vec<Factor>) = parts.unzip();
    let term = |(own, factor): (usize, &Factor)| {
        let of_axis =
            |&axis: &Axis| if axis.index == own { factor.clone() } else { along(axis, |_| [1.0, 0.0]) };
        axes.iter().map(of_axis).collect()
    };
    Snapshot { breaks, laws: Vec::new(), terms: factors.iter().enumerate().map(term).collect() }
}

/// Cells for a solution that may have a layer of this width at each wall.
fn layered(axis: Axis, width: f64) -> Vec<Vec<f64>> {
    cells(axis, 8, &[[0.0, width], [1.0, width]])
}

/// A box, and the one axis of it along which the solution varies.
fn slab(draw: &mut Draw) -> (Vec<Axis>, Axis) {
    let dimension = draw.dimension();
    let axes = draw.axes(dimension);
    let varying = draw.pick(&axes);
    (axes, varying)
}

/// Positive, and 1 where `level` is zero. It changes by a factor of up to ten as that goes to 1.
fn conductivity(draw: &mut Draw, level: &Formula) -> Formula {
    match draw.chance(0.5) {
        true => 1.0 + draw.between(0.2, 9.0) * level.pow(2.0),
        false => (draw.between(-1.5, 2.0) * level).exp(),
    }
}

#[test]
fn verdicts_are_true() {
    verdicts::check(|seed, run| case(KINDS, Draw::on_stream(seed, STREAM), run), QUICK_DRAWS);
}
