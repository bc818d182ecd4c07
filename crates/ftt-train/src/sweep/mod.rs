//! Linear systems and eigenpairs in the train format, by sweeps.
//!
//! With all cores but one fixed, a train is linear in that one: the alternating linear scheme of Holtz,
//! Rohwedder and Schneider (2012). Each sweep first widens the train by the leading directions of its error,
//! as in the AMEn method of Dolgov and Savostyanov (2014), so that the ranks adapt.

mod first_axis;
pub mod footprint;
mod frames;
mod local;
mod modes;
mod pencil;
mod products;
mod quality;
mod residual;
mod settling;
mod sorting;
mod staircase;
mod stiffness;
mod subspaces;
mod surrogate;
mod surroundings;
mod sweeper;
mod system;
mod two_axes;

pub use local::{eigen, lowest_vectors};
pub use modes::Modes;
pub use pencil::{Eigenpairs, Pencil};
pub use quality::{Quality, Scales};
pub use settling::Settling;
pub use staircase::Staircase;
pub use stiffness::Stiffness;
pub use surrogate::Surrogate;
pub use sweeper::{Effort, Halt, Sweeper};
pub use system::System;
pub use two_axes::{TwoAxes, solve_on_two_axes};
