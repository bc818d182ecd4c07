//! The paper's method: a sine network for each core, trained by Algorithm 1.

#[macro_use]
mod unroll;

mod data_loss;
mod form;
mod integral_loss;
mod settings;
mod solver;
mod subnetworks;

pub use settings::{Fttnn, Resolution, Start};
