//! A core and its derivatives from its network's values at a few Chebyshev nodes.
//!
//! ```text
//!   values at n nodes → Legendre series → times the boundary factor → derivatives → values at the box edges
//! ```
//!
//! The paper's quadrature is then applied to the series, through its moments. A network is smooth along its
//! whole axis, so the edges of a union and the jumps of the data concern the moments alone.

use std::collections::BTreeMap;
use std::sync::Arc;

use ftt_dense::{Matrix, View, multiply_into, norm};
use ftt_engine::{Batch, Order};

use super::chebyshev::Transform;
use super::grams::{Placement, Products, Weights};
use super::legendre::{self, Calculus};
use super::stations::{Atom, Stations};
use super::subnetworks::Subnetwork;

/// The tail is one in this many of the degrees, and two of each parity at least. Series decay more slowly the
/// longer they are, so this keeps the tail larger than all that follows it.
const TAIL_SHARE: usize = 16;
const SHORTEST_TAIL: usize = 4;

/// What rounding leaves in a moment, for each unit of its degree and relative to the first moment.
const MOMENT_NOISE: f64 = 2e-15;

/// Takes a network's series to those of the core and its derivatives.
struct Differentiator {
    calculus: Calculus,
    /// The boundary factor is `(1 + slopes[0] · t)(1 + slopes[1] · t)`.
    slopes: [f64; 2],
    /// From the network's coordinate to the axis's.
    stretch: f64,
    /// The numbers in a series.
    size: usize,
    scratch: Vec<f64>,
}

impl Differentiator {
    fn new(network: &Subnetwork, stretch: f64, length: usize, width: usize) -> Self {
        let [lower, upper] = network.vanishing.map(f64::from);
        let size = length * width;
        let calculus = Calculus::new(length, width);
        Self { calculus, slopes: [lower, -upper], stretch, size, scratch: vec![0.0; size] }
    }

    fn times_boundary_factor(&mut self, series: &mut [f64]) {
        self.calculus.times_linear(self.slopes[0], series, &mut self.scratch);
        self.calculus.times_linear(self.slopes[1], &self.scratch, series);
    }

    /// `core` has a series every `stride` numbers. The first is the network's, and the others are zero.
    fn forward(&mut self, core: &mut [f64], stride: usize) {
        self.times_boundary_factor(&mut core[..self.size]);
        for start in (stride..core.len()).step_by(stride) {
            let (lower, upper) = core.split_at_mut(start);
            self.calculus.add_derivative(self.stretch, &lower[start - stride..], upper);
        }
    }

    /// The transpose. It leaves its result in the first series.
    fn backward(&mut self, adjoint: &mut [f64], stride: usize) {
        for start in (stride..adjoint.len()).step_by(stride).rev() {
            let (lower, upper) = adjoint.split_at_mut(start);
            self.calculus.add_derivative_transposed(self.stretch, upper, &mut lower[start - stride..]);
        }
        self.times_boundary_factor(&mut adjoint[..self.size]);
    }
}

/// The size that each of the last degrees of a network's series gives to the core's highest derivative. For
/// a second derivative it grows as n³·⁵, or as n² where both ends vanish.
fn tail_gains(network: &Subnetwork, nodes: usize, length: usize) -> Vec<f64> {
    let mut differentiator = Differentiator::new(network, 1.0, length, 1);
    let gain = |degree: usize| {
        let mut core = vec![0.0; network.streams() * length];
        core[degree] = 1.0;
        differentiator.forward(&mut core, length);
        norm(&core[core.len() - length..])
    };
    (nodes - SHORTEST_TAIL.max(nodes / TAIL_SHARE)..nodes).map(gain).collect()
}

pub struct InterpolatedCore {
    batch: Box<dyn Batch + Send>,
    transform: Arc<Transform>,
    differentiator: Differentiator,
    /// `[degree] × [box edge]`
    at_edges: Matrix,
    has_edge_terms: bool,
    tail_gains: Vec<f64>,
    /// The network at the nodes; then its adjoint.
    values: Vec<f64>,
    outputs: usize,
    streams: usize,
    tail: f64,
}

impl InterpolatedCore {
    pub fn new(
        network: &Subnetwork,
        stations: &Stations,
        transform: Arc<Transform>,
        has_edge_terms: bool,
    ) -> Self {
        let nodes = transform.nodes.len();
        let length = nodes + network.vanishing.iter().filter(|&&vanishes| vanishes).count();
        let outputs = network.shape.outputs;
        Self {
            batch: network.batch(Order::Value, &transform.nodes),
            transform,
            differentiator: Differentiator::new(network, 2.0 / stations.side.length(), length, outputs),
            at_edges: legendre::values(length, &stations.inputs(stations.edges.clone())),
            has_edge_terms,
            tail_gains: tail_gains(network, nodes, length),
            values: vec![0.0; nodes * outputs],
            outputs,
            streams: network.streams(),
            tail: 0.0,
        }
    }

    pub fn nodes(&self) -> usize {
        self.transform.nodes.len()
    }

    /// The degrees of a series.
    fn length(&self) -> usize {
        self.at_edges.rows()
    }

    /// The rows of one derivative: its series, then its values at the box edges.
    fn rows(&self) -> usize {
        self.length() + self.at_edges.columns()
    }

    /// The numbers in all the core's rows.
    pub fn size(&self) -> usize {
        self.streams * self.rows() * self.outputs
    }

    /// At the last [`forward`](Self::forward): what the last degrees gave to the highest derivative, over the
    /// size of the core and its derivatives. It estimates the interpolant's error from above.
    pub fn tail(&self) -> f64 {
        self.tail
    }

    /// Fills `core`, which is `[order][row][output]`.
    pub fn forward(&mut self, parameters: &[f64], core: &mut [f64]) {
        let stride = self.rows() * self.outputs;
        self.batch.forward(parameters, &mut self.values);
        core.fill(0.0);
        let series = &mut core[..self.values.len()];
        self.transform.expand(&mut self.values, series);
        let last_degrees = series.rchunks(self.outputs).zip(self.tail_gains.iter().rev());
        let tail: f64 = last_degrees.map(|(row, gain)| (gain * norm(row)).powi(2)).sum();

        self.differentiator.forward(core, stride);
        let mut size = 0.0;
        for (order, derivative) in (0..).zip(core.chunks_mut(stride)) {
            let (series, at_edges) = derivative.split_at_mut(self.differentiator.size);
            size += (norm(series) / self.differentiator.stretch.powi(order)).powi(2);
            if self.has_edge_terms {
                let series = View::new(series, self.length(), self.outputs);
                multiply_into(at_edges, false, 1.0, self.at_edges.t(), series);
            }
        }
        self.tail = if tail == 0.0 { 0.0 } else { (tail / size).sqrt() };
    }

    /// Overwrites `gradient` with that of `⟨adjoint, core⟩`, and spoils `adjoint`.
    pub fn pull_back(&mut self, parameters: &[f64], adjoint: &mut [f64], gradient: &mut [f64]) {
        let stride = self.rows() * self.outputs;
        for derivative in adjoint.chunks_mut(stride).filter(|_| self.has_edge_terms) {
            let (series, at_edges) = derivative.split_at_mut(self.differentiator.size);
            let at_edges = View::new(at_edges, self.at_edges.columns(), self.outputs);
            multiply_into(series, true, 1.0, self.at_edges.view(), at_edges);
        }
        self.differentiator.backward(adjoint, stride);
        self.transform.expand_transposed(&mut adjoint[..self.values.len()], &mut self.values);
        self.batch.pull_back(parameters, &self.values, gradient);
    }
}

/// A rule's sums of the products of two polynomials.
enum RuleMatrix {
    /// The rule is exact for them and has a constant coefficient, so they are orthogonal.
    Uniform(f64),
    Dense(Arc<Matrix>),
}

/// Places atoms among the rows of an interpolated core.
pub struct Placer<'a> {
    core: &'a InterpolatedCore,
    stations: &'a Stations,
    /// By the rule's index.
    matrices: BTreeMap<usize, RuleMatrix>,
    pub products: Products,
}

impl<'a> Placer<'a> {
    pub fn new(core: &'a InterpolatedCore, stations: &'a Stations) -> Self {
        Self { core, stations, matrices: BTreeMap::new(), products: Products::default() }
    }

    pub fn place(&mut self, atom: &Atom, is_quadratic: bool) -> Placement {
        let Self { core, stations, .. } = *self;
        let rule = &stations.rules[atom.rule];
        let length = core.length();
        let rows = atom.orders.map(|order| order * core.rows());
        if stations.is_at_edge(atom) {
            let [trial, test] =
                [rule.first, atom.test_first].map(|point| length + point - stations.edges.start);
            let weights = Weights::Diagonal(rule.weights.clone());
            return Placement { rows: [rows[0] + trial, rows[1] + test], weights };
        }
        let moments = |count: usize| {
            legendre::moments(
                count,
                &stations.inputs(rule.first..rule.first + rule.weights.len()),
                &rule.weights,
            )
        };
        if !is_quadratic {
            return Placement { rows, weights: Weights::Diagonal(moments(length)) };
        }
        let matrix = self.matrices.entry(atom.rule).or_insert_with(|| {
            let moments = moments(2 * length - 1);
            let is_noise =
                |degree: usize| moments[degree].abs() <= MOMENT_NOISE * degree as f64 * moments[0].abs();
            if (1..moments.len()).all(is_noise) {
                RuleMatrix::Uniform(moments[0])
            } else {
                RuleMatrix::Dense(Arc::new(legendre::products(&moments)))
            }
        });
        let weights = match matrix {
            RuleMatrix::Uniform(factor) => Weights::Uniform(*factor, length),
            RuleMatrix::Dense(matrix) => self.products.weights(matrix, rows),
        };
        Placement { rows, weights }
    }
}
