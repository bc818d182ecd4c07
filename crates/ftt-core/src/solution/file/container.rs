//! A header and named tensors in one safetensors file, with a version and a checksum.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Display;

use ftt_field::{Error, Result};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde_json::Value;

use super::header::{CHARTS, Header, NEAR, NEWEST_FORMAT, TIME};

const KEY: &str = "ftt";
const CHECKSUM: &str = "checksum";

/// Of the name of an extension, a message shows this many characters.
const SHOWN_CHARACTERS: usize = 40;

/// Shapes and little-endian bytes, by name.
#[derive(Default)]
pub struct Tensors<'a>(BTreeMap<String, (Vec<usize>, Cow<'a, [u8]>)>);

pub fn damaged(cause: impl Display) -> Error {
    Error::Model(format!("it is damaged: {cause}"))
}

pub fn ensure(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(otherwise)) }
}

impl Tensors<'_> {
    pub fn put(&mut self, name: String, shape: Vec<usize>, values: &[f64]) {
        let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        self.0.insert(name, (shape, bytes.into()));
    }

    pub fn take(&mut self, name: &str) -> Result<(Vec<usize>, Vec<f64>)> {
        let (shape, bytes) = self.0.remove(name).ok_or_else(|| damaged(format!("`{name}` is missing")))?;
        let values: Vec<f64> = bytes.as_chunks().0.iter().map(|chunk| f64::from_le_bytes(*chunk)).collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(damaged(format!("a number is not finite in `{name}`")));
        }
        Ok((shape, values))
    }

    fn checksum(&self, header: &str) -> [u8; 4] {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(header.as_bytes());
        for (name, (shape, bytes)) in &self.0 {
            hasher.update(name.as_bytes());
            shape.iter().for_each(|&length| hasher.update(&(length as u64).to_le_bytes()));
            hasher.update(bytes);
        }
        hasher.finalize().to_le_bytes()
    }
}

pub fn pack(header: &Header, tensors: &Tensors) -> Result<Vec<u8>> {
    let failed = |cause: &dyn Display| Error::Invalid(format!("the model cannot be written: {cause}"));
    let header = serde_json::to_string(header).map_err(|cause| failed(&cause))?;
    let checksum = tensors.checksum(&header);
    let views = tensors
        .0
        .iter()
        .map(|(name, (shape, bytes))| Ok((&name[..], TensorView::new(Dtype::F64, shape.clone(), bytes)?)));
    let views = views.chain([TensorView::new(Dtype::U32, vec![1], &checksum).map(|view| (CHECKSUM, view))]);
    let bytes = views
        .collect::<std::result::Result<Vec<_>, _>>()
        .and_then(|views| safetensors::serialize(views, Some([(KEY.into(), header)].into())));
    bytes.map_err(|cause| failed(&cause))
}

/// The header and the tensors, once the version and the checksum are right.
pub fn unpack(bytes: &[u8]) -> Result<(Header, Tensors<'_>)> {
    if bytes.get(8) != Some(&b'{') {
        return Err(Error::Model(
            if bytes.len() <= 8 { "it is empty or cut short" } else { "it is not a safetensors file" }.into(),
        ));
    }
    let unreadable = |cause| Error::Model(format!("it is cut short or damaged ({cause})"));
    let file = SafeTensors::deserialize(bytes).map_err(unreadable)?;
    let (_, metadata) = SafeTensors::read_metadata(bytes).map_err(unreadable)?;
    let text = metadata.metadata().as_ref().and_then(|all| all.get(KEY));
    let text =
        text.ok_or_else(|| Error::Model("it is a safetensors file, but not one that ftt wrote".into()))?;
    let json: Value = serde_json::from_str(text).map_err(damaged)?;
    check_version(&json)?;
    let mut tensors = Tensors::default();
    for (name, view) in file.iter().filter(|(name, _)| *name != CHECKSUM) {
        ensure(view.dtype() == Dtype::F64, "a tensor is not of 64-bit floats")?;
        tensors.0.insert(name.into(), (view.shape().to_vec(), view.data().into()));
    }
    let stored = file.tensor(CHECKSUM).ok().filter(|view| view.dtype() == Dtype::U32);
    ensure(
        stored.is_some_and(|view| view.data() == tensors.checksum(text)),
        "its checksum does not match, so it has been altered",
    )?;
    Ok((serde_json::from_value(json).map_err(damaged)?, tensors))
}

/// This comes before all else, so that a model from a later release is not called damaged.
fn check_version(header: &Value) -> Result<()> {
    let format = header["format"].as_u64().filter(|&format| format > 0);
    let format = format.ok_or_else(|| damaged("it has no format version"))?;
    if format > NEWEST_FORMAT {
        return Err(Error::Model(format!(
            "its format version is {format}, newer than this release's {NEWEST_FORMAT}: update ftt"
        )));
    }
    let required: Option<Vec<String>> = serde_json::from_value(header["requires"].clone())
        .map_err(|_| damaged("`requires` is not a list of names"))?;
    let Some(name) = required.iter().flatten().find(|name| ![TIME, CHARTS, NEAR].contains(&name.as_str()))
    else {
        return Ok(());
    };
    let shown: String = name.chars().take(SHOWN_CHARACTERS).flat_map(char::escape_debug).collect();
    Err(Error::Model(format!(
        "it needs the extension `{shown}`, which is newer than this release: update ftt"
    )))
}
