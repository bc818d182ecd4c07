//! Gauss rules on graded meshes, and their products.

use std::f64::consts::PI;

/// `P_0(s) … P_degree(s)`
pub fn legendre(degree: usize, s: f64) -> Vec<f64> {
    let mut values = vec![1.0, s];
    for n in 1..degree {
        let order = n as f64;
        values.push(((2.0 * order + 1.0) * s * values[n] - order * values[n - 1]) / (order + 1.0));
    }
    values
}

/// A place where the solution may change over as little as `width`.
#[derive(Clone, Copy)]
pub struct Mark {
    pub at: f64,
    pub width: f64,
}

/// The breaks of `cells` equal cells, with more at each mark and at distances from it that grow by `growth`.
pub fn graded([lower, upper]: [f64; 2], cells: usize, marks: &[Mark], growth: f64) -> Vec<f64> {
    let step = (upper - lower) / cells as f64;
    let mut breaks: Vec<f64> = (1..cells).map(|cell| lower + step * cell as f64).collect();
    for mark in marks {
        breaks.push(mark.at);
        let mut distance = mark.width;
        while distance < step {
            breaks.extend([mark.at - distance, mark.at + distance]);
            distance *= growth;
        }
    }
    breaks.retain(|&at| lower < at && at < upper);
    breaks.extend([lower, upper]);
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    breaks
}

/// Nodes and their weights.
#[derive(Clone)]
pub struct Rule(pub Vec<(f64, f64)>);

impl Rule {
    /// Gauss and Legendre's on [−1, 1], by Newton's method.
    pub fn gauss(count: usize) -> Rule {
        let n = count as f64;
        let node = |index: usize| {
            let mut s = -(PI * (index as f64 + 0.75) / (n + 0.5)).cos();
            let mut slope = 0.0;
            for _ in 0..8 {
                let values = legendre(count, s);
                slope = n * (s * values[count] - values[count - 1]) / (s * s - 1.0);
                s -= values[count] / slope;
            }
            (s, 2.0 / ((1.0 - s * s) * slope * slope))
        };
        Rule((0..count).map(node).collect())
    }

    /// Gauss and Laguerre's, for the weight `exp(−t)` from 0 up. Newton's method comes to each root from below.
    pub fn laguerre(count: usize) -> Rule {
        /// Each step goes at least `1 / count` of the way.
        const STEPS: usize = 200;
        let value_and_slope = |t: f64| {
            let [mut before, mut value] = [0.0, 1.0];
            for order in (0..count).map(|order| order as f64) {
                [before, value] = [value, ((2.0 * order + 1.0 - t) * value - order * before) / (order + 1.0)];
            }
            [value, count as f64 * (value - before) / t]
        };
        let mut nodes: Vec<(f64, f64)> = Vec::new();
        for _ in 0..count {
            let mut t = -1.0;
            for _ in 0..STEPS {
                let [value, slope] = value_and_slope(t);
                t -= value / (slope - value * nodes.iter().map(|(root, _)| 1.0 / (t - root)).sum::<f64>());
            }
            nodes.push((t, 1.0 / (t * value_and_slope(t)[1].powi(2))));
        }
        Rule(nodes)
    }

    /// A Gauss rule of `count` nodes between each two breaks.
    pub fn composite(breaks: &[f64], count: usize) -> Rule {
        let gauss = Rule::gauss(count);
        let on_cell = |cell: &[f64]| {
            let lower = cell[0];
            let half = (cell[1] - lower) / 2.0;
            gauss.0.iter().map(move |(s, weight)| (lower + half * (1.0 + s), half * weight))
        };
        Rule(breaks.windows(2).flat_map(on_cell).collect())
    }

    pub fn mean(&self, function: impl Fn(f64) -> f64) -> f64 {
        let length: f64 = self.0.iter().map(|(_, weight)| weight).sum();
        self.0.iter().map(|&(node, weight)| weight * function(node)).sum::<f64>() / length
    }
}

/// A quadrature in any dimension.
#[derive(Clone, Default)]
pub struct Cloud {
    /// `[point][axis]`
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Cloud {
    /// The last axis runs fastest.
    pub fn product(rules: &[Rule]) -> Cloud {
        let mut cloud = Cloud::default();
        cloud.add_product(rules);
        cloud
    }

    pub fn add_product(&mut self, rules: &[Rule]) {
        let count: usize = rules.iter().map(|rule| rule.0.len()).product();
        for index in 0..count {
            let mut stride = count;
            let mut product = 1.0;
            for Rule(nodes) in rules {
                stride /= nodes.len();
                let (node, weight) = nodes[index / stride % nodes.len()];
                self.points.push(node);
                product *= weight;
            }
            self.weights.push(product);
        }
    }

    pub fn each_point(&self) -> impl Iterator<Item = &[f64]> {
        self.points.chunks(self.points.len() / self.weights.len())
    }

    pub fn mean(&self, values: impl Iterator<Item = f64>) -> f64 {
        let total: f64 = values.zip(&self.weights).map(|(value, weight)| weight * value).sum();
        total / self.weights.iter().sum::<f64>()
    }

    pub fn root_mean_square(&self, values: impl Iterator<Item = f64>) -> f64 {
        self.mean(values.map(|value| value * value)).sqrt()
    }

    pub fn relative_distance(&self, got: &[f64], want: &[f64]) -> f64 {
        let errors = got.iter().zip(want).map(|(got, want)| got - want);
        self.root_mean_square(errors) / self.root_mean_square(want.iter().copied())
    }
}
