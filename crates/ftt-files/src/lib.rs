//! Reading text and tables as people save them, and replacing files atomically.
//!
//! This crate serves the workspace, and may change in any release.

mod error;
mod layout;
mod number;
mod replace;
mod table;
mod text;

pub use replace::{check_writable, replace};
pub use table::{Row, Table, as_text};
pub use text::read_text;
