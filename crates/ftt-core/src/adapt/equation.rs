//! All that the loop of levels knows of a problem.

use ftt_field::Result;

use super::{Run, State};
use crate::discrete::Level;

/// One kind of problem. All errors are relative, and in the measure that the tolerance is for.
pub trait Equation {
    /// Solves on one level. `None` if told to stop before there was a result.
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Result<Option<State>>;

    /// How far apart two states on the same meshes are.
    fn distance(&self, old: &State, new: &State) -> Result<f64>;

    fn floors(&self, state: &State) -> Floors;

    /// What the meshes must hold for a solve to reach `accuracy`.
    fn targets(&self, accuracy: f64) -> Targets;
}

/// What is asked of one level's solve.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The last level's result, on this level's meshes.
    pub start: Option<&'a State>,
    /// The error that truncation may leave.
    pub accuracy: f64,
    /// The result may be returned, so its iteration must be seen to contract.
    pub thorough: bool,
}

/// The errors that no distance between levels can see, because all levels share them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Floors {
    /// From approximating the formulas.
    pub data: f64,
    pub rounding: f64,
}

impl Floors {
    pub fn total(self) -> f64 {
        self.data + self.rounding
    }
}

/// The errors that the features of all axes may leave together, relative to the solution. Infinite if one
/// does not count.
#[derive(Clone, Copy)]
pub struct Targets {
    pub value: f64,
    /// In the gradient. Its square comes back as an error of an eigenvalue, or of the values far from a corner.
    pub slope: f64,
}
