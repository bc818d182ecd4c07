//! Solving for the cores by sweeps, to a tolerance.
//!
//! With the features fixed, a train is linear in each core. [`adapt`] solves in a sequence of ever richer
//! spaces, and the distance between the last two solutions is the error estimate.

mod adapt;
mod eigen;
mod family;
mod frames;
mod level;
mod linear;
mod local;
mod mpo;
mod networks;
mod refine;
mod sampled;
mod settling;
mod setup;
mod space;
mod surrogate;
mod union;

use ftt_field::{Error, Result, limits, require};

use crate::problem::{Goal, Problem};
use crate::solution::{Method, Observer, Solution};

/// The sweep solver, on piecewise polynomials or on sine networks. Ranks and features adapt to the tolerance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sweeps {
    /// The relative L² error of `u`, or the relative error of each eigenvalue.
    pub tolerance: f64,
    pub max_rank: usize,
    pub seed: u64,
    on_networks: bool,
}

impl Sweeps {
    /// On piecewise polynomials: the method `spectral`.
    pub fn spectral(tolerance: f64) -> Self {
        Self { tolerance, max_rank: 200, seed: 0, on_networks: false }
    }

    /// On the output layers of sine networks, so that the result is an FTTNN: the method `fttnn-sweep`.
    pub fn fttnn(tolerance: f64) -> Self {
        Self { on_networks: true, ..Self::spectral(tolerance) }
    }
}

/// Sweeps make and drop many arrays. glibc would hand each one's pages back to the system, and fault them in
/// again at a fifth of the run's time, until it has seen one large block freed. This block is never touched.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
}

impl Method for Sweeps {
    fn name(&self) -> &str {
        if self.on_networks { "fttnn-sweep" } else { "spectral" }
    }

    fn accepts(&self, problem: &Problem) -> Result<()> {
        let reason = match problem.goal() {
            Goal::Fit(_) => "it needs an equation; fit data with `Regression`",
            _ if self.on_networks && !problem.domain().is_box() => "its domain must be one box; use spectral",
            _ => return Ok(()),
        };
        Err(Error::unsupported(self.name(), reason))
    }

    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution> {
        self.accepts(problem)?;
        let tolerance = self.tolerance;
        require!(
            (1e-15..1.0).contains(&tolerance),
            "the tolerance must be at least 1e-15 and below 1, not {tolerance:e}"
        );
        require!(self.max_rank > 0, "the rank limit must be at least 1");
        limits::check("the rank limit", self.max_rank as f64, limits::RANK)?;
        keep_freed_memory();
        if !self.on_networks
            && let Some(solution) = sampled::solve(self, problem, observer)?
        {
            return Ok(solution);
        }
        let setup = setup::Setup::new(problem, tolerance, observer)?;
        let mut run = level::Run::new(self, &setup, observer);
        let mut outcome = adapt::solve(&mut run, if self.on_networks { tolerance / 2.0 } else { tolerance })?;
        if self.on_networks {
            outcome = networks::solve(&mut run, outcome)?;
        }
        outcome.into_solution(&run)
    }
}
