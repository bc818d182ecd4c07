//! Reading text as people save it, and replacing files atomically.

mod replace;

pub use replace::{check_writable, replace};
