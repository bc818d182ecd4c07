//! Trains as functions of coordinates.

mod evaluate;
mod features;
mod integrals;
mod train;

pub use evaluate::{Evaluation, PointValue};
pub use features::{Features, SineFeatures, boundary_factor, local};
pub use integrals::{on_cell, separation};
pub use train::{Expansion, Trust};
