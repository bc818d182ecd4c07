//! A cross approximation as a separated train, whose atoms are piecewise polynomials.

use ftt_dense::{Svd, svd};
use ftt_train::wide::shift;
use ftt_train::{Core, Truncation};
use quad::Cuboid;

use super::{Atom, Crossed, Entry, Separated, Site};
use crate::axis::Mesh;
use crate::field::{Field, x};

impl Crossed {
    /// It was made on `cell`, and is zero in the rest of `bounds`.
    pub(super) fn tabulated(&self, cell: &Cuboid, bounds: &Cuboid, tolerance: f64) -> Separated {
        let (Self { train, meshes, axes, .. }, mut sites) = (self, Vec::new());
        for (axis, (own, all)) in cell.sides().iter().zip(bounds.sides()).enumerate() {
            let mut site = Site::identity(sites.last().map_or(1, |site: &Site| site.right));
            if let Ok(k) = axes.binary_search(&axis) {
                let exponent = (train.exponent + k as i64).div_euclid(axes.len() as i64);
                site = tabulate(&train.cores[k], &meshes[k], exponent, tolerance);
            } else if own != all {
                site.atoms[0].function = x(0).indicator(own.lower(), own.upper());
            }
            sites.push(site);
        }
        Separated { sites }
    }
}

/// A core as atoms: the few functions that span its entries.
fn tabulate(core: &Core, mesh: &Mesh, exponent: i64, tolerance: f64) -> Site {
    let Svd { left, values, right } = Truncation::to(tolerance * 1e-3).cut(svd(core.by_feature().view()), 1);
    let (functions, weights) = (left.t().to_matrix(), right.scale_rows(&values));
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
