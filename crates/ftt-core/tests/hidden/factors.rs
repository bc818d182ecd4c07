//! What the kinds in time and those with outputs build their true solutions from.

use std::f64::consts::PI;
use std::rc::Rc;

use ftt_core::Field;

use crate::draw::Axis;
use crate::reference::{Mark, graded};
use crate::verdicts::{Factor, Snapshot};

/// `exp(−NEGLIGIBLE)` is below rounding, so series and sums of images end there.
pub const NEGLIGIBLE: f64 = 40.0;

/// From a value and a slope on [0, 1], which stands for the side.
pub fn along(axis: Axis, function: impl Fn(f64) -> [f64; 2] + 'static) -> Factor {
    Rc::new(move |points| {
        let at = |point: &f64| {
            let [value, slope] = function((point - axis.ends[0]) / axis.length());
            [value, slope / axis.length()]
        };
        points.iter().map(at).collect()
    })
}

/// The breaks of a block of one axis. Each feature is a place and a width, as shares of the side.
pub fn cells(axis: Axis, count: usize, features: &[[f64; 2]]) -> Vec<Vec<f64>> {
    let mark = |&[at, width]: &[f64; 2]| Mark { at: axis.place(at), width: width * axis.length() };
    vec![graded(axis.ends, count, &features.iter().map(mark).collect::<Vec<_>>(), 2.0)]
}

/// A single term, from each block's breaks and factor.
pub fn product(blocks: impl IntoIterator<Item = (Vec<Vec<f64>>, Factor)>) -> Snapshot {
    let (breaks, factors) = blocks.into_iter().unzip();
    Snapshot { breaks, laws: Vec::new(), terms: vec![factors] }
}

/// A solution that varies along only one of the axes.
pub fn extruded(axes: &[Axis], varying: usize, breaks: Vec<Vec<f64>>, factor: Factor) -> Snapshot {
    product(axes.iter().map(|&axis| match axis.index == varying {
        true => (breaks.clone(), factor.clone()),
        false => (cells(axis, 2, &[]), along(axis, |_| [1.0, 0.0])),
    }))
}

pub fn sum(terms: impl IntoIterator<Item = [f64; 2]>) -> [f64; 2] {
    terms.into_iter().fold([0.0; 2], |total, term| [total[0] + term[0], total[1] + term[1]])
}

pub fn scaled(factor: f64, pair: [f64; 2]) -> [f64; 2] {
    pair.map(|part| factor * part)
}

/// `exp(−(offset / width)²)` and its slope.
pub fn bump(offset: f64, width: f64) -> [f64; 2] {
    scaled((-(offset / width).powi(2)).exp(), [1.0, -2.0 * offset / (width * width)])
}

/// `erfc(offset / width)` and its slope.
pub fn front(offset: f64, width: f64) -> [f64; 2] {
    let value = Field::from(offset / width).erfc().constant().expect("a function of a number is a number");
    [value, -2.0 / (PI.sqrt() * width) * bump(offset, width)[0]]
}

/// `u_t = u_xx` on [0, 1] from zero, with `u = 1` at 0 and `u = 0` at 1, by images.
pub fn heated_end(at: f64, time: f64) -> [f64; 2] {
    let width = 2.0 * time.sqrt();
    sum((0..=(NEGLIGIBLE * time).sqrt() as usize).flat_map(|image| {
        let [value, slope] = front(2.0 * (image + 1) as f64 - at, width);
        [front(2.0 * image as f64 + at, width), [-value, slope]]
    }))
}
