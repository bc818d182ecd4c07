//! What a function has beyond the cut of a normal law. It is nothing, unless the function grows about as fast as the
//! density falls.

use ftt_dense::{Matrix, norm};
use ftt_field::axis::{Element, Mesh};

/// The mean square is read on the last two strips of this many deviations before a cut.
const STRIP: f64 = 1.0;

/// Where it does not fall from one strip to the next, so many more are taken to follow.
const FURTHER_STRIPS: f64 = 100.0;

/// The share of the function's mean square that lies beyond, if it goes on falling as it does. `rows` hold all that
/// multiplies each polynomial, and have norm 1.
pub fn share_beyond_cut(mesh: &Mesh, rows: &Matrix) -> f64 {
    if !mesh.is_normal() {
        return 0.0;
    }
    let on_strip = |from: f64, to: f64| {
        let strip =
            Mesh { elements: vec![Element { lower: from.min(to), upper: from.max(to), ..mesh.elements[0] }] };
        let rule = strip.overlay(mesh, |_, degree| degree).quadrature();
        let values = mesh.sample(&rule.nodes, 0).scale_rows(&rule.root_weights()).times(rows.view());
        norm(values.data()).powi(2) * strip.mass() / mesh.mass()
    };
    let beyond = |cut: f64| {
        let inward = -STRIP * cut.signum();
        let (last, before) = (on_strip(cut, cut + inward), on_strip(cut + inward, cut + 2.0 * inward));
        last * if last < before { (last / (before - last)).min(FURTHER_STRIPS) } else { FURTHER_STRIPS }
    };
    beyond(mesh.lower()) + beyond(mesh.upper())
}
