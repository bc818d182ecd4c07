//! A core and its derivatives as the paper has them: from its network, at every point of the quadrature.

use ftt_engine::Batch;
use ftt_field::expansion::boundary_factor;

use super::grams::{Placement, Weights};
use super::stations::{Atom, Stations};
use super::subnetworks::Subnetwork;

pub struct DirectCore {
    batch: Box<dyn Batch + Send>,
    /// At each point, Leibniz's rule from the network's derivatives to the core's: `[core order][network order]`.
    leibniz: Vec<[[f64; 3]; 3]>,
    /// `[point][order][output]`, as the engine has them.
    jets: Vec<f64>,
    outputs: usize,
    /// The highest derivative.
    top: usize,
}

/// An atom among the rows of a direct core.
pub fn place(atom: &Atom, stations: &Stations) -> Placement {
    let rule = &stations.rules[atom.rule];
    let [trial, test] = atom.orders.map(|order| order * stations.count());
    Placement {
        rows: [trial + rule.first, test + atom.test_first],
        weights: Weights::Diagonal(rule.weights.clone()),
    }
}

impl DirectCore {
    pub fn new(network: &Subnetwork, stations: &Stations) -> Self {
        let inputs = stations.inputs(0..stations.count());
        let s = 2.0 / stations.side.length();
        let leibniz = inputs.iter().map(|&t| {
            let [b, slope, bend] = boundary_factor(network.vanishing, t);
            [[b, 0.0, 0.0], [s * slope, s * b, 0.0], [s * s * bend, 2.0 * s * s * slope, s * s * b]]
        });
        Self {
            batch: network.batch(network.order, &inputs),
            leibniz: leibniz.collect(),
            jets: vec![0.0; inputs.len() * network.streams() * network.shape.outputs],
            outputs: network.shape.outputs,
            top: network.streams() - 1,
        }
    }

    /// The numbers in all the core's rows.
    pub fn size(&self) -> usize {
        self.jets.len()
    }

    /// Fills `core`, which is `[order][point][output]`.
    pub fn forward(&mut self, parameters: &[f64], core: &mut [f64]) {
        self.batch.forward(parameters, &mut self.jets);
        let Self { outputs: width, top, .. } = *self;
        let count = self.leibniz.len();
        over_rows!(width, {
            for (point, (jet, rule)) in
                self.jets.chunks_exact((top + 1) * width).zip(&self.leibniz).enumerate()
            {
                let from = [&jet[..width], &jet[width..][..width], &jet[top * width..][..width]];
                for order in 0..=top {
                    mix(&mut core[(order * count + point) * width..][..width], rule[order], from);
                }
            }
        });
    }

    /// Overwrites `gradient` with that of `⟨adjoint, core⟩`.
    pub fn pull_back(&mut self, parameters: &[f64], adjoint: &[f64], gradient: &mut [f64]) {
        let Self { outputs: width, top, .. } = *self;
        let count = self.leibniz.len();
        over_rows!(width, {
            for (point, (jet, rule)) in
                self.jets.chunks_exact_mut((top + 1) * width).zip(&self.leibniz).enumerate()
            {
                let row = |order: usize| &adjoint[(order * count + point) * width..][..width];
                let from = [row(0), row(1), row(top)];
                for (k, to) in jet.chunks_exact_mut(width).enumerate() {
                    mix(to, [rule[0][k], rule[1][k], if top == 2 { rule[2][k] } else { 0.0 }], from);
                }
            }
        });
        self.batch.pull_back(parameters, &self.jets, gradient);
    }
}

/// `to = Σ_k factors[k] · from[k]`
#[inline(always)]
fn mix(to: &mut [f64], factors: [f64; 3], from: [&[f64]; 3]) {
    let [a, b, c] = [&from[0][..to.len()], &from[1][..to.len()], &from[2][..to.len()]];
    for k in 0..to.len() {
        to[k] = factors[0] * a[k] + factors[1] * b[k] + factors[2] * c[k];
    }
}
