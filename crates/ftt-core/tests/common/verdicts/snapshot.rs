//! A true solution at one time, as a sum of products. So its integrals are exact in any dimension.

use std::rc::Rc;

use ftt_core::Function;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::judge::QUICK;
use crate::reference::{Cloud, Rule};

/// A function of one block of axes. For each point it gives the value, and the slope along the block's first axis.
pub type Factor = Rc<dyn Fn(&[f64]) -> Vec<[f64; 2]>>;

/// Indices into what a [`Factor`] gives.
const VALUE: usize = 0;
const SLOPE: usize = 1;

pub struct Snapshot {
    /// `[block][axis]`: the breaks of cells on which the factors are smooth. Most blocks have one axis.
    pub breaks: Vec<Vec<Vec<f64>>>,
    /// `[term][block]`
    pub terms: Vec<Vec<Factor>>,
}

impl Snapshot {
    pub fn first_axis(&self, block: usize) -> usize {
        self.breaks[..block].iter().map(Vec::len).sum()
    }

    pub fn dimension(&self) -> usize {
        self.first_axis(self.breaks.len())
    }

    /// The value, or the slope along the first axis of the block `sloped`.
    pub fn at(&self, point: &[f64], sloped: Option<usize>) -> f64 {
        let of_factor = |(block, factor): (usize, &Factor)| {
            factor(&point[self.first_axis(block)..self.first_axis(block + 1)])[0][part(block, sloped)]
        };
        self.terms.iter().map(|term| term.iter().enumerate().map(of_factor).product::<f64>()).sum()
    }

    /// In L².
    pub fn norm(self) -> f64 {
        self.tabulated(QUICK.nodes_in_cell).energy.sqrt()
    }

    /// With this many Gauss nodes in each cell.
    pub fn tabulated(self, nodes: usize) -> Table {
        let cloud = |axes: &Vec<Vec<f64>>| {
            Cloud::product(&axes.iter().map(|breaks| Rule::composite(breaks, nodes)).collect::<Vec<_>>())
        };
        let clouds: Vec<Cloud> = self.breaks.iter().map(cloud).collect();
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
    clouds: Vec<Cloud>,
    /// `[term][block][node]`
    values: Vec<Vec<Vec<[f64; 2]>>>,
    /// `∫ u²`
    pub energy: f64,
}

impl Table {
    pub fn volume(&self) -> f64 {
        self.clouds.iter().map(|cloud| cloud.weights.iter().sum::<f64>()).product()
    }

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

    /// `∫ u Π weight`, and the same of each term's absolute value, which bounds what the integral sums.
    pub fn integral(&self, weight: impl Fn(usize, f64) -> f64) -> [f64; 2] {
        let weights = self.weights(weight);
        [std::convert::identity, f64::abs].map(|size: fn(f64) -> f64| {
            let of_factor = |(values, weights): (&Vec<[f64; 2]>, &Vec<f64>)| {
                values.iter().zip(weights).map(|(value, weight)| size(value[VALUE] * weight)).sum::<f64>()
            };
            self.values.iter().map(|term| term.iter().zip(&weights).map(of_factor).product::<f64>()).sum()
        })
    }

    /// `∫ u² Π weight`, or the same of the slope along the first axis of the block `sloped`.
    pub fn integral_of_square(&self, sloped: Option<usize>, weight: impl Fn(usize, f64) -> f64) -> f64 {
        let weights = self.weights(weight);
        let overlap = |one: usize, other: usize| {
            let of_block = |block: usize| {
                let part = part(block, sloped);
                let pairs = self.values[one][block].iter().zip(&self.values[other][block]);
                pairs.zip(&weights[block]).map(|((a, b), weight)| a[part] * b[part] * weight).sum::<f64>()
            };
            (0..weights.len()).map(of_block).product::<f64>()
        };
        let of_row = |one| overlap(one, one) + 2.0 * (0..one).map(|other| overlap(one, other)).sum::<f64>();
        (0..self.values.len()).map(of_row).sum()
    }

    /// Running sums of the chances of a block's nodes. They follow `u²`, but leave no part of the block out.
    fn cumulative_chances(&self, block: usize) -> Vec<f64> {
        let weights = &self.clouds[block].weights;
        let mut density = vec![0.0; weights.len()];
        for term in &self.values {
            let mean_square =
                |other: usize| self.clouds[other].mean(term[other].iter().map(|v| v[VALUE].powi(2)));
            let others: f64 = (0..term.len()).filter(|&other| other != block).map(mean_square).product();
            density.iter_mut().zip(&term[block]).for_each(|(sum, v)| *sum += others * v[VALUE].powi(2));
        }
        // With many blocks, a point should still have only one or two coordinates where u is small.
        let uniform = self.clouds[block].mean(density.iter().copied()) * 2.0 / self.clouds.len() as f64;
        let uniform = if uniform > 0.0 { uniform } else { 1.0 };
        let mut total = 0.0;
        let add = |(density, weight): (&f64, &f64)| {
            total += (density + uniform) * weight;
            total
        };
        density.iter().zip(weights).map(add).collect()
    }

    /// A node of each block and a weight, for every node of the product or for `count` at random.
    fn sample(&self, count: usize, rng: &mut ChaCha8Rng) -> Vec<(Vec<usize>, f64)> {
        let sizes: f64 = self.clouds.iter().map(|cloud| cloud.weights.len() as f64).product();
        if sizes <= count as f64 {
            return self.clouds.iter().fold(vec![(Vec::new(), 1.0)], |sample, cloud| {
                let longer = sample.iter().flat_map(|(nodes, weight): &(Vec<usize>, f64)| {
                    let with =
                        move |(node, more): (usize, &f64)| ([&nodes[..], &[node]].concat(), weight * more);
                    cloud.weights.iter().enumerate().map(with)
                });
                longer.collect()
            });
        }
        let mut sample = vec![(Vec::new(), 1.0 / count as f64); count];
        for (block, cloud) in self.clouds.iter().enumerate() {
            let sums = self.cumulative_chances(block);
            let total = sums[sums.len() - 1];
            for (nodes, weight) in &mut sample {
                let lot = total * rng.random::<f64>();
                let node = sums.partition_point(|&sum| sum <= lot).min(sums.len() - 1);
                let chance = (sums[node] - if node == 0 { 0.0 } else { sums[node - 1] }) / total;
                nodes.push(node);
                *weight *= cloud.weights[node] / chance;
            }
        }
        sample
    }

    fn point(&self, nodes: &[usize]) -> Vec<f64> {
        let of_block = |(block, &node): (usize, &usize)| {
            let width = self.snapshot.breaks[block].len();
            &self.clouds[block].points[width * node..][..width]
        };
        nodes.iter().enumerate().flat_map(of_block).copied().collect()
    }

    /// Most often where the solution is large.
    pub fn any_point(&self, rng: &mut ChaCha8Rng) -> Vec<f64> {
        self.point(&self.sample(1, rng)[0].0)
    }

    /// The L² distance, from at most `count` points.
    pub fn distance(&self, function: &Function, count: usize, rng: &mut ChaCha8Rng) -> f64 {
        let sample = self.sample(count, rng);
        let points: Vec<f64> = sample.iter().flat_map(|(nodes, _)| self.point(nodes)).collect();
        let squared_error = |((nodes, weight), got): (&(Vec<usize>, f64), f64)| {
            let of_term = |term: &Vec<Vec<[f64; 2]>>| {
                term.iter().zip(nodes).map(|(values, &node)| values[node][VALUE]).product::<f64>()
            };
            weight * (got - self.values.iter().map(of_term).sum::<f64>()).powi(2)
        };
        sample.iter().zip(function.values(&points).unwrap()).map(squared_error).sum::<f64>().sqrt()
    }
}
