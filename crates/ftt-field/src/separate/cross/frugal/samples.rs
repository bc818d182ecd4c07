//! A function's values, each asked for once.

use rustc_hash::FxHashMap;

use crate::field::{Key, Program, mix};

pub type Point = Vec<f64>;

pub struct Samples<'a> {
    program: &'a Program,
    known: FxHashMap<Key, f64>,
}

/// The axes before `bond` from one point, and the others from another.
pub fn joined(row: &[f64], column: &[f64], bond: usize) -> Point {
    [&row[..bond], &column[bond..]].concat()
}

/// `point`, moved along `axis` to each of `nodes`.
pub fn along<'a>(point: &'a [f64], axis: usize, nodes: &'a [f64]) -> impl Iterator<Item = Point> + 'a {
    nodes.iter().map(move |&node| [&point[..axis], &[node], &point[axis + 1..]].concat())
}

impl<'a> Samples<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, known: FxHashMap::default() }
    }

    /// The new points go to the function as one batch. `None` if a value is not finite.
    pub fn at(&mut self, points: impl IntoIterator<Item = Point>) -> Option<Vec<f64>> {
        let (mut keys, mut new_keys, mut new_points) = (Vec::new(), Vec::new(), Vec::new());
        for point in points {
            let key = point.iter().fold(0, |key, x| mix(key, x.to_bits().into()));
            keys.push(key);
            self.known.entry(key).or_insert_with(|| {
                new_keys.push(key);
                new_points.extend(point);
                f64::NAN
            });
        }
        if !new_keys.is_empty() {
            let values = self.program.run(&new_points, new_points.len() / new_keys.len()).into_data();
            self.known.extend(new_keys.into_iter().zip(values));
        }
        keys.iter().map(|key| Some(self.known[key]).filter(|value| value.is_finite())).collect()
    }
}

/// The place of the entry that is largest in size.
pub fn largest(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs())).unwrap_or(0)
}

pub fn root_mean_square(values: &[f64]) -> f64 {
    ftt_dense::norm(values) / (values.len() as f64).sqrt()
}
