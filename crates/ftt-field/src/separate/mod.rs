//! Formulas and operators as trains whose cores are still formulas.
//!
//! A core is a sparse combination of *atoms*: one-axis functions, each with an action such as a derivative.
//! Nothing is sampled, so one separation serves every mesh and every method.

mod compress;
mod cross;
mod eliminate;
mod exact;
mod expand;
mod grid;
mod jumps;
mod landmarks;
mod monomials;
mod product;
mod resolve;
mod search;
mod separated;
mod separator;
mod site;
mod tabulate;
mod term;
mod uncertain;

pub use cross::{Crossed, cross, cross_frugally};
pub use grid::{Grid, Sampling};
pub use landmarks::Landmarks;
pub use resolve::{Leftover, Resolution, resolve};
pub(crate) use search::{Extent, random_point};
pub use search::{Search, Spot, search};
pub use separated::Separated;
pub use separator::{Accuracy, Separator};
pub use site::{Entry, Site};
pub use term::{Action, Atom, Place, Term};
pub use uncertain::{random_lines, resolve_in_mean};
