//! What every network method shares: the paper's Algorithm 1, initialisation and sampling.
//! FTTNN and the baselines all train through [`minimise()`], so none has a worse optimiser than FTTNN's.

mod adam;
mod curvature;
mod frequency;
mod history;
mod lbfgs;
mod line_search;
mod minimise;
mod network;
mod objective;
mod schedule;
mod tuning;

pub use frequency::data_frequencies;
pub use ftt_field::sample::sample_points;
#[doc(hidden)]
pub use ftt_field::sample::weighted_choice;
pub use minimise::minimise;
#[doc(hidden)]
pub use network::{Initialisation, STARTING_SIZE, check_anchored};
pub use objective::Objective;
pub use schedule::Schedule;
#[doc(hidden)]
pub use tuning::Tuning;

#[doc(hidden)]
pub use crate::solution::Network;
