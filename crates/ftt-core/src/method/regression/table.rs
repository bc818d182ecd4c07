//! The table to fit: its repeated points, its scale, and its folds.

use ftt_dense::Matrix;
use ftt_field::{Result, require};
use quad::Interval;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use super::map::Map;
use super::rows::{Rows, mean};
use crate::problem::Samples;

/// From this unevenness, which normal values never reach, an input is skewed.
const SKEWED: f64 = 0.35;

/// Uniform values are more uneven than this over the root of their number in one sample of a hundred (Kolmogorov).
/// But a few levels beyond the second unevenness, such as 1, 10, 100 and 1000, were designed so.
const BY_CHANCE: f64 = 1.63;
const DESIGNED: f64 = 0.5;

/// The degree in a skewed input that has no map. More would swing in the gaps of its tail.
const SKEWED_PLAIN_DEGREE: usize = 2;

/// An input's spread is judged at this many points.
const SPREAD_POINTS: usize = 2000;

/// With fewer distinct points than this, each is too precious to hold out whole, and its rows go one by one.
const LEAST_POINTS: usize = 10;

/// Repeats count as copies, which say nothing of the noise, if this share of the repeated points have one value.
const COPIED_SHARE: f64 = 0.9;

/// At most one point in this many is kept from being held out.
const POINTS_PER_PINNED: usize = 4;

/// Folds are drawn until this many points have been held out. That measures an error to a few tens of percent.
const HELD_OUT_POINTS: usize = 100;

/// A fold trains on this many rows at most, and is judged on half as many. The final fit uses them all.
const FOLD_ROWS: usize = 8000;

/// The rows of one point.
type Point = Vec<usize>;

pub struct Table<'a> {
    coordinates: &'a [f64],
    pub sides: &'a [Interval],
    /// The target is `offset + size · values`, so that a large offset does not hide the variation.
    pub values: Vec<f64>,
    pub offset: f64,
    pub size: f64,
    /// In random order, but for the pinned points, which come first and are never held out.
    points: Vec<Point>,
    pinned: usize,
    pub spreads: Vec<Spread>,
}

/// How an input's values lie in its range.
pub struct Spread {
    /// Distinct values, in increasing order.
    pub levels: Vec<f64>,
    pub unevenness: f64,
}

impl Spread {
    /// Whether it is more uneven than `limit`, and than chance explains.
    pub fn is_beyond(&self, limit: f64) -> bool {
        let by_chance = (BY_CHANCE / (self.levels.len() as f64).sqrt()).min(DESIGNED);
        self.unevenness > limit.max(by_chance)
    }

    pub fn is_skewed(&self) -> bool {
        self.is_beyond(SKEWED)
    }
}

pub struct Fold {
    pub training: Vec<usize>,
    pub held_out: Vec<usize>,
    /// For each held-out row, the number of its point.
    pub points: Vec<usize>,
}

/// A row of each point, then a second of each, and so on: any start of the list is a fair sample. Each row comes
/// after the index of its point.
fn interleaved<'a>(points: impl Iterator<Item = &'a Point>, most: usize) -> (Vec<usize>, Vec<usize>) {
    let mut rows = Vec::new();
    for (index, point) in points.enumerate() {
        rows.extend(point.iter().enumerate().map(|(repeat, &row)| (repeat, index, row)));
    }
    rows.sort_unstable();
    rows.into_iter().take(most).map(|(_, index, row)| (index, row)).unzip()
}

/// Repeated points stay together, or a held-out row would not be unseen.
fn distinct_points(samples: &Samples, dimension: usize, rng: &mut ChaCha8Rng) -> Vec<Point> {
    let place = |row: &usize| &samples.points[row * dimension..][..dimension];
    let mut order: Vec<usize> = (0..samples.values.len()).collect();
    order.shuffle(rng);
    order.sort_by(|a, b| place(a).partial_cmp(place(b)).unwrap_or(std::cmp::Ordering::Equal));
    let mut points: Vec<Point> = order.chunk_by(|a, b| place(a) == place(b)).map(<[_]>::to_vec).collect();
    if points.len() < LEAST_POINTS {
        points = order.into_iter().map(|row| vec![row]).collect();
    }
    let is_copied = |point: &Point| {
        point.len() > 1 && point.iter().all(|&row| samples.values[row] == samples.values[point[0]])
    };
    let repeated = points.iter().filter(|point| point.len() > 1).count();
    if points.iter().filter(|point| is_copied(point)).count() as f64 >= COPIED_SHARE * repeated as f64 {
        points.iter_mut().filter(|point| is_copied(point)).for_each(|point| point.truncate(1));
    }
    points.shuffle(rng);
    points
}

impl<'a> Table<'a> {
    pub fn new(samples: &'a Samples, sides: &'a [Interval], rng: &mut ChaCha8Rng) -> Result<Self> {
        let offset = mean(&samples.values);
        let deviations = samples.values.iter().map(|value| value - offset);
        let size = deviations.clone().map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
        require!(size.is_finite(), "the values are too large to compute with");
        let mut table = Self {
            coordinates: &samples.points,
            sides,
            values: deviations.map(|deviation| deviation / size).collect(),
            offset,
            size,
            points: distinct_points(samples, sides.len(), rng),
            pinned: 0,
            spreads: Vec::new(),
        };
        table.pin_outermost();
        table.spreads = (0..sides.len()).map(|axis| table.spread(axis)).collect();
        Ok(table)
    }

    fn spread(&self, axis: usize) -> Spread {
        let side = self.sides[axis];
        let sample = self.points.iter().take(SPREAD_POINTS).map(|point| self.coordinate(point[0], axis));
        let mut levels: Vec<f64> = sample.chain([side.lower(), side.upper()]).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        Spread { unevenness: Map::plain(side).unevenness(&levels), levels }
    }

    /// A point that alone sets an end of a range is not held out. A model of the others would have to extrapolate
    /// to it, and that error would say nothing of the error within the range. The most isolated come first.
    fn pin_outermost(&mut self) {
        let mut isolated = Vec::new();
        for axis in 0..self.sides.len() {
            let firsts = self.points.iter().map(|point| self.coordinate(point[0], axis));
            let mut places: Vec<(f64, usize)> = firsts.zip(0..).collect();
            let last = places.len() - 1;
            for (end, next, far) in [(0, 1, 0), (last, last - 1, 1)] {
                places.select_nth_unstable_by(next, |a, b| a.0.total_cmp(&b.0));
                let far_end = [self.sides[axis].upper(), self.sides[axis].lower()][far];
                let gap = ((places[end].0 - places[next].0) / (places[next].0 - far_end)).abs();
                if gap > 0.0 {
                    isolated.push((gap, places[end].1));
                }
            }
        }
        isolated.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut pinned = Vec::new();
        for (_, index) in isolated {
            if !pinned.contains(&index) && pinned.len() < self.points.len() / POINTS_PER_PINNED {
                pinned.push(index);
            }
        }
        pinned.sort_unstable();
        pinned.iter().enumerate().for_each(|(front, &index)| self.points.swap(front, index));
        self.pinned = pinned.len();
    }

    fn coordinate(&self, row: usize, axis: usize) -> f64 {
        self.coordinates[row * self.sides.len() + axis]
    }

    pub fn column(&self, axis: usize, rows: &[usize]) -> impl Iterator<Item = f64> {
        rows.iter().map(move |&row| self.coordinate(row, axis))
    }

    pub fn point_count(&self) -> usize {
        self.points.len()
    }

    /// Every row but the copies.
    pub fn all(&self) -> Vec<usize> {
        interleaved(self.points.iter(), usize::MAX).1
    }

    pub fn plain_maps(&self) -> Vec<Map> {
        let plain = |(&side, spread): (&Interval, &Spread)| {
            Map::plain(side).up_to(if spread.is_skewed() { SKEWED_PLAIN_DEGREE } else { usize::MAX })
        };
        self.sides.iter().zip(&self.spreads).map(plain).collect()
    }

    pub fn rows(&self, maps: &[Map], chosen: &[usize]) -> Rows {
        let mapped = maps.iter().enumerate().flat_map(|(axis, map)| map.apply(self.column(axis, chosen)));
        Rows {
            degree_limits: maps.iter().map(|map| map.degree_limit).collect(),
            coordinates: Matrix::new(maps.len(), chosen.len(), mapped.collect()),
            values: chosen.iter().map(|&row| self.values[row]).collect(),
        }
    }

    /// Folds that hold out `size` points each, none twice.
    pub fn folds(&self, size: usize) -> impl Iterator<Item = Fold> {
        let starts = (self.pinned..self.points.len()).step_by(size).take(HELD_OUT_POINTS.div_ceil(size));
        starts.map(move |start| {
            let (before, rest) = self.points.split_at(start);
            let (held_out, after) = rest.split_at(size.min(rest.len()));
            let (indices, held_out) = interleaved(held_out.iter(), FOLD_ROWS / 2);
            Fold {
                training: interleaved(before.iter().chain(after), FOLD_ROWS).1,
                held_out,
                points: indices.into_iter().map(|index| start + index).collect(),
            }
        })
    }
}
