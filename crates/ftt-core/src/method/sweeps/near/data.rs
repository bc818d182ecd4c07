//! The starting data in Hermite's polynomials, and how finely the other formulas must be sampled.

use std::collections::hash_map::Entry;

use ftt_dense::Matrix;
use ftt_field::axis::{Law, Mesh};
use ftt_field::field::Key;
use ftt_field::separate::{Landmarks, Separator, Term, resolve, resolve_in_mean};
use ftt_field::{Field, Interrupt, Result};
use ftt_train::{Core, Train, Truncation};
use quad::{Domain, Interval};
use rustc_hash::FxHashMap;

use super::frame::Frame;
use super::hermite;
use crate::problem::symbols::known_parts;

/// One-axis functions are integrated to a few ulps.
const TO_ROUNDING: f64 = 1e-14;
/// The normal density is about a polynomial of this degree, on each quarter of its side.
const DENSITY_DEGREE: usize = 40;
/// Nodes that hold a formula to this do not step over any part of it. The levels find the remaining digits.
const SEEN: f64 = 1e-3;
/// A step in time is as long as this many degrees of the formulas' mesh.
const DEGREES_PER_STEP: usize = 4;

fn standard_side() -> Result<Interval> {
    Law::Normal { mean: 0.0, deviation: 1.0 }.standard_side()
}

/// The first `count` coefficients of a function of one standard variable.
fn series(function: &Field, axis: usize, count: usize) -> Result<Vec<f64>> {
    let (side, functions) = (standard_side()?, std::slice::from_ref(function));
    let flat = Interval::new(side.lower(), side.upper())?;
    let data = resolve(functions, (axis, flat), &Landmarks::find(functions, flat), &[], TO_ROUNDING)?.mesh;
    let rule = data
        .overlay(&Mesh::uniform(&flat.breakpoints(4), DENSITY_DEGREE), |data, density| {
            (data + density + count) / 2 + 1
        })
        .quadrature();
    let density = |y: f64| flat.length() * (-y * y / 2.0).exp() / std::f64::consts::TAU.sqrt();
    let values = function.values(&rule.nodes, 1).into_iter().zip(&rule.nodes).zip(&rule.weights);
    let weighted = Matrix::new(
        1,
        rule.nodes.len(),
        values.map(|((value, &y), weight)| value * weight * density(y)).collect(),
    );
    Ok(weighted.times(hermite::polynomials(count, &rule.nodes, 0).view()).into_data())
}

/// The starting data, with `count` polynomials on each axis and one feature for time; and the relative error of sampling them.
pub fn start(frame: &Frame, count: usize, error: f64, interrupt: &dyn Interrupt) -> Result<(Train, f64)> {
    let dimension = frame.axes.len();
    let domain = Domain::of_sides(vec![standard_side()?; dimension])?;
    let mut separator = Separator::new(&domain, error, interrupt).with_parameters(0..dimension);
    let (separated, accuracy) =
        separator.separate_and_check(&[Term::plain(frame.at_start(&frame.time.values()[0]))])?;
    let mut known: FxHashMap<Key, Vec<f64>> = FxHashMap::default();
    let mut cores = Vec::new();
    for (axis, site) in separated.sites.iter().enumerate() {
        let mut rows = Vec::new();
        for function in site.functions() {
            if let Entry::Vacant(place) = known.entry(function.key()) {
                place.insert(series(&function, axis, count)?);
            }
            rows.extend(&known[&function.key()]);
        }
        cores.push(site.core(&Matrix::new(site.atoms.len(), count, rows)));
    }
    cores.push(Core::new(1, 1, 1, vec![1.0]));
    Ok((Train::new(cores).rounded(Truncation::to(error)), accuracy.cross.map_or(0.0, |cross| cross.0)))
}

/// The polynomials that an axis needs, to see all of the equation's known formulas. `None` if one has a break.
pub fn least_count(frame: &Frame) -> Result<Option<usize>> {
    let dimension = frame.axes.len();
    let centre = [vec![0.0; dimension], vec![frame.time.interval().at(0.5)]].concat();
    let mut lines = Vec::new();
    for part in known_parts(&frame.raw_rest).iter().map(|part| frame.at_start(part)) {
        // Off the centre too, where a factor may vanish.
        for centre in [centre.clone(), centre.iter().map(|y| y + 0.53 * f64::from(*y == 0.0)).collect()] {
            lines.extend(
                part.axes()
                    .into_iter()
                    .filter(|&axis| axis < dimension)
                    .map(|axis| part.fibre(axis, &centre)),
            );
        }
    }
    lines.sort_by_key(Field::key);
    lines.dedup();
    if lines.is_empty() {
        return Ok(Some(0));
    }
    let mesh = resolve_in_mean(&lines, (0, standard_side()?), SEEN)?;
    Ok((mesh.elements.len() == 1).then(|| mesh.size()))
}

/// The times that have passed at which a step must end, so that no pulse or jump in the formulas is stepped over.
pub fn stations(frame: &Frame) -> Result<Vec<f64>> {
    let (dimension, interval) = (frame.axes.len(), frame.time.interval());
    let point: Vec<f64> = (0..dimension)
        .map(|axis| frame.place(axis, 0.0))
        .map(|[centre, width]| centre + 0.53 * width)
        .chain([0.0])
        .collect();
    let in_time = known_parts(&frame.raw_rest).into_iter().filter(|part| part.may_depend_on(dimension));
    let lines: Vec<Field> = in_time.map(|part| part.fibre(dimension, &point)).chain([1.0.into()]).collect();
    let mesh = resolve(&lines, (dimension, interval), &Landmarks::find(&lines, interval), &[], SEEN)?.mesh;
    let mut stations = Vec::new();
    for element in mesh.elements {
        let ends =
            Interval::new(element.lower, element.upper)?.breakpoints(1 + element.degree / DEGREES_PER_STEP);
        stations.extend(ends.into_iter().map(|time| (time - frame.time.start()).abs()));
    }
    stations.retain(|&passed| 0.0 < passed && passed < frame.duration());
    stations.push(frame.duration());
    stations.sort_by(f64::total_cmp);
    stations.dedup();
    Ok(stations)
}
