//! All that the loop of levels knows of a problem.

use ftt_field::Result;
use ftt_train::sweep::{Effort, Halt};

use super::{Run, State};
use crate::discrete::Level;

/// A solve's result, or why it halted before it had one.
pub type Attempt<T> = Result<std::result::Result<T, Halt>>;

/// One kind of problem. All errors are relative, and in the measure that the tolerance is for.
///
/// The second witness is made of these methods too: it asks for a probe on another level, and measures the distance.
pub trait Equation {
    /// Solves on one level.
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State>;

    /// How far apart two states on the same meshes are.
    fn distance(&self, old: &State, new: &State) -> Result<f64>;

    fn floors(&self, state: &State) -> Floors;

    /// What the meshes must hold for a solve to reach `accuracy`.
    fn targets(&self, accuracy: f64) -> Targets;

    /// Where an iteration can settle on the wrong answer: the result of starting from other places too, on meshes
    /// of its own choice. `None` if there is no other place to look.
    fn look_elsewhere(&self, _state: &State, _accuracy: f64, _run: &mut Run) -> Attempt<Option<State>> {
        Ok(Ok(None))
    }
}

/// What is asked of one level's solve.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The last level's result, on this level's meshes.
    pub start: Option<&'a State>,
    /// The error that truncation may leave.
    pub accuracy: f64,
    pub effort: Effort,
}

/// The errors that no distance between levels can see, because all levels share them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Floors {
    /// From approximating the formulas.
    pub data: f64,
    /// The least that rounding does. The witness measures what it really does.
    pub rounding: f64,
    /// An output magnifies the solution's rounding beyond the tolerance.
    pub is_beyond_digits: bool,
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
