//! Small row-major matrices and their factorisations, on faer.
//!
//! Nothing here is generic, so faer's kernels compile once and not with every change to a solver.
//!
//! This crate serves the workspace, and may change in any release.

mod diagonal;
mod factor;
mod householder;
mod jacobi;
mod matrix;
mod schur;
mod singular;
mod skeleton;
mod vector;

pub use factor::{Lu, cholesky, least_norm, solve, svd, symmetric_eigen};
pub use householder::{orthonormal_rows, qr, r_factor};
pub use jacobi::diagonalised;
pub use matrix::{Matrix, View, multiply_into};
pub use schur::{Schur, hessenberg};
pub use singular::Svd;
pub use skeleton::skeleton;
pub use vector::{add_scaled, dot, max_abs, norm, scale, vectorised};
