//! Model files. `docs/models.md` describes the layout, which later releases must keep reading.

use std::collections::BTreeMap;
use std::sync::Arc;

use ftt_engine::Shape;
use ftt_field::axis::Mesh;
use ftt_field::expansion::{Expansion, Features, SineFeatures, Trust};
use ftt_field::{Error, Result, limits};
use ftt_train::{Core, Train};
use quad::{Cuboid, Domain, Interval};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize};

use super::Network;
use crate::solution::{Body, Function, Report, Solution};

const FORMAT: u64 = 1;
const KEY: &str = "ftt";
const CHECKSUM: &str = "checksum";

#[derive(Serialize, Deserialize)]
struct Header {
    format: u64,
    /// Disjoint boxes.
    boxes: Vec<Vec<[f64; 2]>>,
    margin: f64,
    /// One for each axis of a train; all modes share them.
    features: Vec<StoredFeatures>,
    modes: Vec<StoredMode>,
    report: Report,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum StoredFeatures {
    Legendre { elements: Mesh },
    Sine { width: usize, vanishing: [bool; 2] },
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum StoredMode {
    Train { exponent: i64, trust: Option<Trust> },
    Network { width: usize, scale: f64, vanishing: Vec<[bool; 2]> },
}

/// Shapes and little-endian bytes, by name.
#[derive(Default)]
struct Tensors(BTreeMap<String, (Vec<usize>, Vec<u8>)>);

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Model(format!("it is damaged: {cause}"))
}

fn ensure(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(otherwise)) }
}

impl Tensors {
    fn put(&mut self, name: String, shape: Vec<usize>, values: &[f64]) {
        self.0.insert(name, (shape, values.iter().flat_map(|value| value.to_le_bytes()).collect()));
    }

    fn take(&mut self, name: &str) -> Result<(Vec<usize>, Vec<f64>)> {
        let (shape, bytes) = self.0.remove(name).ok_or_else(|| damaged(format!("`{name}` is missing")))?;
        let values: Vec<f64> = bytes.as_chunks().0.iter().map(|chunk| f64::from_le_bytes(*chunk)).collect();
        ensure(values.iter().all(|value| value.is_finite()), "a number is not finite")
            .map(|()| (shape, values))
    }

    /// A tensor that is a sine network's parameters.
    fn take_network(&mut self, name: &str, shape: Shape) -> Result<Vec<f64>> {
        let values = self.take(name)?.1;
        ensure(
            (1..=limits::FEATURES).contains(&shape.width) && values.len() == shape.parameter_count(),
            "a network has the wrong size",
        )
        .map(|()| values)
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

impl Solution {
    /// The bytes of a model file: safetensors, with a format version and a checksum.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let (first, mut tensors, mut features, mut modes) =
            (self.function(), Tensors::default(), Vec::new(), Vec::new());
        for (axis, own) in first.expansion().iter().flat_map(|expansion| &expansion.features).enumerate() {
            features.push(match &**own {
                Features::Polynomial(mesh) => StoredFeatures::Legendre { elements: mesh.clone() },
                Features::Sine(sine) => {
                    tensors.put(format!("axis{axis}.hidden"), vec![sine.width + 3, sine.width], &sine.hidden);
                    StoredFeatures::Sine { width: sine.width, vanishing: sine.vanishing }
                }
            });
        }
        for (index, mode) in self.modes.iter().enumerate() {
            modes.push(match &mode.body {
                Body::Train(Expansion { train, trust, .. }) => {
                    for (axis, core) in train.cores.iter().enumerate() {
                        tensors.put(
                            format!("mode{index}.core{axis}"),
                            vec![core.left, core.size, core.right],
                            &core.data,
                        );
                    }
                    StoredMode::Train { exponent: train.exponent, trust: trust.clone() }
                }
                Body::Network(Network { shape, parameters, scale, vanishing, .. }) => {
                    tensors.put(format!("mode{index}.network"), vec![parameters.len()], parameters);
                    StoredMode::Network { width: shape.width, scale: *scale, vanishing: vanishing.clone() }
                }
                Body::Field { .. } => {
                    return Err(Error::Invalid(format!(
                        "the functions of {} cannot be saved",
                        self.report.method
                    )));
                }
            });
        }
        let ends = |cell: &Cuboid| cell.sides().iter().map(|side| [side.lower(), side.upper()]).collect();
        let boxes = first.domain.cells().iter().map(ends).collect();
        let failed =
            |cause: &dyn std::fmt::Display| Error::Invalid(format!("the model cannot be written: {cause}"));
        let header = Header {
            format: FORMAT,
            boxes,
            margin: first.margin,
            features,
            modes,
            report: self.report.clone(),
        };
        let header = serde_json::to_string(&header).map_err(|cause| failed(&cause))?;
        let checksum = tensors.checksum(&header);
        let views = tensors.0.iter().map(|(name, (shape, bytes))| {
            Ok((&name[..], TensorView::new(Dtype::F64, shape.clone(), bytes)?))
        });
        let views =
            views.chain([TensorView::new(Dtype::U32, vec![1], &checksum).map(|view| (CHECKSUM, view))]);
        let bytes = views
            .collect::<std::result::Result<Vec<_>, _>>()
            .and_then(|views| safetensors::serialize(views, Some([(KEY.into(), header)].into())));
        bytes.map_err(|cause| failed(&cause))
    }

    /// Reads a model file. One that is cut, altered or from a newer release is refused with the cause.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (header, mut tensors) = verified(bytes)?;
        let cuboids =
            header.boxes.iter().map(|ends| Cuboid::new(ends)).collect::<std::result::Result<Vec<_>, _>>();
        ensure(header.boxes.iter().all(|ends| ends.len() <= limits::DIMENSION), "it has too many axes")?;
        let domain = Arc::new(cuboids.and_then(|cuboids| Domain::union(&cuboids)).map_err(damaged)?);
        let (dimension, report) = (domain.dimension(), header.report);
        ensure((0.0..=1.0).contains(&header.margin), "its margin is out of range")?;
        ensure([0, dimension].contains(&report.variables.len()), "its variables do not match its axes")?;
        ensure(
            header.modes.len() == report.eigenvalues.len().max(1),
            "its modes do not match its eigenvalues",
        )?;
        let stored = header.features.into_iter().zip(domain.sides()).enumerate();
        let features = stored
            .map(|(axis, (own, &side))| read_features(own, axis, side, &mut tensors).map(Arc::new))
            .collect::<Result<Vec<_>>>()?;
        let mut modes = Vec::new();
        for (index, mode) in header.modes.into_iter().enumerate() {
            let body = match mode {
                StoredMode::Train { exponent, trust } => {
                    ensure(
                        features.len() == dimension && exponent.unsigned_abs() < 1 << 60,
                        "a train does not match its axes",
                    )?;
                    Body::Train(read_train(index, exponent, trust, &features, &mut tensors)?)
                }
                StoredMode::Network { width, scale, vanishing } => {
                    ensure(vanishing.len() == dimension, "a network does not match its axes")?;
                    let shape = Shape::new(dimension, width, 1);
                    let parameters = tensors.take_network(&format!("mode{index}.network"), shape)?;
                    Body::Network(Network { shape, parameters, scale, domain: domain.clone(), vanishing })
                }
            };
            modes.push(Function { domain: domain.clone(), body, margin: header.margin });
        }
        Ok(Self { report, modes })
    }
}

/// The header and the tensors, once the version and the checksum are right.
fn verified(bytes: &[u8]) -> Result<(Header, Tensors)> {
    if bytes.get(8) != Some(&b'{') {
        return Err(Error::Model(
            if bytes.len() <= 8 { "it is empty or cut short" } else { "it is not a safetensors file" }.into(),
        ));
    }
    let unreadable = |cause| Error::Model(format!("it is cut short or damaged ({cause})"));
    let (file, metadata) = (
        SafeTensors::deserialize(bytes).map_err(unreadable)?,
        SafeTensors::read_metadata(bytes).map_err(unreadable)?.1,
    );
    let text = metadata.metadata().as_ref().and_then(|all| all.get(KEY));
    let text =
        text.ok_or_else(|| Error::Model("it is a safetensors file, but not one that ftt wrote".into()))?;
    let json: serde_json::Value = serde_json::from_str(text).map_err(damaged)?;
    match json["format"].as_u64() {
        Some(FORMAT) => {}
        Some(newer @ 2..) => {
            return Err(Error::Model(format!(
                "its format version is {newer}, newer than this release's {FORMAT}: update ftt"
            )));
        }
        _ => return Err(damaged("it has no format version")),
    }
    let mut tensors = Tensors::default();
    for (name, view) in file.iter().filter(|(name, _)| *name != CHECKSUM) {
        ensure(view.dtype() == Dtype::F64, "a tensor is not of 64-bit floats")?;
        tensors.0.insert(name.into(), (view.shape().to_vec(), view.data().to_vec()));
    }
    let stored = file.tensor(CHECKSUM).ok().filter(|view| view.dtype() == Dtype::U32);
    ensure(
        stored.is_some_and(|view| view.data() == tensors.checksum(text)),
        "its checksum does not match, so it has been altered",
    )?;
    Ok((serde_json::from_value(json).map_err(damaged)?, tensors))
}

fn read_features(
    stored: StoredFeatures,
    axis: usize,
    interval: Interval,
    tensors: &mut Tensors,
) -> Result<Features> {
    Ok(match stored {
        StoredFeatures::Legendre { elements: mesh } => {
            let elements = &mesh.elements;
            let is_sound = !elements.is_empty()
                && elements
                    .iter()
                    .all(|element| element.lower < element.upper && element.degree <= limits::FEATURES)
                && elements.windows(2).all(|pair| pair[0].upper == pair[1].lower)
                && (mesh.lower(), mesh.upper()) == (interval.lower(), interval.upper())
                && mesh.size() <= 4 * limits::FEATURES;
            ensure(is_sound, "a mesh does not cover its axis")?;
            Features::Polynomial(mesh)
        }
        StoredFeatures::Sine { width, vanishing } => {
            let hidden = tensors.take_network(&format!("axis{axis}.hidden"), Shape::new(1, width, 0))?;
            Features::Sine(SineFeatures { interval, vanishing, width, hidden })
        }
    })
}

fn read_train(
    index: usize,
    exponent: i64,
    trust: Option<Trust>,
    features: &[Arc<Features>],
    tensors: &mut Tensors,
) -> Result<Expansion> {
    let mut cores: Vec<Core> = Vec::new();
    for (axis, own) in features.iter().enumerate() {
        let ((shape, data), left) =
            (tensors.take(&format!("mode{index}.core{axis}"))?, cores.last().map_or(1, |core| core.right));
        let right = if axis + 1 == features.len() { 1 } else { shape.last().copied().unwrap_or(0) };
        ensure(shape == [left, own.size(), right] && right > 0, "a core has the wrong shape")?;
        cores.push(Core::new(left, own.size(), right, data));
    }
    let ranks = cores[1..].iter().map(|core| core.left);
    ensure(
        trust.as_ref().is_none_or(|trust| trust.spectra.iter().map(Vec::len).eq(ranks)),
        "its singular values do not match its ranks",
    )?;
    let mut doubts = trust.iter().flat_map(|trust| &trust.doubts);
    ensure(doubts.all(|doubt| doubt.is_sound(features.len())), "a doubted region does not match its axes")?;
    let mut expansion = Expansion::new(features.to_vec(), Train { cores, exponent });
    expansion.trust = trust;
    Ok(expansion)
}
