use std::sync::Arc;

use ftt_field::axis::{Chart, Mesh};
use ftt_field::expansion::Expansion;
use ftt_field::{Error, Field, Result, require};
use ftt_train::wide::shift;
use ftt_train::{Core, Train};
use quad::Domain;

use super::{History, Network};

/// A function on a domain, as a method found it.
#[derive(Clone, Debug)]
pub struct Function {
    pub(crate) domain: Arc<Domain>,
    pub(crate) body: Body,
    /// How far outside the domain it still answers, as a share of each side.
    pub(crate) margin: f64,
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Train(Expansion),
    History(History),
    Charted(Box<Charted>),
    Network(Network),
    Field { field: Field, parameters: usize },
}

#[derive(Clone, Debug)]
pub(crate) struct Charted {
    pub inner: Function,
    /// For the axes and the parameters. Time has none.
    pub charts: Arc<[Chart]>,
    /// Its tails are too heavy for an integral.
    pub diverges: bool,
}

impl Function {
    pub(crate) fn new(domain: &Arc<Domain>, body: Body) -> Self {
        Self { domain: domain.clone(), body, margin: 0.0 }
    }

    pub(crate) fn of_train(domain: &Arc<Domain>, expansion: Expansion) -> Self {
        Self::new(domain, Body::Train(expansion))
    }

    /// Any field, for a method with a representation of its own. It cannot be saved as a model.
    pub fn from_field(domain: &Arc<Domain>, field: Field, parameters: usize) -> Self {
        Self::new(domain, Body::Field { field, parameters })
    }

    /// A discrete train on a uniform grid over a box, each node standing for the cell round it.
    /// Core `k` is `[ranks[k]][node][ranks[k + 1]]`, and the nodes include both ends.
    pub fn from_grid_train(domain: &Arc<Domain>, ranks: &[usize], cores: &[Vec<f64>]) -> Result<Self> {
        let dimension = domain.dimension();
        let fits = cores.len() == dimension
            && ranks.len() == dimension + 1
            && ranks[0] == 1
            && ranks[dimension] == 1;
        require!(
            fits,
            "a train on {dimension} axes needs as many cores, and one more rank, the first and last being 1"
        );
        let (mut meshes, mut scaled) = (Vec::new(), Vec::new());
        for (axis, (side, core)) in domain.sides().iter().zip(cores).enumerate() {
            let block = ranks[axis] * ranks[axis + 1];
            let nodes = core.len() / block.max(1);
            require!(nodes >= 2 && nodes * block == core.len(), "core {axis} does not match its ranks");
            let ends: Vec<f64> = (0..=nodes)
                .map(|k| side.at(((k as f64 - 0.5) / (nodes - 1) as f64).clamp(0.0, 1.0)))
                .collect();
            let mesh = Mesh::uniform(&ends, 0);
            scaled.push(
                Core::new(ranks[axis], nodes, ranks[axis + 1], core.clone())
                    .mapped(mesh.projector(&mesh.quadrature()).view()),
            );
            meshes.push(mesh);
        }
        Ok(Self::new(domain, Body::Train(Expansion::polynomial(meshes, Train::new(scaled)))))
    }

    pub fn domain(&self) -> &Arc<Domain> {
        &self.domain
    }

    pub(crate) fn expansion(&self) -> Option<&Expansion> {
        if let Body::Train(expansion) = &self.body { Some(expansion) } else { None }
    }

    pub(crate) fn train(&self) -> Result<&Expansion> {
        self.expansion().ok_or_else(|| {
            Error::Invalid("this needs a tensor train of space, and the function is none".into())
        })
    }

    /// A train's `d + 1` ranks, from 1 to 1.
    pub fn ranks(&self) -> Option<Vec<usize>> {
        self.inner().expansion().map(|expansion| expansion.train.ranks())
    }

    /// A train's cores, with its size shared among them. Their middle index runs over the features, or over each
    /// axis's `nodes`, which must lie in the domain.
    #[doc(hidden)]
    pub fn cores(&self, nodes: Option<&[Vec<f64>]>) -> Option<Vec<Core>> {
        let Expansion { features, train, .. } = self.inner().expansion()?;
        let count = train.cores.len() as i64;
        let core = |(axis, core): (usize, &Core)| {
            let enter =
                |&node: &f64| self.as_charted().map_or((node, 1.0), |charted| charted.enter(axis, node));
            let sampled = |nodes: &[Vec<f64>]| {
                let (nodes, factors): (Vec<f64>, Vec<f64>) = nodes[axis].iter().map(enter).unzip();
                core.mapped(features[axis].sample(&nodes, 0).scale_rows(&factors).view())
            };
            let mut core = nodes.map_or_else(|| core.clone(), sampled);
            let twos = (train.exponent + axis as i64).div_euclid(count);
            core.data.iter_mut().for_each(|value| *value = shift(*value, twos));
            core
        };
        Some(train.cores.iter().enumerate().map(core).collect())
    }

    pub fn parameter_count(&self) -> usize {
        match &self.body {
            Body::Train(expansion) => expansion.number_count(),
            Body::History(history) => history.slabs.iter().map(Expansion::number_count).sum(),
            Body::Charted(charted) => charted.inner.parameter_count(),
            Body::Network(network) => network.parameters.len(),
            Body::Field { parameters, .. } => *parameters,
        }
    }
}
