//! A model file into a solution. Nothing in it is believed until it has been checked.

use std::collections::HashMap;
use std::sync::Arc;

use ftt_dense::{Matrix, add_scaled, max_abs};
use ftt_engine::Shape;
use ftt_field::axis::Mesh;
use ftt_field::expansion::{Doubt, Expansion, Features, ReducedFeatures, SineFeatures, Trust};
use ftt_field::{Result, limits};
use ftt_train::{Core, Train};
use quad::{Domain, Interval};

use super::charts;
use super::container::{Tensors, damaged, ensure, unpack};
use super::header::{PLAIN_FORMAT, StoredFeatures, StoredMode, StoredSlab};
use crate::solution::{Body, Function, History, Network, Solution, TimeSpan};

/// Uncertainties suppose that a basis is orthonormal. This is far above rounding, and far below what would matter.
const SKEW: f64 = 1e-6;

impl Solution {
    /// Reads a model file. One that is cut, altered or from a newer release is refused with the cause.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (header, tensors) = unpack(bytes)?;
        ensure(
            header.boxes.iter().all(|ends| ends.len() <= limits::DIMENSION + limits::PARAMETERS),
            "it has too many axes",
        )?;
        let domain = Domain::of_cells(&header.boxes).map_err(damaged)?;
        let domain = Arc::new(charts::checked(&header, domain)?);
        let dimension = domain.dimension();
        let report = header.report;
        ensure((0.0..=1.0).contains(&header.margin), "its margin is out of range")?;
        ensure(
            [0, dimension - report.random_parameters.len()].contains(&report.variables.len()),
            "its variables do not match its axes",
        )?;
        ensure(
            header.modes.len() == report.eigenvalues.len().max(1),
            "its modes do not match its eigenvalues",
        )?;

        let mut reader = Reader { tensors, bases: HashMap::new() };
        let stored = header.features.into_iter().zip(domain.sides()).enumerate();
        let features = stored
            .map(|(axis, (stored, &side))| reader.features(stored, axis, side).map(Arc::new))
            .collect::<Result<Vec<_>>>()?;
        let mut modes = Vec::new();
        for (index, mode) in header.modes.into_iter().enumerate() {
            let body = match mode {
                StoredMode::Train { exponent, trust, bases } => {
                    ensure(features.len() == dimension, "a train does not match its axes")?;
                    ensure(bases.is_none() || header.format > PLAIN_FORMAT, "format 1 has no bases")?;
                    let features = reader.in_bases(&features, bases)?;
                    Body::Train(reader.train(&format!("mode{index}"), exponent, trust, features)?)
                }
                StoredMode::Network { width, scale, vanishing } => {
                    ensure(vanishing.len() == dimension, "a network does not match its axes")?;
                    let shape = Shape::new(dimension, width, 1);
                    let parameters = reader.network(&format!("mode{index}.network"), shape)?;
                    Body::Network(Network { shape, parameters, scale, domain: domain.clone(), vanishing })
                }
            };
            modes.push(Function { domain: domain.clone(), body, margin: header.margin });
        }
        let has_history = report.time.is_some() && report.near.is_none();
        ensure(
            report.near.as_ref().is_none_or(|point| point.len() == dimension),
            "its point does not match its axes",
        )?;
        ensure(has_history != header.slabs.is_empty(), "its slabs do not match its time")?;
        let mut solution = Self { report, modes, history: None };
        if let Some(span) = solution.report.time.as_ref().filter(|_| has_history) {
            ensure(features.len() == dimension && domain.is_box(), "its slabs do not match its axes")?;
            let history = reader.history(header.slabs, &features, span)?;
            solution = solution.with_history(history).map_err(damaged)?;
        }
        solution.charted(&header.charts, header.diverges).map_err(damaged)
    }
}

struct Reader<'a> {
    tensors: Tensors<'a>,
    /// Those read so far, by number.
    bases: HashMap<usize, Arc<Features>>,
}

impl Reader<'_> {
    /// A sine network's parameters.
    fn network(&mut self, name: &str, shape: Shape) -> Result<Vec<f64>> {
        let values = self.tensors.take(name)?.1;
        ensure(
            (1..=limits::FEATURES).contains(&shape.width) && values.len() == shape.parameter_count(),
            "a network has the wrong size",
        )?;
        Ok(values)
    }

    fn features(&mut self, stored: StoredFeatures, axis: usize, interval: Interval) -> Result<Features> {
        Ok(match stored {
            StoredFeatures::Legendre { elements: mesh } => {
                let elements = &mesh.elements;
                let is_sound = !elements.is_empty()
                    && elements
                        .iter()
                        .all(|element| element.lower < element.upper && element.degree <= limits::FEATURES)
                    && elements.windows(2).all(|pair| pair[0].upper == pair[1].lower)
                    && (mesh.lower(), mesh.upper()) == (interval.lower(), interval.upper())
                    && mesh.size() <= 4 * limits::FEATURES
                    && elements.iter().all(|element| element.is_normal == interval.is_normal());
                ensure(is_sound, "a mesh does not cover its axis")?;
                Features::Polynomial(mesh)
            }
            StoredFeatures::Sine { width, vanishing } => {
                let hidden = self.network(&format!("axis{axis}.hidden"), Shape::new(1, width, 0))?;
                Features::Sine(SineFeatures { interval, vanishing, width, hidden })
            }
        })
    }

    fn history(
        &mut self,
        stored: Vec<StoredSlab>,
        features: &[Arc<Features>],
        span: &TimeSpan,
    ) -> Result<History> {
        let mut covered = span.start.min(span.reached);
        let mut slabs = Vec::new();
        for (index, StoredSlab { time, train }) in stored.into_iter().enumerate() {
            let StoredMode::Train { exponent, trust, bases } = train else {
                return Err(damaged("a slab is not a train"));
            };
            ensure(
                !time.is_normal
                    && time.lower == covered
                    && time.lower < time.upper
                    && time.degree <= limits::FEATURES,
                "its slabs do not cover its run",
            )?;
            covered = time.upper;
            let in_time = Arc::new(Features::Polynomial(Mesh { elements: vec![time] }));
            let features = self.in_bases(&[features, &[in_time]].concat(), bases)?;
            let is_in_space = |doubt: &Doubt| doubt.is_sound(features.len() - 1);
            ensure(
                trust.iter().flat_map(|trust| &trust.doubts).all(is_in_space),
                "a doubted region does not match its axes",
            )?;
            slabs.push(self.train(&format!("slab{index}"), exponent, trust, features)?);
        }
        ensure(covered == span.start.max(span.reached), "its slabs do not cover its run")?;
        Ok(History { slabs, is_backward: span.reached < span.start })
    }

    fn in_bases(
        &mut self,
        plain: &[Arc<Features>],
        numbers: Option<Vec<Option<usize>>>,
    ) -> Result<Vec<Arc<Features>>> {
        let Some(numbers) = numbers else { return Ok(plain.to_vec()) };
        ensure(numbers.len() == plain.len(), "a train's bases do not match its axes")?;
        let on_axis = |(features, number): (&Arc<Features>, &Option<usize>)| {
            number.map_or_else(|| Ok(features.clone()), |number| self.in_basis(features, number))
        };
        plain.iter().zip(&numbers).map(on_axis).collect()
    }

    fn in_basis(&mut self, plain: &Features, number: usize) -> Result<Arc<Features>> {
        let name = format!("basis{number}");
        let Features::Polynomial(mesh) = plain else {
            return Err(damaged(format!("`{name}` is on an axis that has no polynomials")));
        };
        if let Some(known) = self.bases.get(&number) {
            ensure(known.mesh() == *mesh, &format!("axes with different meshes share `{name}`"))?;
            return Ok(known.clone());
        }

        let (shape, data) = self.tensors.take(&name)?;
        let size = mesh.size();
        let basis = match shape[..] {
            [rows, columns] if rows == size && (1..=size).contains(&columns) => {
                Matrix::new(rows, columns, data)
            }
            _ => return Err(damaged(format!("`{name}` has the wrong shape for its {size} polynomials"))),
        };
        let mut skew = basis.t().times(basis.view());
        add_scaled(skew.data_mut(), -1.0, Matrix::identity(basis.columns()).data());
        ensure(max_abs(skew.data()) <= SKEW, &format!("`{name}` is not orthonormal"))?;
        let reduced = Arc::new(Features::Reduced(ReducedFeatures { mesh: mesh.clone(), basis }));
        self.bases.insert(number, reduced.clone());
        Ok(reduced)
    }

    fn train(
        &mut self,
        name: &str,
        exponent: i64,
        trust: Option<Trust>,
        features: Vec<Arc<Features>>,
    ) -> Result<Expansion> {
        ensure(exponent.unsigned_abs() < 1 << 60, "a train does not match its axes")?;
        let dimension = features.len();
        let mut cores: Vec<Core> = Vec::new();
        for (axis, size) in features.iter().map(|features| features.size()).enumerate() {
            let (shape, data) = self.tensors.take(&format!("{name}.core{axis}"))?;
            let left = cores.last().map_or(1, |core| core.right);
            let right = if axis + 1 == dimension { 1 } else { shape.last().copied().unwrap_or(0) };
            ensure(shape == [left, size, right] && right > 0, "a core has the wrong shape")?;
            cores.push(Core::new(left, size, right, data));
        }
        let ranks = cores[1..].iter().map(|core| core.left);
        ensure(
            trust.as_ref().is_none_or(|trust| trust.spectra.iter().map(Vec::len).eq(ranks)),
            "its singular values do not match its ranks",
        )?;
        let mut doubts = trust.iter().flat_map(|trust| &trust.doubts);
        ensure(doubts.all(|doubt| doubt.is_sound(dimension)), "a doubted region does not match its axes")?;
        let mut expansion = Expansion::new(features, Train { cores, exponent });
        expansion.trust = trust;
        Ok(expansion)
    }
}
