//! Integrals, norms and distances, by one-dimensional Gauss rules on each box of the domain.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use ftt_dense::{Matrix, add_scaled, dot, norm};
use quad::{Cuboid, Domain};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::{Expansion, Features, Function};
use crate::basis::{Landmarks, Mesh, Quadrature, resolve};
use crate::error::{Error, Result, require};
use crate::field::{Field, Program, mix};
use crate::separate::{Separator, Term};
use crate::train::Train;
use crate::training::sample_points;
use crate::wide::Wide;

/// For an error that has to be sampled.
const SAMPLES: usize = 100_000;

impl Expansion {
    /// A formula that splits, to rounding. `None` if it would need cross approximation.
    fn of_formula(formula: &Field, domain: &Domain) -> Result<Option<Self>> {
        let mut separator = Separator::new(domain, 1.0, &());
        if !separator.splits(formula) {
            return Ok(None);
        }
        let (mut features, mut cores, mut known) = (Vec::new(), Vec::new(), FxHashMap::default());
        for (axis, site) in separator.separate(&[Term::plain(formula.clone())])?.sites.iter().enumerate() {
            let (functions, side) = (site.functions(), domain.sides()[axis]);
            let ends = [side.lower().to_bits(), side.upper().to_bits()];
            let key = (functions.iter().fold(0, |key, function| mix(key, function.key())), ends);
            if let Entry::Vacant(place) = known.entry(key) {
                let mesh =
                    resolve(&functions, (axis, side), &Landmarks::find(&functions, side), &[], 1e-16)?.mesh;
                let rule = mesh.overlay(&mesh, |degree, _| degree + 8).quadrature();
                let coefficients =
                    Program::new(&functions).run(&rule.nodes, 1).times(mesh.projector(&rule).t());
                place.insert((Arc::new(Features::Polynomial(mesh)), coefficients));
            }
            features.push(known[&key].0.clone());
            cores.push(site.core(&known[&key].1));
        }
        Ok(Some(Self::new(features, Train::new(cores))))
    }
}

/// The expansions at the nodes of common rules on `cell`, times the square roots of the weights, so that
/// their Euclidean algebra is that of L² under the bounding box's normalised measure. Also those roots.
fn on_cell<const N: usize>(
    expansions: [&Expansion; N],
    cell: &Cuboid,
    domain: &Domain,
) -> ([Train; N], Vec<Vec<f64>>) {
    let mut trains = expansions.map(|expansion| expansion.train.clone());
    let mut all_roots: Vec<Vec<f64>> = Vec::new();
    let mut maps: Vec<Matrix> = Vec::new();
    for (axis, side) in cell.sides().iter().enumerate() {
        let like_last = axis > 0
            && (cell.sides()[axis - 1], domain.sides()[axis - 1]) == (*side, domain.sides()[axis])
            && expansions.iter().all(|expansion| expansion.features[axis - 1] == expansion.features[axis]);
        if like_last {
            all_roots.push(all_roots[axis - 1].clone());
        } else {
            let whole = Mesh::uniform(&[side.lower(), side.upper()], 0);
            let mesh =
                expansions.iter().fold(whole, |mesh, e| mesh.overlay(&e.features[axis].mesh(), usize::max));
            let Quadrature { nodes, weights } = mesh.quadrature();
            let share = side.length() / domain.sides()[axis].length();
            let roots: Vec<f64> = weights.iter().map(|weight| (weight * share).sqrt()).collect();
            maps = expansions.iter().map(|e| e.features[axis].sample(&nodes, 0).scale_rows(&roots)).collect();
            all_roots.push(roots);
        }
        trains
            .iter_mut()
            .zip(&maps)
            .for_each(|(train, map)| train.cores[axis] = train.cores[axis].mapped(map.view()));
    }
    (trains, all_roots)
}

/// `‖c·a − b‖` and `‖b‖` under the normalised measure, where `c` is 1 or the best scale.
fn separation(a: &Expansion, b: &Expansion, domain: &Domain, rescale: bool) -> (Wide, Wide) {
    let pairs: Vec<_> = domain
        .cells()
        .iter()
        .map(|cell| on_cell([a, b], cell, domain).0.map(Train::orthogonalised))
        .collect();
    let total = |part: &dyn Fn(&Train, &Train) -> Wide| pairs.iter().map(|[a, b]| part(a, b)).sum::<Wide>();
    let scale = if rescale { total(&|a, b| a.dot(b)) / total(&|a, _| a.dot(a)) } else { 1.0.into() };
    let square = |size: Wide| size * size;
    (total(&|a, b| square(a.clone().scaled(scale).distance(b))).sqrt(), total(&|_, b| b.dot(b)).sqrt())
}

impl Function {
    fn bounding_volume(&self) -> Wide {
        self.domain.sides().iter().fold(1.0.into(), |volume, side| volume * side.length())
    }

    fn over_cells(&self, part: impl Fn(Train, &[Vec<f64>]) -> Wide) -> Option<Wide> {
        let expansion = self.expansion()?;
        let parts = self.domain.cells().iter().map(|cell| on_cell([expansion], cell, &self.domain));
        Some(parts.map(|([train], roots)| part(train, &roots)).sum::<Wide>() * self.bounding_volume())
    }

    /// `∫ u`, exactly. `None` unless the function is a train, as for the mean and the norm.
    pub fn integral(&self) -> Option<Wide> {
        self.over_cells(|train, roots| train.weighted_sum(|axis| roots[axis].clone()))
    }

    pub fn mean(&self) -> Option<Wide> {
        Some(self.integral()? / (self.bounding_volume() * self.domain.cell_shares().iter().sum::<f64>()))
    }

    /// The L² norm.
    pub fn norm(&self) -> Option<Wide> {
        self.over_cells(|train, _| train.dot(&train)).map(Wide::sqrt)
    }

    /// The L² norm of the difference of two trains on one domain, down to rounding.
    pub fn distance(&self, other: &Function) -> Result<Wide> {
        require!(self.domain == other.domain, "the two functions have different domains");
        let trains = self.expansion().zip(other.expansion());
        let (own, other) =
            trains.ok_or_else(|| Error::Invalid("a distance needs two tensor trains".into()))?;
        Ok(separation(own, other, &self.domain, false).0 * self.bounding_volume().sqrt())
    }

    /// An eigenfunction's usual form: L² norm 1 and an integral that is not negative.
    pub(crate) fn normalised(mut self) -> Self {
        let Some((size, integral)) = self.norm().zip(self.integral()).filter(|(size, _)| !size.is_zero())
        else {
            return self;
        };
        if let super::Body::Train(expansion) = &mut self.body {
            let (mantissa, exponent) = (Wide::from(integral.parts().0.signum()) / size).parts();
            // The last core carries the size, so that the others stay orthonormal.
            let mut train = expansion.train.clone();
            train.cores.last_mut().into_iter().for_each(|core| ftt_dense::scale(&mut core.data, mantissa));
            train.exponent += exponent;
            let trust = expansion
                .trust
                .take()
                .map(|trust| super::Trust { log_size: trust.log_size - size.log10(), ..trust });
            *expansion = Expansion::new(expansion.features.clone(), train);
            expansion.trust = trust;
        }
        self
    }

    pub(super) fn error_against(&self, exact: &Field, rescale: bool) -> Result<f64> {
        let dimension = self.domain.dimension();
        require!(
            exact.span().is_none_or(|(_, last)| last < dimension),
            "the exact solution has more than {dimension} variables"
        );
        if let Some(own) = self.expansion()
            && let Some(exact) = Expansion::of_formula(exact, &self.domain)?
        {
            let (error, size) = separation(own, &exact, &self.domain, rescale);
            return Ok(error.share_of(size));
        }
        let count = SAMPLES
            .min(2_000_000_000 / (Program::new(std::slice::from_ref(exact)).cost() + 1000 * dimension));
        let points = sample_points(&self.domain, count.max(100), &mut ChaCha8Rng::seed_from_u64(u64::MAX));
        let (own, mut errors) = (self.values(&points)?, exact.values(&points, dimension));
        let size = norm(&errors);
        require!(size.is_finite(), "the exact solution is not finite in part of the domain");
        add_scaled(
            &mut errors,
            if rescale { -dot(&own, &exact.values(&points, dimension)) / dot(&own, &own) } else { -1.0 },
            &own,
        );
        Ok(norm(&errors) / size)
    }
}
