use std::num::NonZeroUsize;

use gauss_quad::GaussLegendre;

use crate::Interval;

/// Nodes in increasing order, and weights that sum to the interval's length.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    nodes: Vec<f64>,
    weights: Vec<f64>,
}

impl Rule {
    /// `points` Gauss–Legendre nodes (at least one) between each pair of increasing `breakpoints`.
    pub fn composite(breakpoints: &[f64], points: usize) -> Self {
        let gauss = GaussLegendre::new(NonZeroUsize::new(points).unwrap_or(NonZeroUsize::MIN));
        let mut reference = gauss.as_node_weight_pairs().to_vec();
        reference.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (nodes, weights) = breakpoints
            .windows(2)
            .flat_map(|ends| {
                let (middle, radius) = ((ends[0] + ends[1]) / 2.0, (ends[1] - ends[0]) / 2.0);
                reference.iter().map(move |(node, weight)| (middle + radius * node, radius * weight))
            })
            .unzip();
        Self { nodes, weights }
    }

    /// The composite rule on equal subintervals.
    pub fn uniform(interval: Interval, subintervals: usize, points: usize) -> Self {
        Self::composite(&interval.breakpoints(subintervals.max(1)), points)
    }

    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub fn integrate(&self, integrand: impl Fn(f64) -> f64) -> f64 {
        self.nodes.iter().zip(&self.weights).map(|(&x, weight)| weight * integrand(x)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn n_points_are_exact_to_degree_2n_minus_1_and_no_further() {
        for points in 1..8 {
            let rule = Rule::composite(&[0.0, 0.25, 1.0], points);
            let error =
                |degree: i32| (rule.integrate(|x| x.powi(degree)) - 1.0 / f64::from(degree + 1)).abs();
            assert!(error(2 * points as i32 - 1) < 1e-15);
            assert!(error(2 * points as i32) > 1e-13);
            assert!(rule.nodes().is_sorted());
        }
    }

    #[test]
    fn long_rules_keep_full_precision() {
        let rule = Rule::composite(&[0.0, 1.0], 300);
        assert!((rule.integrate(|x| (200.0 * x).cos()) - 200f64.sin() / 200.0).abs() < 5e-15);
    }
}
