//! Integrals, norms and distances, by one-dimensional Gauss rules on each box of a domain.

use ftt_dense::{Matrix, View, r_factor};
use ftt_train::{Train, Wide};
use quad::{Cuboid, Domain};

use super::{Expansion, Features};
use crate::axis::{Mesh, Quadrature};

/// The expansions at the nodes of common rules on `cell`, times the square roots of the weights, so that
/// their Euclidean algebra is that of L² under the bounding box's normalised measure. Also those roots.
pub(super) fn on_cell<const N: usize>(
    expansions: [&Expansion; N],
    cell: &Cuboid,
    domain: &Domain,
) -> ([Train; N], Vec<Vec<f64>>) {
    let mut trains =
        expansions.map(|expansion| Train { cores: Vec::new(), exponent: expansion.train.exponent });
    let mut all_roots: Vec<Vec<f64>> = Vec::new();
    let mut maps: Vec<Matrix> = Vec::new();
    for (axis, side) in cell.sides().iter().enumerate() {
        let like_last = axis > 0
            && (cell.sides()[axis - 1], domain.sides()[axis - 1]) == (*side, domain.sides()[axis])
            && expansions.iter().all(|expansion| expansion.features[axis - 1] == expansion.features[axis]);
        if like_last {
            all_roots.push(all_roots[axis - 1].clone());
        } else {
            let whole = Mesh::uniform(&[side.lower(), side.upper()], 0).under(*side);
            let mesh =
                expansions.iter().fold(whole, |mesh, e| mesh.overlay(&e.features[axis].mesh(), usize::max));
            let Quadrature { nodes, weights } = mesh.quadrature();
            let share = side.length() / domain.sides()[axis].length();
            let mut roots: Vec<f64> = weights.iter().map(|weight| (weight * share).sqrt()).collect();
            maps = expansions.iter().map(|e| e.features[axis].sample(&nodes, 0).scale_rows(&roots)).collect();
            if expansions.iter().any(|e| matches!(*e.features[axis], Features::Reduced(_))) {
                (maps, roots) = on_fewer_rows(&maps, &roots);
            }
            all_roots.push(roots);
        }
        for ((train, expansion), map) in trains.iter_mut().zip(expansions).zip(&maps) {
            train.cores.push(expansion.train.cores[axis].mapped(map.view()));
        }
    }
    (trains, all_roots)
}

/// Columns with the same inner products, and no more rows than there are columns in all. At every node of its
/// mesh, a compact train would be as large as it was before.
fn on_fewer_rows(maps: &[Matrix], roots: &[f64]) -> (Vec<Matrix>, Vec<f64>) {
    let mut columns = roots.to_vec();
    maps.iter().for_each(|map| columns.extend(map.t().to_matrix().into_data()));
    let triangle = r_factor(View::new(&columns, columns.len() / roots.len(), roots.len()).t());
    let mut taken = 0;
    let mut take = |count: usize| {
        taken += count;
        triangle.view().column_range(taken - count..taken).to_matrix()
    };
    let roots = take(1).into_data();
    (maps.iter().map(|map| take(map.columns())).collect(), roots)
}

/// Integrals are over `domain`, under the normalised measure of its bounding box.
impl Expansion {
    fn over_cells(&self, domain: &Domain, part: impl Fn(Train, &[Vec<f64>]) -> Wide) -> Wide {
        let parts = domain.cells().iter().map(|cell| on_cell([self], cell, domain));
        parts.map(|([train], roots)| part(train, &roots)).sum()
    }

    pub fn integral(&self, domain: &Domain) -> Wide {
        self.over_cells(domain, |train, roots| train.weighted_sum(|axis| roots[axis].clone()))
    }

    pub fn squared_norm(&self, domain: &Domain) -> Wide {
        self.over_cells(domain, |train, _| train.dot(&train))
    }

    /// `‖c·self − other‖` and `‖other‖`, where `c` is 1 or the best scale.
    pub fn distance(&self, other: &Self, domain: &Domain, rescale: bool) -> (Wide, Wide) {
        let pairs: Vec<_> = domain
            .cells()
            .iter()
            .map(|cell| on_cell([self, other], cell, domain).0.map(Train::orthogonalised))
            .collect();
        let total =
            |part: &dyn Fn(&Train, &Train) -> Wide| pairs.iter().map(|[a, b]| part(a, b)).sum::<Wide>();
        let scale = if rescale { total(&|a, b| a.dot(b)) / total(&|a, _| a.dot(a)) } else { 1.0.into() };
        let square = |size: Wide| size * size;
        (total(&|a, b| square(a.clone().scaled(scale).distance(b))).sqrt(), total(&|_, b| b.dot(b)).sqrt())
    }
}
