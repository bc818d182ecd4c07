//! Where a formula of several axes can hide something: the places that samples alone would miss.
//!
//! A peak sits where the argument of some function has a root or an extremum, or where all the factors of a term are
//! large together. Arguments and logarithms of factors are tame, so they can be climbed from anywhere in the box.

mod arguments;
mod climb;
mod extent;
mod spot;
mod terms;

pub use climb::Climber;
pub use extent::Extent;
use quad::Interval;
use rand::rngs::ChaCha8Rng;
pub use spot::{Search, Spot, log_size, random_point, toward_ends};

use crate::field::Field;

/// The spots of `field` in a box, the likeliest first.
pub fn search(field: &Field, sides: &[Interval], rng: &mut ChaCha8Rng) -> Search {
    let mut searches = arguments::search(field, sides, rng);
    searches.extend(terms::search(field, sides, rng));
    Search::merged(searches, field, sides)
}
