//! From text to trees.
//!
//! Other tools' notations are read only where the plain language would refuse the text, and only where they can
//! mean one thing. A name that the file defines is never taken for notation.

mod cursor;
mod derivatives;
mod grammar;
mod latex;
mod lexer;
mod names;
mod token;
mod tree;

pub use cursor::{Source, quoted};
pub use derivatives::subscripted;
pub use grammar::{equation, expression};
pub use latex::swallowed_command;
pub use lexer::{as_name, words};
pub use names::{KEYWORDS, Names, coordinate_number};
pub use tree::{Expression, Join, Loop, MAX_NESTING, Node};
