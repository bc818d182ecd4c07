//! One axis of an integral loss: from its network's parameters to each form's blocks, and back.
//!
//! It has as many nodes as its network needs. They only grow in number, and once they would cost more than
//! the quadrature's own points, those take their place.

use std::collections::BTreeSet;

use ftt_dense::max_abs;
use ftt_train::Wide;

use super::CoreEvaluation;
use super::chain::Link;
use super::chebyshev::Transforms;
use super::direct::{self, DirectCore};
use super::grams::{Grams, Products};
use super::interpolant::{InterpolatedCore, Placer};
use super::stations::{SampledForm, Stations};
use super::subnetworks::Subnetwork;

/// Counts of nodes are multiples of this, which suits the kernels, and grow by about one part in as many.
const NODE_STEP: usize = 8;

/// A new network has needed at least this many nodes for each unit of its first layer's highest frequency.
const NODES_PER_FREQUENCY: f64 = 4.0;
const FEWEST_NODES: usize = 24;

/// Beyond this, the transform's matrices are slow to make and too large for a cache.
const MOST_NODES: usize = 1024;

/// What a unit's sines cost, forward and back, in multiplications and additions. From a profile.
const SINE_COST: usize = 250;

enum Core {
    Direct(DirectCore),
    Interpolated(InterpolatedCore),
}

/// One way to evaluate the core, with its memory.
struct Evaluator {
    core: Core,
    /// One for each form.
    grams: Vec<Grams>,
    products: Products,
    /// The core and its derivatives, as `[order][row][output]`.
    rows: Vec<f64>,
    adjoint: Vec<f64>,
}

impl Evaluator {
    fn new(core: Core, grams: Vec<Grams>, products: Products) -> Self {
        let size = match &core {
            Core::Direct(core) => core.size(),
            Core::Interpolated(core) => core.size(),
        };
        Self { core, grams, products, rows: vec![0.0; size], adjoint: vec![0.0; size] }
    }

    fn forward(&mut self, parameters: &[f64], outputs: usize, links: &mut [Link]) {
        match &mut self.core {
            Core::Direct(core) => core.forward(parameters, &mut self.rows),
            Core::Interpolated(core) => core.forward(parameters, &mut self.rows),
        }
        self.products.update(&self.rows, outputs);
        for (grams, link) in self.grams.iter_mut().zip(links) {
            grams.integrate(&self.rows, &self.products, link);
        }
    }
}

/// What is to be integrated along an axis.
pub struct Integrands {
    pub network: Subnetwork,
    pub stations: Stations,
    pub forms: Vec<SampledForm>,
    /// The numbers that the axis may hold in its rules' matrices.
    pub memory: usize,
}

impl Integrands {
    fn direct(&self, links: &[Link]) -> Evaluator {
        let grams = |(form, link)| Grams::new(form, link, |atom| direct::place(atom, &self.stations));
        let grams = self.forms.iter().zip(links).map(grams).collect();
        Evaluator::new(
            Core::Direct(DirectCore::new(&self.network, &self.stations)),
            grams,
            Products::default(),
        )
    }

    /// With about this many nodes, or directly if that is better.
    fn with_nodes(&self, nodes: usize, links: &[Link], transforms: &mut Transforms) -> Evaluator {
        let nodes = nodes.clamp(FEWEST_NODES, 2 * MOST_NODES).next_multiple_of(NODE_STEP);
        if !self.is_worth_interpolating(nodes) {
            return self.direct(links);
        }
        let has_edge_terms =
            self.forms.iter().flat_map(|form| &form.atoms).any(|atom| self.stations.is_at_edge(atom));
        let core =
            InterpolatedCore::new(&self.network, &self.stations, transforms.get(nodes), has_edge_terms);
        let mut placer = Placer::new(&core, &self.stations);
        let grams = |(form, link): (&SampledForm, _)| {
            Grams::new(form, link, |atom| placer.place(atom, form.is_quadratic))
        };
        let grams = self.forms.iter().zip(links).map(grams).collect();
        let products = placer.products;
        Evaluator::new(Core::Interpolated(core), grams, products)
    }

    /// Compares the arithmetic of an epoch, as if every rule's matrix were dense.
    fn is_worth_interpolating(&self, nodes: usize) -> bool {
        let quadratic = self.forms.iter().filter(|form| form.is_quadratic).flat_map(|form| &form.atoms);
        let atoms: Vec<_> = quadratic.filter(|atom| !self.stations.is_at_edge(atom)).collect();
        let rules = BTreeSet::from_iter(atoms.iter().map(|atom| atom.rule)).len();
        let products =
            BTreeSet::from_iter(atoms.iter().flat_map(|atom| atom.orders.map(|order| (atom.rule, order))));

        let width = self.network.shape.width;
        let outputs = self.network.shape.outputs;
        // Two layers, forward twice and back. Each atom has one product forward and two back.
        let stream = 8 * width * (width + outputs) + SINE_COST * width;
        let grams = 6 * atoms.len() * outputs * outputs;
        let direct = self.stations.count() * (self.network.streams() * stream + grams);
        let interpolated = nodes * (stream + grams + 2 * nodes * outputs * (1 + products.len()));
        nodes <= MOST_NODES && interpolated < direct && rules * nodes * nodes <= self.memory
    }
}

pub struct Axis {
    integrands: Integrands,
    evaluator: Evaluator,
    /// One for each form.
    pub links: Vec<Link>,
}

impl Axis {
    pub fn new(
        integrands: Integrands,
        links: Vec<Link>,
        evaluation: CoreEvaluation,
        parameters: &[f64],
        transforms: &mut Transforms,
    ) -> Self {
        let evaluator = match evaluation {
            CoreEvaluation::Direct => integrands.direct(&links),
            CoreEvaluation::Nodes => {
                let frequency = max_abs(&parameters[..integrands.network.shape.width]);
                integrands.with_nodes((NODES_PER_FREQUENCY * frequency) as usize, &links, transforms)
            }
        };
        Self { integrands, evaluator, links }
    }

    /// None if the evaluation is direct.
    pub fn nodes(&self) -> Option<usize> {
        match &self.evaluator.core {
            Core::Direct(_) => None,
            Core::Interpolated(core) => Some(core.nodes()),
        }
    }

    /// Adds nodes if the last [`forward`](Self::forward) left a larger [tail](InterpolatedCore::tail), and says
    /// whether it did.
    pub fn refine(&mut self, largest_tail: f64, transforms: &mut Transforms) -> bool {
        match &self.evaluator.core {
            Core::Interpolated(core) if core.tail() > largest_tail => {
                let nodes = core.nodes() + NODE_STEP * (core.nodes() / NODE_STEP.pow(2)).max(1);
                self.evaluator = self.integrands.with_nodes(nodes, &self.links, transforms);
                true
            }
            _ => false,
        }
    }

    /// Fills the links' blocks.
    pub fn forward(&mut self, parameters: &[f64]) {
        self.evaluator.forward(parameters, self.integrands.network.shape.outputs, &mut self.links);
    }

    /// The same with no interpolation. [`backward`](Self::backward) cannot follow it.
    pub fn forward_directly(&mut self, parameters: &[f64]) {
        let outputs = self.integrands.network.shape.outputs;
        self.integrands.direct(&self.links).forward(parameters, outputs, &mut self.links);
    }

    /// Once the chains are contracted: overwrites `gradient` with that of the forms, each times its factor.
    pub fn backward(&mut self, parameters: &[f64], factors: &[Wide], gradient: &mut [f64]) {
        let Evaluator { core, grams, products, rows, adjoint } = &mut self.evaluator;
        adjoint.fill(0.0);
        for ((grams, link), &factor) in grams.iter_mut().zip(&mut self.links).zip(factors) {
            link.differentiate(factor);
            grams.pull_back(rows, products, link, adjoint);
        }
        match core {
            Core::Direct(core) => core.pull_back(parameters, adjoint, gradient),
            Core::Interpolated(core) => core.pull_back(parameters, adjoint, gradient),
        }
    }
}
