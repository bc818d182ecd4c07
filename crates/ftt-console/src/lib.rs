//! Messages and progress on standard error, for every program of the workspace.
//!
//! This crate serves the workspace, and may change in any release.

mod meter;
mod speak;

pub use meter::Meter;
pub use speak::{printable, say};
