//! The paper's method: a sine network for each core, trained by Algorithm 1.

/// Runs `$body` with the commonest values of a short length as constants, so that its loops unroll.
macro_rules! unrolled {
    ($length:ident in [$($common:literal),+], $body:block) => {
        match $length {
            $($common => { let $length: usize = $common; $body })+
            _ => $body,
        }
    };
}

/// Runs a loop over all of a core's points, unrolled in its `$width` and with the widest instructions.
macro_rules! over_points {
    ($width:ident, $body:block) => {
        ftt_dense::vectorised(#[inline(always)] || unrolled!($width in [2, 3, 4, 9, 16], $body))
    };
}

mod data_loss;
mod form;
mod integral_loss;
mod subnetworks;

use data_loss::DataLoss;
use ftt_engine::Engine;
use ftt_field::sample::sample_points;
use ftt_field::{Error, Result, require};
use integral_loss::IntegralLoss;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use subnetworks::Subnetworks;

use crate::problem::{Goal, Problem, Samples};
use crate::solution::{Function, Method, Observer, Solution};
use crate::training::{Objective, Schedule, check_anchored, minimise};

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
        }
    }
}

impl Fttnn {
    pub fn new(rank: usize, width: usize) -> Self {
        Self { rank, width, ..Self::default() }
    }

    /// The loss of a problem, and the parameters that training would start from.
    #[doc(hidden)]
    pub fn objective(
        &self,
        problem: &Problem,
        observer: &dyn Observer,
    ) -> Result<(Box<dyn Objective>, Vec<f64>)> {
        self.accepts(problem)?;
        self.schedule.check()?;
        require!(
            self.rank > 0 && self.width > 0 && self.samples > 0,
            "the rank, the width and the number of samples must be at least 1"
        );
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let (subnetworks, parameters) = Subnetworks::new(self, problem, &mut rng)?;
        let objective: Box<dyn Objective> = match problem.goal() {
            Goal::Fit(samples) => Box::new(DataLoss::new(subnetworks, samples, self.engine, &parameters)?),
            Goal::Approximate(target) => {
                ftt_field::limits::check(
                    "the size of the sample",
                    self.samples as f64 * problem.dimension() as f64,
                    ftt_field::limits::NUMBERS,
                )?;
                let points = sample_points(problem.domain(), self.samples, &mut rng);
                let values = target.values(&points, problem.dimension());
                require!(
                    values.iter().all(|value| value.is_finite()),
                    "`{target:?}` is not finite in part of the domain"
                );
                Box::new(DataLoss::new(subnetworks, &Samples { points, values }, self.engine, &parameters)?)
            }
            _ => Box::new(IntegralLoss::new(self, problem, subnetworks, &parameters, observer)?),
        };
        Ok((objective, parameters))
    }
}

impl Method for Fttnn {
    fn name(&self) -> &str {
        "fttnn"
    }

    fn accepts(&self, problem: &Problem) -> Result<()> {
        check_anchored(self.name(), problem)?;
        match problem.goal() {
            Goal::Eigenpairs { count: 2.., .. } => {
                Err(Error::unsupported("fttnn", "it finds only the lowest eigenvalue; use spectral"))
            }
            Goal::Eigenpairs { .. } if !problem.is_plainly_symmetric() => {
                Err(Error::unsupported("fttnn", crate::problem::NOT_SYMMETRIC))
            }
            Goal::Source(_) => problem
                .operator()
                .terms()
                .map(drop)
                .map_err(|cause| Error::unsupported("fttnn", &cause.to_string())),
            _ => Ok(()),
        }
    }

    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution> {
        let (mut objective, mut parameters) = self.objective(problem, observer)?;
        Ok(minimise(self.name(), &mut *objective, &mut parameters, self.schedule, observer))
    }
}
