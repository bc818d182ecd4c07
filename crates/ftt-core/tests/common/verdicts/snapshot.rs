//! A true solution at one time, as a sum of products. So its integrals are exact in any dimension.

use std::rc::Rc;

use ftt_core::Law;

use super::judge::QUICK;
use super::laws;
use crate::reference::{Cloud, Rule};

/// A function of one block of axes. For each point it gives the value, and the slope along the block's first axis.
pub type Factor = Rc<dyn Fn(&[f64]) -> Vec<[f64; 2]>>;

/// Indices into what a [`Factor`] gives.
pub const VALUE: usize = 0;
const SLOPE: usize = 1;

/// Toward an infinite end, each cell is this many times as wide as the last. Ten nodes then hold a power to 1e-11.
const TAIL_GROWTH: f64 = 3.0;
/// So many reach 1e24 cells out, where a tail like `1/r` has 1e-12 of its norm left. A block of several axes pays for the
/// product of its nodes, so it has few, and its tails must fall like a Gaussian's.
const TAIL_CELLS: [usize; 2] = [50, 2];

pub struct Snapshot {
    /// `[block][axis]`: the breaks of cells on which the factors are smooth. Most blocks have one axis.
    /// An end may be infinite.
    pub breaks: Vec<Vec<Vec<f64>>>,
    /// Each parameter is one more block, after those of space. Integrals are means over them.
    pub laws: Vec<Law>,
    /// `[term][block]`
    pub terms: Vec<Vec<Factor>>,
}

/// With `count` growing cells in place of each that is infinite.
fn with_tails(breaks: &[f64], count: usize) -> Vec<f64> {
    let mut finite: Vec<f64> = breaks.iter().copied().filter(|at| at.is_finite()).collect();
    for end in [breaks[breaks.len() - 1], breaks[0]] {
        for _ in (0..count).filter(|_| end.is_infinite()) {
            let [before, last] = *finite.last_chunk().unwrap();
            finite.push(last + TAIL_GROWTH * (last - before));
        }
        finite.reverse();
    }
    finite
}

impl Snapshot {
    /// The number of a block's coordinates.
    pub fn width(&self, block: usize) -> usize {
        self.breaks.get(block).map_or(1, Vec::len)
    }

    pub fn first_axis(&self, block: usize) -> usize {
        (0..block).map(|earlier| self.width(earlier)).sum()
    }

    pub fn is_unbounded(&self, block: usize) -> bool {
        self.breaks.get(block).is_some_and(|axes| axes.iter().flatten().any(|at| at.is_infinite()))
    }

    /// Without the parameters.
    pub fn dimension(&self) -> usize {
        self.first_axis(self.breaks.len())
    }

    /// The value, or the slope along the first axis of the block `sloped`.
    pub fn at(&self, point: &[f64], sloped: Option<usize>) -> f64 {
        self.terms_at(point, sloped).iter().sum()
    }

    /// The same of each term. Those of its factors that the point has no coordinates for are left out.
    pub fn terms_at(&self, point: &[f64], sloped: Option<usize>) -> Vec<f64> {
        let blocks = self.breaks.len() + point.len() - self.dimension();
        let of_factor = |(block, factor): (usize, &Factor)| {
            factor(&point[self.first_axis(block)..self.first_axis(block + 1)])[0][part(block, sloped)]
        };
        self.terms.iter().map(|term| term[..blocks].iter().enumerate().map(of_factor).product()).collect()
    }

    /// In L².
    pub fn norm(self) -> f64 {
        self.tabulated(QUICK.nodes_in_cell).energy.sqrt()
    }

    /// With this many Gauss nodes in each cell.
    pub fn tabulated(self, nodes: usize) -> Table {
        let cloud = |axes: &Vec<Vec<f64>>| {
            let tail_cells = TAIL_CELLS[usize::from(axes.len() > 1)];
            let rule = |breaks: &Vec<f64>| Rule::composite(&with_tails(breaks, tail_cells), nodes);
            Cloud::product(&axes.iter().map(rule).collect::<Vec<_>>())
        };
        let clouds: Vec<Cloud> = self
            .breaks
            .iter()
            .map(cloud)
            .chain(self.laws.iter().map(|&law| Cloud::product(&[laws::rule(law, nodes)])))
            .collect();
        let of_term = |term: &Vec<Factor>| {
            term.iter().zip(&clouds).map(|(factor, cloud)| factor(&cloud.points)).collect()
        };
        let values = self.terms.iter().map(of_term).collect();
        let mut table = Table { snapshot: self, clouds, values, energy: 0.0 };
        table.energy = table.integral_of_square(None, |_, _| 1.0);
        table
    }
}

fn part(block: usize, sloped: Option<usize>) -> usize {
    if sloped == Some(block) { SLOPE } else { VALUE }
}

/// A snapshot at the nodes of each block's quadrature.
pub struct Table {
    pub snapshot: Snapshot,
    pub clouds: Vec<Cloud>,
    /// `[term][block][node]`
    pub values: Vec<Vec<Vec<[f64; 2]>>>,
    /// `∫ u²`
    pub energy: f64,
}

impl Table {
    /// Each block's weights, times `weight` of the block and its first coordinate.
    fn weights(&self, weight: impl Fn(usize, f64) -> f64) -> Vec<Vec<f64>> {
        let of_block = |(block, cloud): (usize, &Cloud)| {
            cloud
                .each_point()
                .zip(&cloud.weights)
                .map(|(point, plain)| plain * weight(block, point[0]))
                .collect()
        };
        self.clouds.iter().enumerate().map(of_block).collect()
    }

    /// `∫ |term Π weight|`, summed over the terms, which bounds what an integral of `u` sums.
    pub fn integral_of_size(&self, weight: impl Fn(usize, f64) -> f64) -> f64 {
        let weights = self.weights(weight);
        let of_factor = |(values, weights): (&Vec<[f64; 2]>, &Vec<f64>)| {
            values.iter().zip(weights).map(|(value, weight)| (value[VALUE] * weight).abs()).sum::<f64>()
        };
        self.values.iter().map(|term| term.iter().zip(&weights).map(of_factor).product::<f64>()).sum()
    }

    /// The integral over space of each term's factors there, times `Π weight`.
    pub fn term_integrals(&self, weight: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let weights = &self.weights(weight)[..self.snapshot.breaks.len()];
        let of_factor = |(values, weights): (&Vec<[f64; 2]>, &Vec<f64>)| {
            values.iter().zip(weights).map(|(value, weight)| value[VALUE] * weight).sum::<f64>()
        };
        self.values.iter().map(|term| term.iter().zip(weights).map(of_factor).product()).collect()
    }

    /// The same of the product of each two terms, or of their slopes: `[term · terms + term]`.
    pub fn pair_integrals(&self, sloped: Option<usize>, weight: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let (weights, count) = (&self.weights(weight)[..self.snapshot.breaks.len()], self.values.len());
        (0..count * count).map(|pair| self.overlap([pair / count, pair % count], sloped, weights)).collect()
    }

    /// Of two terms, over the blocks that have `weights`.
    fn overlap(&self, [one, other]: [usize; 2], sloped: Option<usize>, weights: &[Vec<f64>]) -> f64 {
        let of_block = |block: usize| {
            let part = part(block, sloped);
            let pairs = self.values[one][block].iter().zip(&self.values[other][block]);
            pairs.zip(&weights[block]).map(|((a, b), weight)| a[part] * b[part] * weight).sum::<f64>()
        };
        (0..weights.len()).map(of_block).product()
    }

    /// `∫ u² Π weight`, or the same of the slope along the first axis of the block `sloped`.
    pub fn integral_of_square(&self, sloped: Option<usize>, weight: impl Fn(usize, f64) -> f64) -> f64 {
        let weights = self.weights(weight);
        let overlap = |one, other| self.overlap([one, other], sloped, &weights);
        let of_row = |one| overlap(one, one) + 2.0 * (0..one).map(|other| overlap(one, other)).sum::<f64>();
        (0..self.values.len()).map(of_row).sum()
    }
}
