use ftt_engine::Engine;
use ftt_field::Error;

use crate::solution::Function;
use crate::training::Schedule;

/// A composite Gauss–Legendre rule for each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resolution {
    pub subintervals: usize,
    pub points: usize,
}

impl Resolution {
    pub fn new(subintervals: usize, points: usize) -> Self {
        Self { subintervals, points }
    }
}

/// Where training starts.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Start {
    #[default]
    Random,
    /// An FTTNN, from this method or from [`Sweeps::fttnn`](crate::Sweeps::fttnn). Its ranks and widths are kept.
    From(Function),
    /// The hidden layers of such an FTTNN, with the output layers drawn afresh.
    HiddenLayersOf(Function),
}

/// Where a core's network runs during training. The loss that a run reports is always the direct one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoreEvaluation {
    /// At a few Chebyshev nodes, and the loss reads the polynomial through them. Nodes are added as the network needs them.
    #[default]
    Nodes,
    /// At every point of the quadrature or the sample, as in the paper. It is many times slower.
    Direct,
}

impl CoreEvaluation {
    pub fn name(self) -> &'static str {
        match self {
            Self::Nodes => "nodes",
            Self::Direct => "direct",
        }
    }
}

impl std::str::FromStr for CoreEvaluation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = [Self::Nodes, Self::Direct].into_iter().find(|evaluation| evaluation.name() == name);
        known.ok_or_else(|| Error::Invalid("the evaluations are nodes and direct".into()))
    }
}

/// The functional tensor train neural network of Feng, Ng, Tang and Zhang.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fttnn {
    pub rank: usize,
    pub width: usize,
    pub schedule: Schedule,
    pub quadrature: Resolution,
    /// The rule along the faces, where they need a penalty; by default the same.
    pub boundary_quadrature: Option<Resolution>,
    /// The weight β of the boundary loss.
    pub penalty: f64,
    /// The random points at which a function to approximate is sampled.
    pub samples: usize,
    /// The highest frequency to prepare for, with each axis seen as [−1, 1]. By default it comes from the data.
    pub frequency: Option<f64>,
    pub start: Start,
    pub seed: u64,
    pub engine: Engine,
    pub evaluation: CoreEvaluation,
}

impl Default for Fttnn {
    fn default() -> Self {
        Self {
            rank: 4,
            width: 35,
            schedule: Schedule::default(),
            quadrature: Resolution::new(30, 30),
            boundary_quadrature: None,
            penalty: 100.0,
            samples: 20_000,
            frequency: None,
            start: Start::Random,
            seed: 0,
            engine: Engine::Native,
            evaluation: CoreEvaluation::Nodes,
        }
    }
}

impl Fttnn {
    pub fn new(rank: usize, width: usize) -> Self {
        Self { rank, width, ..Self::default() }
    }
}
