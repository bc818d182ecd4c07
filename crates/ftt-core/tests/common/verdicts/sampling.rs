//! Random nodes of a table, for the distance to an answer and for points to ask about.

use ftt_core::Function;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::snapshot::{Table, VALUE};

/// The bulk of an unbounded axis is where `u²` is above this share of its peak. A user would draw a box about that wide.
const BULK_SHARE: f64 = 1e-4;

/// How far out a sample goes on an unbounded axis, or under a law.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Bulk,
    Tails,
}

impl Table {
    /// About `u²` at a block's nodes, as a mean over the other blocks.
    fn density(&self, block: usize) -> Vec<f64> {
        let mut density = vec![0.0; self.clouds[block].weights.len()];
        for term in &self.values {
            let mean_square = |other: usize| {
                let (cloud, squares) = (&self.clouds[other], term[other].iter().map(|v| v[VALUE].powi(2)));
                match self.snapshot.is_unbounded(other) {
                    true => squares.zip(&cloud.weights).map(|(square, weight)| square * weight).sum(),
                    false => cloud.mean(squares),
                }
            };
            let others: f64 = (0..term.len()).filter(|&other| other != block).map(mean_square).product();
            density.iter_mut().zip(&term[block]).for_each(|(sum, v)| *sum += others * v[VALUE].powi(2));
        }
        density
    }

    /// A block's weights, with zeros outside the bulk if it is unbounded.
    fn bulk_weights(&self, block: usize) -> Vec<f64> {
        let weights = &self.clouds[block].weights;
        if !self.snapshot.is_unbounded(block) {
            return weights.clone();
        }
        let density = self.density(block);
        let least = BULK_SHARE * density.iter().copied().fold(0.0, f64::max);
        density
            .iter()
            .zip(weights)
            .map(|(&density, &weight)| if density > least { weight } else { 0.0 })
            .collect()
    }

    /// Of the domain, or of the bulk where that is unbounded.
    pub fn volume(&self) -> f64 {
        (0..self.clouds.len()).map(|block| self.bulk_weights(block).iter().sum::<f64>()).product()
    }

    /// Running sums of the chances of a block's nodes. They follow `u²`, but leave no part within `reach` out.
    fn cumulative_chances(&self, block: usize, reach: Reach) -> Vec<f64> {
        let (weights, density) = (&self.clouds[block].weights, self.density(block));
        let has_tails = self.snapshot.is_unbounded(block) || block >= self.snapshot.breaks.len();
        // An error may lie where `u` or the law has next to nothing, so there each node counts alike.
        let mut floor = if has_tails && reach == Reach::Tails {
            vec![1.0; weights.len()]
        } else {
            self.bulk_weights(block)
        };
        let mass: f64 = density.iter().zip(weights).map(|(density, weight)| density * weight).sum();
        // With many blocks, a point should still have only one or two coordinates where u is small.
        let level = mass / floor.iter().sum::<f64>() * 2.0 / self.clouds.len() as f64;
        if level > 0.0 {
            floor.iter_mut().for_each(|chance| *chance *= level);
        } else {
            floor.clone_from(weights);
        }
        let mut total = 0.0;
        let add = |node: usize| {
            total += density[node] * weights[node] + floor[node];
            total
        };
        (0..weights.len()).map(add).collect()
    }

    /// A node of each block and a weight, for every node of the product or for `count` at random.
    fn sample(&self, count: usize, reach: Reach, rng: &mut ChaCha8Rng) -> Vec<(Vec<usize>, f64)> {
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
            let sums = self.cumulative_chances(block, reach);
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
            let width = self.snapshot.width(block);
            &self.clouds[block].points[width * node..][..width]
        };
        nodes.iter().enumerate().flat_map(of_block).copied().collect()
    }

    /// Most often where the solution is large.
    pub fn any_point(&self, rng: &mut ChaCha8Rng) -> Vec<f64> {
        self.point(&self.sample(1, Reach::Bulk, rng)[0].0)
    }

    /// The L² distance, from at most `count` points.
    pub fn distance(&self, function: &Function, count: usize, rng: &mut ChaCha8Rng) -> f64 {
        let sample = self.sample(count, Reach::Tails, rng);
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
