//! Polynomials of mapped inputs, rewritten as piecewise polynomials of the inputs themselves.
//!
//! Where no row holds them, in wide gaps and beyond the data, polynomials that run away give way to lines.

mod dictionary;
mod piece;

use dictionary::Dictionary;
use ftt_dense::Matrix;
use ftt_field::axis::Mesh;
use ftt_field::expansion::Expansion;
use ftt_train::{Train, Truncation};
use piece::{Gauge, assembled};

use super::learner::plus_constant;
use super::map::Map;
use super::table::Table;

/// A fitted function answers this share of each side beyond the data.
pub const MARGIN: f64 = 0.05;

/// An element drops the degrees that are below this share of the fit's error, or of the function: rounding.
const ERROR_SHARE: f64 = 1e-5;
const ROUNDING_SHARE: f64 = 1e-14;

/// The sum of trains in mapped inputs, in the table's own units. `error` is the fit's, in the scaled ones.
pub fn expansion(table: &Table, parts: &[(&[Map], Train)], error: f64) -> Expansion {
    let dictionaries: Vec<_> = (0..table.sides.len()).map(|axis| Dictionary::new(parts, axis)).collect();
    let embedded: Vec<Train> = parts
        .iter()
        .map(|(maps, train)| {
            train.map(|axis, core| core.mapped(dictionaries[axis].embedding(maps[axis], core.size).view()))
        })
        .map(Train::orthogonalised)
        .collect();
    let terms: Vec<_> = embedded.iter().map(|train| (1.0, train)).collect();
    let sum = Train::combination(&terms).rounded(Truncation::to(ROUNDING_SHARE));

    let size = sum.rounded_norm().to_f64();
    let tolerance = (ERROR_SHARE * error).max(ROUNDING_SHARE * size);
    let rows = table.all();
    let mut axes = Vec::new();
    for ((axis, dictionary), centre) in dictionaries.iter().enumerate().rev().zip(sum.centres()) {
        let mut gauge = Gauge { core: centre.by_feature(), error };
        ftt_dense::scale(gauge.core.data_mut(), size);
        let mut levels: Vec<f64> =
            if table.spreads[axis].is_skewed() { table.column(axis, &rows).collect() } else { Vec::new() };
        levels.sort_by(f64::total_cmp);
        let mut pieces = dictionary.pieces(&levels, &gauge, tolerance);
        let reach = MARGIN * table.sides[axis].length();
        let last = pieces.len() - 1;
        let upper = pieces[last].cut_sliver(reach, &gauge);
        let lower = pieces[0].cut_sliver(-reach, &gauge);
        axes.push(assembled(lower.into_iter().chain(pieces).chain(upper).collect()));
    }
    let (meshes, changes): (Vec<Mesh>, Vec<Matrix>) = axes.into_iter().rev().unzip();
    // Rounding comes first: on the meshes it would lose the short elements, which weigh nothing in L².
    let train = plus_constant(sum.scaled(table.size), table.offset).rounded(Truncation::to(0.0));
    Expansion::polynomial(meshes, train.map(|axis, core| core.mapped(changes[axis].view())))
}
