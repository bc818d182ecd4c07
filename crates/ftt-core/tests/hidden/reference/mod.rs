//! Plain solvers and series that share no code with the sweeps.

mod element;
pub mod fourier;
pub mod hopf;
mod line;
mod orbit;
mod quadrature;
pub mod series;
mod tests;
pub mod transfer;

pub use line::{End, Line};
pub use orbit::Orbit;
pub use quadrature::{Cloud, Mark, Rule, graded};
