//! Problem files and their formulas.
//!
//! ```
//! use ftt_core::{Method, Sweeps};
//!
//! let text = "dimension = 2\ndomain = [0, 1]\nequation = '-laplace(u) = lambda*u'";
//! let file = ftt_formula::read(text, None)?;
//! let lowest = Sweeps::spectral(1e-10).solve(&file.problem)?.report.eigenvalues[0];
//! assert!((lowest - 2.0 * std::f64::consts::PI.powi(2)).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod advice;
mod diagnostic;
mod document;
mod functions;
mod memory;
mod problem_file;
mod scope;
mod settings;
mod syntax;
mod value;

pub use diagnostic::Diagnostic;
#[doc(hidden)]
pub use memory::memory_size;
#[doc(hidden)]
pub use problem_file::{Given, KEYS, read_given};
pub use problem_file::{MAX_FILE_BYTES, ProblemFile, read};
#[doc(hidden)]
pub use settings::KEYS as SOLVER_KEYS;
pub use settings::{METHODS, Settings};

/// The value of a formula with no variable in it, such as `pi/4`.
pub fn number(formula: &str) -> Result<f64, Diagnostic> {
    scope::constant(&syntax::expression(&syntax::Source::verbatim(formula, 0), &syntax::Names::default())?)
}
