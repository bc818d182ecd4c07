//! A form on a level's spaces that still lacks its core for time, and the slab that gives it one.

use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_field::field::Program;
use ftt_field::separate::{Atom, Separated, Site};
use ftt_train::{AxisMatrix, Block, Mpo, OperatorCore, Train};

use super::radau::Radau;

/// The last node stands this many resolutions inside its slab, so that data that jump there count with their old value.
const NUDGE: f64 = 2.0;

/// A slab's place in time.
pub struct Nodes<'a> {
    pub rule: &'a Radau,
    pub length: f64,
    /// 1 forward, and −1 backward.
    pub direction: f64,
    pub times: Vec<f64>,
}

impl<'a> Nodes<'a> {
    pub fn new(rule: &'a Radau, [from, to]: [f64; 2], resolution: f64) -> Self {
        let length = (to - from).abs();
        let last_share = 1.0 - (NUDGE * resolution / length).min(0.5);
        let times = rule.nodes.iter().map(|share| from + share.min(last_share) * (to - from)).collect();
        Self { rule, length, direction: (to - from).signum(), times }
    }

    pub fn derivative(&self, power: i32) -> Matrix {
        self.rule.derivative(power, self.length)
    }

    /// The first derivative, within the rule's basis.
    pub fn rate_in_basis(&self) -> Matrix {
        self.rule.nodes_to_basis.times(self.derivative(1).view()).times(self.rule.basis_to_nodes.view())
    }
}

/// `cores` are those of space.
pub struct Open<'a, Cores> {
    cores: Cores,
    site: &'a Site,
    functions: Program,
}

impl<'a, Cores> Open<'a, Cores> {
    pub fn new(form: &'a Separated, cores: Cores) -> Self {
        let site = &form.sites[form.sites.len() - 1];
        Self { cores, site, functions: Program::new(&site.functions()) }
    }

    pub fn is_steady(&self) -> bool {
        self.site.atoms.iter().all(|atom| atom.function.constant().is_some())
    }

    /// `[atom] × [node]`, with the sign that makes its derivative one along the run.
    fn values(&self, nodes: &Nodes) -> Matrix {
        let sign = |atom: &Atom| nodes.direction.powi(atom.action.trial.into());
        self.functions.run(&nodes.times, 1).scale_rows(&self.site.atoms.iter().map(sign).collect::<Vec<_>>())
    }
}

impl Open<'_, Train> {
    /// With its values at the nodes, through `map`.
    pub fn closed(&self, nodes: &Nodes, map: &Matrix) -> Train {
        let mut train = self.cores.clone();
        train.cores.push(self.site.core(&self.values(nodes).times(map.t())));
        train
    }
}

impl Open<'_, Mpo> {
    /// Between the slab's bases, for an unknown that is the solution's derivative of this `order`.
    pub fn on_derivative(&self, nodes: &Nodes, order: i32) -> Mpo {
        self.closed(nodes, |wanted| {
            (wanted != order)
                .then(|| nodes.derivative(wanted - order).times(nodes.rule.basis_to_nodes.view()))
        })
    }

    /// On a function of space alone, whose derivatives at the nodes are taken as that `power` of the collocation's
    /// derivative of a constant. Negated, it is what a slab's start adds to its load.
    pub fn on_constant(&self, nodes: &Nodes, power: i32) -> Mpo {
        let ones = Matrix::from_fn(nodes.times.len(), 1, |_, _| 1.0);
        self.closed(nodes, |_| Some(nodes.derivative(power).times(ones.view())))
    }

    /// `trials` gives each derivative of the trial functions at the nodes, or `None` if those are the basis itself.
    fn closed(&self, nodes: &Nodes, trials: impl Fn(i32) -> Option<Matrix>) -> Mpo {
        let (rule, values) = (nodes.rule, self.values(nodes));
        let matrix = |(row, atom): (usize, &Atom)| {
            Arc::new(match trials(atom.action.trial.into()) {
                None if atom.function.constant().is_some() => AxisMatrix::Diagonal(values.row(row).to_vec()),
                trials => {
                    let trials = trials.unwrap_or_else(|| rule.basis_to_nodes.clone());
                    AxisMatrix::Dense(rule.nodes_to_basis.times(trials.scale_rows(values.row(row)).view()))
                }
            })
        };
        let matrices: Vec<_> = self.site.atoms.iter().enumerate().map(matrix).collect();
        let blocks = self.site.entries.iter().map(|entry| Block {
            left: entry.left,
            right: 0,
            factor: entry.value,
            matrix: matrices[entry.atom].clone(),
        });
        let mut operator = self.cores.clone();
        operator.cores.push(OperatorCore::new([self.site.left, 1], rule.count(), blocks.collect()));
        operator
    }

    /// With one axis of space: its matrix at the middle node, without the derivative in time.
    pub fn frozen(&self, nodes: &Nodes) -> AxisMatrix {
        let (core, values) = (&self.cores.cores[0], self.values(nodes));
        let mut weights = vec![0.0; core.right];
        for entry in &self.site.entries {
            weights[entry.left] += entry.value * values[(entry.atom, values.columns() / 2)];
        }
        let mut sum = Matrix::zeros(core.size, core.size);
        core.blocks
            .iter()
            .for_each(|block| block.matrix.add_to(block.factor * weights[block.right], &mut sum));
        AxisMatrix::new(sum, 0.0)
    }
}
