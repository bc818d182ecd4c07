//! What lies between a user and the solver: settings, reports and messages.
//!
//! Only [`command`] prints, sizes the global thread pool or handles signals. The other modules return what they
//! have to say as [`Message`]s and [`Failure`]s, so that another front end can say it in its own way.
//!
//! ```
//! use ftt_cli::solve::{Overrides, read, solve};
//!
//! let text = "dimension = 1\ndomain = [0, 1]\nequation = '-laplace(u) = 2'\nexact = 'x1*(1 - x1)'";
//! let file = read("string.toml", text, &Overrides::default())?;
//! let mut messages = Vec::new();
//! let solution = solve(file, &(), std::time::Instant::now(), &mut messages)?;
//! let report = ftt_cli::report::as_json(&solution);
//! assert!(messages.is_empty() && report["relative_error"].as_f64().unwrap() < 1e-10);
//! # Ok::<(), ftt_cli::Failure>(())
//! ```
//!
//! This crate serves the workspace, and may change in any release.

mod axis_columns;
pub mod command;
pub mod doubts;
mod failure;
pub mod fit;
pub mod history;
mod message;
pub mod method;
pub mod model;
mod names;
pub mod near;
mod point_columns;
pub mod progress;
pub mod query;
pub mod report;
pub mod slice;
pub mod sobol;
pub mod solve;
mod time_column;

pub use failure::Failure;
pub use message::Message;
