//! Trains as functions of coordinates.

mod allowance;
mod bases;
mod carry;
mod cells;
mod compact;
mod evaluate;
mod factor;
mod features;
mod fibres;
mod harm;
mod integrals;
mod lines;
mod outline;
mod statistics;
#[cfg(test)]
mod tests;
mod train;
mod trust;

pub use allowance::Allowance;
pub use evaluate::{Evaluation, PointValue};
pub use features::{Features, ReducedFeatures, SineFeatures, boundary_factor, local};
pub use outline::Outline;
pub use statistics::Sensitivity;
pub use train::Expansion;
pub use trust::{Doubt, Trust};
