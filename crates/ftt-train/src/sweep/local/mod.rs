//! The small problems of one core. Their matrices are never formed.

mod davidson;
mod gmres;
mod kronecker;
mod shifted;
mod source;
mod whitening;

pub use davidson::{lowest_pairs, ritz_pairs};
pub use source::LocalProblem;
