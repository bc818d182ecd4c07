//! Reading text and tables as people save them, and replacing files atomically.
//!
//! This crate serves the workspace, and may change in any release.

mod delimiter;
mod error;
mod header;
mod layout;
mod number;
mod numbered;
mod record;
mod replace;
mod row;
mod sample;
mod table;
mod text;
mod units;

pub use number::{Content, as_text};
pub use replace::{check_writable, replace, write_new};
pub use row::Row;
pub use table::Table;
pub use text::read_text;
pub use units::split_unit;
