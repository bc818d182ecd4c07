//! Cross approximation: a train from a function's values along a few fibres.
//!
//! This is TT-cross (Oseledets and Tyrtyshnikov 2010). Each pass interpolates at the previous pass's pivots and some
//! more, so ranks grow until what the pivots leave out is below the tolerance. A search says where the peaks are,
//! and the worst of a set of fresh points steer both pivots and meshes.

mod candidate;
mod frugal;
mod hills;
mod mass;
mod meshes;
mod passes;
mod peaks;
mod pivots;
mod pursuit;
mod rounding;
mod shuffle;
mod target;
mod witnesses;

pub use passes::{Crossed, USUAL_RANK, cross, cross_frugally};
