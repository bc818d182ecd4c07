//! From a table or arrays to a fitted function.

mod choice;
mod column;
mod data;
mod roles;
mod run;
mod summary;
mod table;

pub use choice::Choice;
pub use data::Data;
pub use run::fit;
pub use table::read;
