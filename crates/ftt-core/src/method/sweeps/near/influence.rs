//! How far from the point the data still matter.
//!
//! Under diffusion alone, that falls as a normal density does. But data may grow, a potential may reward a detour, and a
//! nonlinear term may bring a front from afar. Runs that all look only near the point would all miss those. So the
//! equation is linearised about the starting data along rays, and the cost of a path along each is weighed against its gain.

use ftt_field::field::{Kind, Program};
use ftt_field::{Field, Result, x};
use rustc_hash::FxHashSet;

use super::frame::Frame;
use crate::problem::Derivative;

/// A ray has even steps out to so many first widths, and then steps that grow by a factor, out to the last.
const STEP: f64 = 0.05;
const EVEN_WIDTHS: f64 = 20.0;
const GROWTH: f64 = 1.01;
const FURTHEST: f64 = 2000.0;
/// The data within so many widths set the scale of `u`.
const CORE_WIDTHS: f64 = 2.0;

/// The equation is looked at after each of so many parts of the run.
const MOMENTS: usize = 12;
/// With up to so many axes, the rays go toward every point of a grid with this many steps each way.
const GRID_AXES: usize = 3;
const GRID_STEPS: i32 = 2;

/// What the equation is at one place of a ray, in first widths and for the whole run.
#[derive(Clone, Copy, Default)]
struct Place {
    /// The size of the data, and of what the source adds.
    size: f64,
    /// The logarithm of the factor by which a disturbance grows, and the same at the fastest rate that it ever has.
    growth: f64,
    fastest_growth: f64,
    /// How far out a disturbance comes from.
    drift: f64,
    /// How many times the frame's own the diffusion is.
    diffusion: f64,
}

struct Ray {
    /// Its part along each axis that it moves along.
    direction: Vec<(usize, f64)>,
    /// For each distance, the logarithm of the share of `u` at the point that the data there can make.
    influences: Vec<f64>,
    /// What lies far along it follows from what lies near.
    is_plain: bool,
}

impl Ray {
    /// Whether it still outweighs what is near where it ends, as at a blow-up.
    fn explodes(&self) -> bool {
        self.influences.last().is_some_and(|&influence| influence > 0.0)
    }
}

pub struct Influence {
    distances: Vec<f64>,
    rays: Vec<Ray>,
}

fn directions(dimension: usize) -> Vec<Vec<(usize, f64)>> {
    if dimension > GRID_AXES {
        let diagonal =
            |sign: f64| (0..dimension).map(|axis| (axis, sign / (dimension as f64).sqrt())).collect();
        let along_axes = (0..dimension).flat_map(|axis| [vec![(axis, 1.0)], vec![(axis, -1.0)]]);
        return along_axes.chain([1.0, -1.0].map(diagonal)).collect();
    }
    let side = 2 * GRID_STEPS + 1;
    let point = |index: i32| {
        (0..dimension as u32)
            .map(|axis| f64::from(index / side.pow(axis) % side - GRID_STEPS))
            .collect::<Vec<_>>()
    };
    let on_surface = (0..side.pow(dimension as u32))
        .map(point)
        .filter(|point| ftt_dense::max_abs(point) == f64::from(GRID_STEPS));
    on_surface
        .map(|point| point.iter().map(|part| part / ftt_dense::norm(&point)).enumerate().collect())
        .collect()
}

/// The data and the rest of the equation on a ray, as formulas of the distance, the time, `u`, and its two derivatives
/// by the distance. The axes that it does not move along stay `aside` widths from their centres.
fn on_ray(frame: &Frame, direction: &[(usize, f64)], aside: f64) -> [Field; 2] {
    let dimension = frame.axes.len();
    let mut parts = vec![0.0; dimension];
    direction.iter().for_each(|&(axis, part)| parts[axis] = part);
    let slope = |axis: usize| parts[axis] / frame.place(axis, 0.0)[1];
    let meaning = |coordinate: usize| match Derivative::of_coordinate(coordinate) {
        Some(Derivative::Value) => x(2),
        Some(Derivative::First(axis)) => slope(axis) * x(3),
        Some(Derivative::Second(i, j)) => slope(i) * slope(j) * x(4),
        None if coordinate == dimension => x(1),
        None => {
            let [centre, width] = frame.place(coordinate, 0.0);
            if parts[coordinate] == 0.0 {
                (centre + width * aside).into()
            } else {
                centre + width * parts[coordinate] * x(0)
            }
        }
    };
    [&frame.time.values()[0], &frame.rest].map(|formula| formula.substitute(&meaning))
}

/// Each place reacts by itself meanwhile, so that a blow-up shows.
fn places(frame: &Frame, [data, rest]: &[Field; 2], distances: &[f64]) -> Result<Vec<Place>> {
    let (duration, step) = (frame.duration(), frame.duration() / MOMENTS as f64);
    let program =
        Program::new(&[rest.clone(), rest.derivative(2)?, rest.derivative(3)?, rest.derivative(4)?]);
    let mut values = data.values(distances, 1);
    let slope = |k: usize| {
        let (below, above) = (k.saturating_sub(1), (k + 1).min(distances.len() - 1));
        (values[above] - values[below]) / (distances[above] - distances[below])
    };
    let slopes: Vec<f64> = (0..distances.len()).map(slope).collect();
    let mut places: Vec<Place> = values
        .iter()
        .map(|value| Place {
            size: value.abs(),
            diffusion: 1.0,
            fastest_growth: f64::NEG_INFINITY,
            ..Place::default()
        })
        .collect();
    for moment in 0..MOMENTS {
        let time = frame.clock((moment as f64 + 0.5) * step);
        let points = |has_slopes: bool| {
            let point =
                |k: usize| [distances[k], time, values[k], if has_slopes { slopes[k] } else { 0.0 }, 0.0];
            (0..distances.len()).flat_map(point).collect::<Vec<_>>()
        };
        let [level, sloped] = [false, true].map(|has_slopes| program.run(&points(has_slopes), 5));
        for (k, place) in places.iter_mut().enumerate() {
            let [rate, growth] = [level[(0, k)], level[(1, k)]];
            // The linear part of the growth is counted apart from the size.
            place.size += step * (rate - growth * values[k]).abs() / (1.0 + duration * growth.abs());
            place.growth += step * (growth + frame.growth);
            place.fastest_growth = place.fastest_growth.max(duration * (growth + frame.growth));
            place.drift += step * sloped[(2, k)];
            place.diffusion += 2.0 * step * sloped[(3, k)];
            values[k] +=
                step * (rate + frame.growth * values[k]) / (1.0 + step * (-growth - frame.growth).max(0.0));
        }
    }
    Ok(places)
}

/// A path gains the mean growth along it. In a nonlinear equation the place of the most growth may move with the path.
fn influences(places: &[Place], distances: &[f64], scale: f64, is_nonlinear: bool) -> Vec<f64> {
    let (mut length, mut drift, mut summed_growth, mut most_growth) =
        (0.0, 0.0f64, 0.0, places[0].fastest_growth);
    let influence = |k: usize| {
        let (place, gap) = (places[k], distances[k] - distances[k.saturating_sub(1)]);
        // Where nothing diffuses, a path gets no further than the drift takes it.
        let slowness = place.diffusion.max(STEP.powi(4)).sqrt().recip();
        length += if slowness.is_finite() { gap * slowness } else { gap };
        drift = drift.max(place.drift * slowness.min(1.0));
        (summed_growth, most_growth) =
            (summed_growth + gap * place.growth, most_growth.max(place.fastest_growth));
        let growth = match k {
            _ if is_nonlinear => most_growth,
            0 => place.growth,
            _ => summed_growth / distances[k],
        };
        let own = if is_nonlinear { places[0].fastest_growth.max(0.0) } else { places[0].growth };
        let size = (place.size / scale).max(1.0).ln();
        if distances[k] <= drift {
            size
        } else {
            growth - own + size - (length - drift).max(0.0).powi(2) / 2.0
        }
    };
    // Data that overflow, or have no value, end a ray.
    (0..places.len())
        .take_while(|&k| {
            !places[k].size.is_nan() && places[k].size < f64::MAX || places[k].growth == f64::INFINITY
        })
        .map(influence)
        .collect()
}

/// The degree of a formula in the distance, if it is a polynomial in that.
fn degree(formula: &Field) -> Option<f64> {
    match formula.kind() {
        _ if !formula.axes().contains(&0) => Some(0.0),
        Kind::Coordinate(_) => Some(1.0),
        Kind::Sum(_, terms) => terms.iter().try_fold(0.0, |most, (term, _)| Some(degree(term)?.max(most))),
        Kind::Product(factors) => factors.iter().try_fold(0.0, |sum, (base, power)| {
            let own = degree(base).filter(|&own| own == 0.0 || *power >= 0.0 && power.fract() == 0.0)?;
            Some(sum + power * own)
        }),
        _ => None,
    }
}

/// Polynomials hide nothing from a linear equation. From a nonlinear one they can hide a second well or a front, unless they
/// are at most quadratic and all places grow alike.
fn is_plain(formulas: &[Field; 2], places: &[Place], is_nonlinear: bool) -> bool {
    let grows_alike = places.iter().all(|place| place.fastest_growth == places[0].fastest_growth);
    formulas
        .iter()
        .all(|formula| degree(formula).is_some_and(|degree| !is_nonlinear || degree <= 2.0 && grows_alike))
}

impl Influence {
    pub fn new(frame: &Frame, is_nonlinear: bool) -> Result<Self> {
        let next =
            |&distance: &f64| Some(if distance < EVEN_WIDTHS { distance + STEP } else { distance * GROWTH });
        let distances: Vec<f64> =
            std::iter::successors(Some(0.0), next).take_while(|&distance| distance < FURTHEST).collect();
        let has_many_axes = frame.axes.len() > GRID_AXES;
        let (mut seen, mut sampled) = (FxHashSet::default(), Vec::new());
        for direction in directions(frame.axes.len()) {
            // In high dimension nearly every path is a width off the centre, on every axis.
            let formulas = on_ray(frame, &direction, f64::from(has_many_axes));
            if !has_many_axes || seen.insert(formulas.each_ref().map(Field::key)) {
                let places = places(frame, &formulas, &distances)?;
                sampled.push((direction, is_plain(&formulas, &places, is_nonlinear), places));
            }
        }
        let core =
            sampled.iter().flat_map(|(_, _, places)| places.iter().take((CORE_WIDTHS / STEP) as usize));
        let scale = core.map(|place| place.size).fold(f64::MIN_POSITIVE.sqrt(), f64::max);
        let ray = |(direction, is_plain, places): (_, _, Vec<Place>)| Ray {
            direction,
            is_plain,
            influences: influences(&places, &distances, scale, is_nonlinear),
        };
        Ok(Self { rays: sampled.into_iter().map(ray).collect(), distances })
    }

    /// The first widths that a run's nodes must reach. Beyond, nothing matters to the `tolerance`, or it falls as a function
    /// with a finite mean square under the frame's density does.
    pub fn to_be_seen(&self, tolerance: f64) -> f64 {
        let matters = |&(&distance, &influence): &(&f64, &f64)| {
            influence > tolerance.ln().max(-distance * distance / 4.0)
        };
        let furthest = |ray: &Ray| {
            self.distances.iter().zip(&ray.influences).rfind(matters).map_or(0.0, |(&distance, _)| distance)
        };
        self.rays
            .iter()
            .filter(|ray| !ray.is_plain)
            .map(|ray| if ray.explodes() { f64::INFINITY } else { furthest(ray) })
            .fold(0.0, f64::max)
    }

    /// For each axis, the first widths below and above the centre that hold all that makes more than a `share` of `u`.
    /// `None` if that reaches to the end of a ray.
    pub fn reach(&self, dimension: usize, share: f64) -> Option<Vec<[f64; 2]>> {
        let mut reach = vec![[STEP; 2]; dimension];
        for ray in &self.rays {
            let last = ray.influences.iter().rposition(|&influence| influence > share.ln()).unwrap_or(0);
            if last + 1 == self.distances.len() || ray.explodes() {
                return None;
            }
            for &(axis, part) in &ray.direction {
                let side = &mut reach[axis][usize::from(part > 0.0)];
                *side = side.max(part.abs() * self.distances[last]);
            }
        }
        Some(reach)
    }
}
