use ftt_field::Result;

use crate::problem::Problem;
use crate::solution::{Observer, Solution};

/// A way to solve problems. A new baseline implements this and nothing else.
pub trait Method {
    /// The name in tables and on the command line.
    fn name(&self) -> &str;

    /// `Ok` if the method takes this kind of problem, and [`Error::Unsupported`](crate::Error::Unsupported) if not.
    fn accepts(&self, problem: &Problem) -> Result<()>;

    /// Solves, telling `observer` of each step and stopping when it says so.
    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution>;

    fn solve(&self, problem: &Problem) -> Result<Solution> {
        self.solve_observed(problem, &())
    }
}
