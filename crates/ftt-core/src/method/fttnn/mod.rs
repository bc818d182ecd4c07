//! The paper's method: a sine network for each core, trained by Algorithm 1.

#[macro_use]
mod unroll;

mod axis;
mod chain;
mod chebyshev;
mod data_loss;
mod direct;
mod grams;
mod integral_loss;
mod interpolant;
mod legendre;
mod scattered;
mod settings;
mod solver;
mod stations;
mod subnetworks;

pub use settings::{CoreEvaluation, Fttnn, Resolution, Start};
