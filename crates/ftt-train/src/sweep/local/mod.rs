//! The small problems of one core.

mod davidson;
mod direct;
mod fibrewise;
mod gmres;
mod hessenberg;
mod kronecker;
mod major;
mod pairs;
mod shifted;
mod source;
mod whitening;

pub use davidson::Pairs;
pub use direct::{ComplexInverse, Directness, lowest_vectors};
pub use gmres::gmres;
pub use kronecker::eigen;
pub use pairs::LocalPencil;
pub use source::LocalProblem;
