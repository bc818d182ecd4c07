//! The same problem, in a form that Galerkin's method suits.
//!
//! An equation may be multiplied by any positive function, and its unknown too. Textbooks choose those for
//! brevity. Here they are chosen so that the operator is symmetric where it can be, and its coefficients tame:
//! the Sturm–Liouville form, and Liouville's normal form.

mod drift;
mod eigen;
mod evolution;
mod form;
mod ground_state;
mod similarity;
mod source;

pub use eigen::for_eigenpairs;
pub use evolution::for_evolution;
pub use ground_state::for_ground_state;
pub use similarity::Similarity;
pub use source::for_source;
