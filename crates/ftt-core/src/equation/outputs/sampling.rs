//! Rough means from a few points, drawn where the solution is large. In high dimension uniform ones would miss it.
//!
//! Each coordinate is drawn in turn, by the norm of what is left of the train (after Dolgov, Anaya-Izquierdo, Fox and
//! Scheichl 2020). For a product, the points then have the density `|u|`.

use ftt_dense::{Matrix, View, norm, scale};
use ftt_train::Wide;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::snapshot::Snapshot;

/// The median of a few groups' means is seldom far too large, as one mean can be.
const GROUPS: usize = 3;
const GROUP_POINTS: usize = 16;

pub struct Draws {
    /// `[point][axis]`
    pub points: Vec<f64>,
    /// The uniform density over each point's own.
    weights: Vec<Wide>,
}

impl Draws {
    pub fn new(snapshot: &Snapshot) -> Self {
        let (dimension, count) = (snapshot.dimension(), GROUPS * GROUP_POINTS);
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut draws = Self { points: vec![0.0; count * dimension], weights: vec![1.0.into(); count] };
        let mut rights = vec![vec![1.0]; count];
        for (axis, core) in snapshot.rates[0].train.cores.iter().enumerate().rev() {
            let rule = snapshot.meshes[axis].quadrature();
            let features = snapshot.meshes[axis].sample(&rule.nodes, 0);
            for (p, right) in rights.iter_mut().enumerate() {
                let fibre = core.tall().times(View::new(right, right.len(), 1));
                let at_nodes: Matrix = features.times(View::new(fibre.data(), core.left, core.size).t());
                let sizes: Vec<f64> = at_nodes
                    .data()
                    .chunks(core.left)
                    .map(|row| norm(row).max(f64::MIN_POSITIVE.sqrt()))
                    .collect();
                let total = ftt_dense::dot(&sizes, &rule.weights);
                let mut left_over = total * rng.random::<f64>();
                let is_reached = |(size, weight): (&f64, &f64)| {
                    left_over -= size * weight;
                    left_over < 0.0
                };
                let node = sizes.iter().zip(&rule.weights).position(is_reached).unwrap_or(0);
                draws.points[p * dimension + axis] = rule.nodes[node];
                draws.weights[p] = draws.weights[p] * (total / sizes[node]);
                *right = at_nodes.row(node).to_vec();
                scale(right, 1.0 / sizes[node]);
            }
        }
        draws
    }

    /// Over the bounding box, of a function that has these `values` at the points. Those that are not finite count as 0.
    pub fn mean(&self, values: impl Iterator<Item = f64>) -> Wide {
        let terms: Vec<Wide> = values
            .zip(&self.weights)
            .map(|(value, &weight)| weight * if value.is_finite() { value } else { 0.0 })
            .collect();
        let mut means: Vec<Wide> =
            terms.chunks(GROUP_POINTS).map(|group| group.iter().copied().sum()).collect();
        means.sort_by(|a, b| (*a + *b * -1.0).parts().0.total_cmp(&0.0));
        means[GROUPS / 2] * (GROUP_POINTS as f64).recip()
    }
}
