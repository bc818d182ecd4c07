//! The small problems of one core. Their matrices are never formed.

mod davidson;
mod gmres;
mod kronecker;
mod shifted;

pub use davidson::{lowest_pairs, ritz_pairs};
pub use gmres::gmres;
pub use kronecker::{Diagonalised, KroneckerSum};
pub use shifted::Triangularised;
