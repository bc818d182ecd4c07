//! A solution into a model file, of the oldest format that holds it.

use std::collections::HashMap;
use std::sync::Arc;

use ftt_field::expansion::{Expansion, Features};
use ftt_field::{Error, Result};
use quad::Cuboid;

use super::container::{Tensors, pack};
use super::header::{
    CHARTS, Header, NEAR, NEWEST_FORMAT, PLAIN_FORMAT, StoredFeatures, StoredMode, StoredSlab, TIME,
};
use crate::solution::{Body, Network, Solution};

impl Solution {
    /// The bytes of a model file: safetensors, with a format version and a checksum.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let (first, charts) = (self.function().inner(), self.function().charts().to_vec());
        let mut writer = Writer::default();
        let axes = first.expansion().into_iter().flat_map(|expansion| &expansion.features).enumerate();
        let features = axes.map(|(axis, features)| writer.features(axis, features)).collect();
        let mut modes = Vec::new();
        for (index, mode) in self.modes.iter().enumerate() {
            modes.push(match &mode.inner().body {
                Body::Train(expansion) => writer.train(&format!("mode{index}"), expansion),
                Body::Network(network) => writer.network(index, network),
                Body::Field { .. } | Body::History(_) | Body::Charted(_) => {
                    let method = &self.report.method;
                    return Err(Error::Invalid(format!("the functions of {method} cannot be saved")));
                }
            });
        }
        let slabs: Vec<_> =
            self.slabs().iter().enumerate().map(|(index, slab)| writer.slab(index, slab)).collect();
        let ends = |cell: &Cuboid| cell.sides().iter().map(|side| [side.lower(), side.upper()]).collect();
        let extensions =
            [(TIME, slabs.is_empty()), (CHARTS, charts.is_empty()), (NEAR, self.report.near.is_none())]
                .into_iter();
        let requires: Vec<String> =
            extensions.filter(|(_, is_unused)| !is_unused).map(|(name, _)| name.into()).collect();
        let header = Header {
            format: if writer.basis_numbers.is_empty() && requires.is_empty() {
                PLAIN_FORMAT
            } else {
                NEWEST_FORMAT
            },
            requires: Some(requires).filter(|requires| !requires.is_empty()),
            boxes: first.domain.cells().iter().map(ends).collect(),
            margin: first.margin,
            charts,
            diverges: self.function().as_charted().is_some_and(|charted| charted.diverges),
            features,
            modes,
            slabs,
            report: self.report.clone(),
        };
        pack(&header, &writer.tensors)
    }
}

/// Keeps each part's tensors, and returns what the header says of it.
#[derive(Default)]
struct Writer {
    tensors: Tensors<'static>,
    basis_numbers: HashMap<*const Features, usize>,
}

impl Writer {
    fn features(&mut self, axis: usize, features: &Features) -> StoredFeatures {
        let Features::Sine(sine) = features else {
            return StoredFeatures::Legendre { elements: features.mesh() };
        };
        self.tensors.put(format!("axis{axis}.hidden"), vec![sine.width + 3, sine.width], &sine.hidden);
        StoredFeatures::Sine { width: sine.width, vanishing: sine.vanishing }
    }

    fn basis(&mut self, features: &Arc<Features>) -> Option<usize> {
        let Features::Reduced(reduced) = &**features else { return None };
        let next = self.basis_numbers.len();
        let number = *self.basis_numbers.entry(Arc::as_ptr(features)).or_insert(next);
        if number == next {
            let basis = &reduced.basis;
            self.tensors.put(format!("basis{number}"), vec![basis.rows(), basis.columns()], basis.data());
        }
        Some(number)
    }

    fn slab(&mut self, index: usize, slab: &Expansion) -> StoredSlab {
        let time = slab.features[slab.features.len() - 1].mesh().elements[0];
        StoredSlab { time, train: self.train(&format!("slab{index}"), slab) }
    }

    fn train(&mut self, name: &str, Expansion { features, train, trust, .. }: &Expansion) -> StoredMode {
        for (axis, core) in train.cores.iter().enumerate() {
            let shape = vec![core.left, core.size, core.right];
            self.tensors.put(format!("{name}.core{axis}"), shape, &core.data);
        }
        let bases: Vec<_> = features.iter().map(|features| self.basis(features)).collect();
        let bases = bases.iter().any(Option::is_some).then_some(bases);
        StoredMode::Train { exponent: train.exponent, trust: trust.clone(), bases }
    }

    fn network(&mut self, index: usize, network: &Network) -> StoredMode {
        let Network { shape, parameters, scale, vanishing, .. } = network;
        self.tensors.put(format!("mode{index}.network"), vec![parameters.len()], parameters);
        StoredMode::Network { width: shape.width, scale: *scale, vanishing: vanishing.clone() }
    }
}
