//! Cross approximation of a smooth function whose values are dear.
//!
//! Passes sample whole cores afresh, at every node. Here each axis is first reduced to the few functions that span its
//! fibres, as in the extended format of Strössner, Sun and Kressner (2024). Pivots are then added one at a time and
//! never dropped, as in Savostyanov (2014), so that nearly every sample ends up in a core.

mod bond;
mod fibres;
mod greedy;
mod rounds;
mod samples;

pub use rounds::run;
