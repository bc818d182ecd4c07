//! A train of cores, and its algebra.

use ftt_dense::{Matrix, View, norm, orthonormal_rows, r_factor, scale};

use super::Core;
use crate::wide::{Wide, shift, take_exponent};

/// A sum that is this share of its terms has cancelled, to some tens of ulps.
const CANCELLED: f64 = 1e-14;

/// `2^exponent · C_1[j_1] ⋯ C_d[j_d]`
#[derive(Clone, Debug, PartialEq)]
pub struct Train {
    pub cores: Vec<Core>,
    pub exponent: i64,
}

impl Train {
    pub fn new(cores: Vec<Core>) -> Self {
        Self { cores, exponent: 0 }
    }

    /// The outer product of one vector for each axis.
    pub fn product(factors: impl IntoIterator<Item = Vec<f64>>) -> Self {
        Self::new(factors.into_iter().map(|factor| Core::new(1, factor.len(), 1, factor)).collect())
    }

    /// All `d + 1` of them, the two ones at the ends included.
    pub fn ranks(&self) -> Vec<usize> {
        self.cores.iter().map(|core| core.left).chain([1]).collect()
    }

    pub fn max_rank(&self) -> usize {
        self.ranks().into_iter().fold(1, usize::max)
    }

    pub fn number_count(&self) -> usize {
        self.cores.iter().map(|core| core.data.len()).sum()
    }

    /// Transforms each axis's core.
    pub fn map(&self, mut transform: impl FnMut(usize, &Core) -> Core) -> Self {
        let cores = self.cores.iter().enumerate().map(|(axis, core)| transform(axis, core)).collect();
        Self { cores, exponent: self.exponent }
    }

    pub fn scaled(mut self, factor: impl Into<Wide>) -> Self {
        let (mantissa, exponent) = factor.into().parts();
        scale(&mut self.cores[0].data, mantissa);
        self.exponent += exponent;
        self
    }

    /// The same train with orthonormal rows in every core but the first, whose entries are near 1. O(d n r³).
    pub fn orthogonalised(mut self) -> Self {
        for axis in (1..self.cores.len()).rev() {
            let (q, mut r) = orthonormal_rows(self.cores[axis].flat());
            self.exponent += take_exponent(r.data_mut());
            self.cores[axis] = Core::from_flat(q, self.cores[axis].size);
            self.cores[axis - 1] = self.cores[axis - 1].before(r.t());
        }
        self.exponent += take_exponent(&mut self.cores[0].data);
        if self.cores[0].data.iter().all(|&entry| entry == 0.0) {
            self.exponent = Wide::from(0.0).parts().1;
        }
        self
    }

    /// The same train, running the other way.
    pub fn mirrored(&self) -> Self {
        Self { cores: self.cores.iter().rev().map(Core::mirrored).collect(), exponent: self.exponent }
    }

    /// By orthogonalisation, which sees the norm of a difference down to rounding. Expanding the square
    /// would lose half the digits.
    pub fn norm(&self) -> Wide {
        let (mut factor, mut exponent) = (Matrix::identity(1), self.exponent);
        for core in self.cores.iter().rev() {
            factor = r_factor(core.before(factor.t()).flat().t());
            exponent += take_exponent(factor.data_mut());
        }
        Wide::new(norm(factor.data()), exponent)
    }

    pub fn dot(&self, other: &Self) -> Wide {
        let (mut overlap, mut exponent) = (Matrix::identity(1), self.exponent + other.exponent);
        for (core, other) in self.cores.iter().zip(&other.cores) {
            overlap = core.tall().t().times(other.after(overlap.view()).tall());
            exponent += take_exponent(overlap.data_mut());
        }
        Wide::new(overlap[(0, 0)], exponent)
    }

    /// `Σ factor · train`, with the ranks added. Each exponent must stand for its train's size, as it does
    /// after [`orthogonalised`](Self::orthogonalised) or rounding.
    pub fn combination(terms: &[(f64, &Train)]) -> Self {
        let last = terms[0].1.cores.len() - 1;
        let exponent = terms.iter().map(|(_, train)| train.exponent).fold(i64::MIN, i64::max);
        let cores = (0..=last).map(|axis| {
            let total =
                |rank: fn(&Core) -> usize| terms.iter().map(|(_, train)| rank(&train.cores[axis])).sum();
            let left = if axis == 0 { 1 } else { total(|core| core.left) };
            let right = if axis == last { 1 } else { total(|core| core.right) };
            let mut sum = Core::zeros(left, terms[0].1.cores[axis].size, right);
            let (mut row, mut column) = (0, 0);
            for (factor, train) in terms {
                let core = &train.cores[axis];
                let factor = if axis == 0 { shift(*factor, train.exponent - exponent) } else { 1.0 };
                for (to, from) in
                    sum.data[row * core.size * right..].chunks_mut(right).zip(core.data.chunks(core.right))
                {
                    ftt_dense::add_scaled(&mut to[column..][..core.right], factor, from);
                }
                row += if axis == 0 { 0 } else { core.left };
                column += if axis == last { 0 } else { core.right };
            }
            sum
        });
        Self { cores: cores.collect(), exponent }
    }

    /// `‖self − other‖`, under the condition of [`combination`](Self::combination).
    pub fn distance(&self, other: &Self) -> Wide {
        Self::combination(&[(1.0, self), (-1.0, other)]).norm()
    }

    /// The sum over all entries, weighted by one vector for each axis.
    pub fn weighted_sum(&self, mut weights: impl FnMut(usize) -> Vec<f64>) -> Wide {
        let (mut row, mut exponent) = (Matrix::identity(1), self.exponent);
        for (axis, core) in self.cores.iter().enumerate() {
            let (weights, terms) = (weights(axis), core.after(row.view()));
            row = View::new(&weights, 1, core.size).times(terms.tall());
            // What rounding leaves of an odd function's integral would otherwise shrink out of f64's range.
            if norm(row.data()) < CANCELLED * norm(&weights) * norm(&terms.data) {
                return 0.0.into();
            }
            exponent += take_exponent(row.data_mut());
        }
        Wide::new(row[(0, 0)], exponent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::train::Truncation;

    fn sample(dimension: usize, rank: usize, phase: f64) -> Train {
        let core = |axis: usize| {
            let (left, right) =
                (if axis == 0 { 1 } else { rank }, if axis + 1 == dimension { 1 } else { rank });
            Core::new(
                left,
                4,
                right,
                (0..left * 4 * right).map(|k| 3.0 * (phase * (k * k + axis) as f64).cos()).collect(),
            )
        };
        Train::new((0..dimension).map(core).collect())
    }

    fn entries(train: &Train) -> Vec<f64> {
        let full = train
            .cores
            .iter()
            .fold(Matrix::identity(1), |full, core| core.after(full.view()).tall().to_matrix());
        full.data().iter().map(|&entry| shift(entry, train.exponent)).collect()
    }

    #[test]
    fn algebra_matches_the_full_tensor() {
        for dimension in 1..=4 {
            let (a, b) = (sample(dimension, 3, 0.7), sample(dimension, 2, 1.3));
            let mut want = entries(&a);
            assert!((a.dot(&b).to_f64() / ftt_dense::dot(&want, &entries(&b)) - 1.0).abs() < 1e-12);
            ftt_dense::add_scaled(&mut want, -2.0, &entries(&b));
            let sum = Train::combination(&[(1.0, &a.orthogonalised()), (-2.0, &b.orthogonalised())]);
            assert!((sum.norm().to_f64() / norm(&want) - 1.0).abs() < 1e-14);
            ftt_dense::add_scaled(&mut want, -1.0, &entries(&sum.rounded(Truncation::to(1e-15))));
            assert!(norm(&want) < 1e-13 * sum.norm().to_f64());
        }
    }

    #[test]
    fn a_tiny_difference_is_seen_where_norms_overflow() {
        let train = sample(1000, 2, 0.7).orthogonalised();
        assert!(train.norm().value().is_none());
        let distance = train.distance(&train.clone().scaled(1.0 + 1e-10)).share_of(train.norm());
        assert!((distance / 1e-10 - 1.0).abs() < 1e-2, "{distance:e}");
        assert_eq!(
            Train::combination(&[(1.0, &train), (2.0, &train)]).rounded(Truncation::to(1e-12)).max_rank(),
            2
        );
    }
}
