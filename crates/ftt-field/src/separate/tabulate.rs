//! A cross approximation as a separated train, whose atoms are piecewise polynomials.

use ftt_dense::{Matrix, Svd, norm, svd};
use ftt_train::wide::shift;
use ftt_train::{Core, Truncation};
use quad::Cuboid;

use super::{Atom, Crossed, Entry, Separated, Site};
use crate::axis::Mesh;
use crate::field::{Field, x};

/// The share of the tolerance that choosing atoms may spend: too little to show.
const ATOM_SHARE: f64 = 1e-3;

impl Crossed {
    /// It was made on `cell`, and is zero in the rest of `bounds`.
    pub(super) fn tabulated(&self, cell: &Cuboid, bounds: &Cuboid, tolerance: f64) -> Separated {
        let Self { expansion, axes, .. } = self;
        let train = &expansion.train;
        let mut sites = Vec::new();
        for (axis, (side, all)) in cell.sides().iter().zip(bounds.sides()).enumerate() {
            let mut site = Site::identity(sites.last().map_or(1, |site: &Site| site.right));
            if let Ok(k) = axes.binary_search(&axis) {
                let exponent = (train.exponent + k as i64).div_euclid(axes.len() as i64);
                site = tabulate(&train.cores[k], &expansion.features[k].mesh(), exponent, tolerance);
            } else if side != all {
                site.atoms[0].function = x(0).indicator(side.lower(), side.upper());
            }
            sites.push(site);
        }
        Separated { sites }
    }
}

/// A core as atoms: the few functions that span its entries.
pub(super) fn tabulate(core: &Core, mesh: &Mesh, exponent: i64, tolerance: f64) -> Site {
    let entries = core.by_feature();
    let Svd { left, values, right } = Truncation::to(tolerance * ATOM_SHARE).cut(svd(entries.view()), 1);
    // At an end of the train the entries can be the atoms. Mixing them would make each a sum of all the atoms.
    let (functions, weights) = if core.left.min(core.right) == 1 && values.len() == entries.columns() {
        let functions = entries.t().to_matrix();
        let lengths: Vec<f64> = (0..values.len()).map(|k| norm(functions.row(k))).collect();
        let inverses: Vec<f64> = lengths.iter().map(|length| 1.0 / length.max(f64::MIN_POSITIVE)).collect();
        (functions.scale_rows(&inverses), Matrix::identity(values.len()).scale_rows(&lengths))
    } else {
        (left.t().to_matrix(), right.scale_rows(&values))
    };
    let atoms = (0..values.len())
        .map(|k| Atom::plain(Field::table(mesh.clone(), functions.row(k).to_vec())))
        .collect();
    let entry = |(at, &value): (usize, &f64)| {
        let (atom, pair) = (at / weights.columns(), at % weights.columns());
        Entry { left: pair / core.right, atom, right: pair % core.right, value: shift(value, exponent) }
    };
    Site {
        left: core.left,
        right: core.right,
        atoms,
        entries: weights.data().iter().enumerate().map(entry).collect(),
    }
    .tidied()
}
