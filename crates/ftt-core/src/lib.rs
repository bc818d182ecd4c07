//! Functional tensor trains for PDEs in many dimensions.
//!
//! State a [`Problem`], give it to a [`Method`], and get a [`Solution`]:
//!
//! ```
//! use ftt_core::{Domain, Field, Method, Problem, Status, Sweeps, div, grad, unknown, x};
//!
//! // −div(a grad u) + u = 1 in six dimensions, with u = 0 on the boundary.
//! let (d, u) = (6, unknown(6));
//! let a = 1.0 + Field::sum((0..d).map(|i| x(i) * x(i))) / 6.0;
//! let problem = Problem::new(Domain::cube(d, 0.0, 1.0)?, -div(a * grad(&u)) + &u, 1.0)?;
//! let solution = Sweeps::spectral(1e-4).solve(&problem)?;
//!
//! assert_eq!(solution.status(), Status::Converged);
//! let centre = solution.function().at(&[0.5; 6])?;
//! assert!(centre.trusted && 0.02 < centre.value && centre.value < 0.04);
//! # Ok::<(), ftt_core::Error>(())
//! ```
//!
//! [`Sweeps`] solves to a tolerance, [`Fttnn`] is the paper's training method, and [`Regression`] fits data.
//! Axes count from 0 here, and from 1 in messages and problem files.
//!
//! What these pages show keeps working from release to release. Hidden items serve the workspace's other crates.

/// `?` for an `adapt::Attempt`: it returns both an error and a halt.
macro_rules! attempt {
    ($attempt:expr) => {
        match $attempt? {
            Ok(result) => result,
            Err(halt) => return Ok(Err(halt)),
        }
    };
}

mod adapt;
mod discrete;
mod equation;
mod method;
mod problem;
mod recast;
mod solution;
pub mod training;

pub use ftt_engine::Engine;
pub use ftt_field::axis::Law;
pub use ftt_field::expansion::{Evaluation, PointValue, Sensitivity};
pub use ftt_field::field::Bessel;
#[doc(hidden)]
pub use ftt_field::limits;
pub use ftt_field::{Error, Field, Stop, x};
pub use ftt_train::Wide;
pub use method::{CoreEvaluation, Fttnn, Method, Regression, Resolution, Start, Sweeps};
pub use problem::{
    Axes, Condition, Derivative, Flux, Goal, Operator, Outputs, Problem, Samples, Time, diff, div, grad,
    laplace, unknown,
};
#[doc(hidden)]
pub use problem::{chain_rule, symbols::has_unknown};
pub use quad::{Cuboid, Domain, Error as DomainError, Interval, Side};
pub use solution::{Function, Moments, Observer, Output, Progress, Report, Solution, Status, TimeSpan};
