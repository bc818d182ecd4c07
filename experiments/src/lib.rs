//! The paper's experiments, and three of our own, over one harness.
//!
//! This crate serves the workspace, and may change in any release.

mod harness;
pub mod paper;
mod peers;

pub use harness::run;
pub use peers::bench_peers;
