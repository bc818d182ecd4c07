//! Trains as functions of coordinates.

mod evaluate;
mod features;
mod integrals;
mod product;
mod train;
mod trust;

pub use evaluate::{Evaluation, PointValue};
pub use features::{Features, SineFeatures, boundary_factor, local};
pub use train::Expansion;
pub use trust::{Doubt, Trust};
