//! The paper's experiments, and two of our own, over one harness.

mod harness;
pub mod paper;

pub use harness::run;
