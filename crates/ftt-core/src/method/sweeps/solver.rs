use ftt_field::{Error, Result, limits, require};

use super::job::Job;
use super::near;
use super::{bounded, memory, unbounded};
use crate::method::Method;
use crate::problem::{Goal, Problem};

use crate::solution::{Observer, Solution};

/// The tolerances that f64 can show.
const TOLERANCES: std::ops::Range<f64> = 1e-15..1.0;

/// The sweep solver, on piecewise polynomials or on sine networks. Ranks and features adapt to the tolerance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sweeps {
    /// The relative L² error of `u`, or the relative error of each eigenvalue.
    pub tolerance: f64,
    pub max_rank: usize,
    pub seed: u64,
    /// In bytes. At the limit the best solution so far comes back. By default it is a share of what the machine has free.
    pub memory_limit: Option<u64>,
    on_networks: bool,
    has_witness: bool,
}

impl Sweeps {
    /// On piecewise polynomials: the method `spectral`.
    pub fn spectral(tolerance: f64) -> Self {
        Self { tolerance, max_rank: 200, seed: 0, memory_limit: None, on_networks: false, has_witness: true }
    }

    /// On the output layers of sine networks, so that the result is an FTTNN: the method `fttnn-sweep`.
    pub fn fttnn(tolerance: f64) -> Self {
        Self { on_networks: true, ..Self::spectral(tolerance) }
    }

    /// Believes the levels alone, so that a benchmark can say what the second witness costs. Never for results.
    #[doc(hidden)]
    pub fn without_witness(self) -> Self {
        Self { has_witness: false, ..self }
    }

    fn check(&self) -> Result<()> {
        let tolerance = self.tolerance;
        require!(
            TOLERANCES.contains(&tolerance),
            "the tolerance must be at least 1e-15 and below 1, not {tolerance:e}"
        );
        require!(self.max_rank > 0, "the rank limit must be at least 1");
        limits::check("the rank limit", self.max_rank as f64, limits::RANK)
    }
}

/// Sweeps make and drop many arrays. glibc would hand each one's pages back to the system, and fault them in
/// again at a fifth of the run's time, until it has seen one large block freed. This block is never touched.
fn keep_freed_memory() {
    /// Just below the largest block that glibc learns from.
    const BYTES: usize = 30 << 20;
    drop(std::hint::black_box(Vec::<u8>::with_capacity(BYTES)));
}

impl Method for Sweeps {
    fn name(&self) -> &str {
        if self.on_networks { "fttnn-sweep" } else { "spectral" }
    }

    fn accepts(&self, problem: &Problem) -> Result<()> {
        let reason = match problem.goal() {
            Goal::Fit(_) => "it needs an equation; fit data with `Regression`",
            _ if self.on_networks && !problem.domain().is_box() => "its domain must be one box; use spectral",
            Goal::Extended if self.on_networks => {
                "it takes no unbounded axis, parameter, constraint or nonlinear term; use spectral"
            }
            Goal::Evolution { .. } if self.on_networks => "it takes no equation in time; use spectral",
            _ if self.on_networks && problem.outputs().is_some() => "it reports no outputs; use spectral",
            _ => return Ok(()),
        };
        Err(Error::unsupported(self.name(), reason))
    }

    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution> {
        self.accepts(problem)?;
        self.check()?;
        keep_freed_memory();
        let job = Job {
            method: self.name(),
            tolerance: self.tolerance,
            max_rank: self.max_rank,
            seed: self.seed,
            memory_limit: self.memory_limit.unwrap_or_else(memory::default_limit),
            on_networks: self.on_networks,
            has_witness: self.has_witness,
            may_compact: !self.on_networks,
            observer,
        };
        let problem = problem.unveiled();
        let mut solution = match problem.near_point() {
            Some(point) => near::solve(job, &problem, point)?,
            None if problem.axes().is_unbounded() => unbounded::solve(job, &problem)?,
            None => bounded::solve(job, &problem)?.charted(problem.axes().charts(), false)?,
        };
        solution.report.outputs.iter_mut().for_each(|output| output.scales.clear());
        Ok(solution)
    }
}
