//! A model file taken apart and put together again, by the layout in `docs/models.md`.

#![allow(dead_code, reason = "each test program uses a part")]

use std::collections::BTreeMap;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

#[derive(Clone)]
pub struct Parts {
    pub header: String,
    /// Shapes and numbers, by name.
    pub tensors: BTreeMap<String, (Vec<usize>, Vec<f64>)>,
}

impl Parts {
    /// `None` unless it is a safetensors file with our header.
    pub fn of(model: &[u8]) -> Option<Self> {
        let (_, metadata) = SafeTensors::read_metadata(model).ok()?;
        let mut tensors = BTreeMap::new();
        for (name, view) in
            SafeTensors::deserialize(model).ok()?.iter().filter(|(name, _)| *name != "checksum")
        {
            let numbers = view.data().as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
            tensors.insert(name.into(), (view.shape().to_vec(), numbers));
        }
        Some(Self { header: metadata.metadata().as_ref()?.get("ftt")?.clone(), tensors })
    }

    /// With the right checksum. `None` if a shape does not match its numbers.
    pub fn to_bytes(&self) -> Option<Vec<u8>> {
        let as_bytes =
            |numbers: &[f64]| Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes()));
        let all_bytes: Vec<_> = self.tensors.values().map(|(_, numbers)| as_bytes(numbers)).collect();
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(self.header.as_bytes());
        let mut views = Vec::new();
        for ((name, (shape, _)), bytes) in self.tensors.iter().zip(&all_bytes) {
            hasher.update(name.as_bytes());
            shape.iter().for_each(|&length| hasher.update(&(length as u64).to_le_bytes()));
            hasher.update(bytes);
            views.push((name.as_str(), TensorView::new(Dtype::F64, shape.clone(), bytes).ok()?));
        }
        let checksum = hasher.finalize().to_le_bytes();
        views.push(("checksum", TensorView::new(Dtype::U32, vec![1], &checksum).ok()?));
        safetensors::serialize(views, Some([("ftt".into(), self.header.clone())].into())).ok()
    }
}
