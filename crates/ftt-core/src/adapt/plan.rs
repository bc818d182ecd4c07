//! What the next level is to be.

use ftt_field::axis::Mesh;

use super::accuracy::{first_accuracy, held_for_meshes, next_accuracy, tightened};
use super::grading::first_meshes;
use super::refine::refine;
use super::{Equation, State};
use crate::discrete::Setup;

pub struct Plan {
    pub meshes: Vec<Mesh>,
    /// The error that its truncation may leave.
    pub accuracy: f64,
    /// The level before it was accurate enough to be returned, and it holds all that one's functions.
    /// So it measures that one's error, and may end the solve.
    pub measures_last: bool,
    /// The accuracy of a level that is good enough to be returned.
    aim: f64,
    /// The ranks are this many times more accurate than the meshes need be, to bring the residual down.
    rank_margin: f64,
}

impl Plan {
    pub fn first(setup: &Setup, aim: f64) -> Self {
        let accuracy = first_accuracy(aim);
        Self { meshes: first_meshes(setup, accuracy), accuracy, measures_last: false, aim, rank_margin: 1.0 }
    }

    /// After this plan gave `state`, at a distance of `change` from the level before.
    pub fn next(&self, equation: &dyn Equation, setup: &Setup, state: &State, change: Option<f64>) -> Self {
        let accuracy = self.accuracy * self.rank_margin;
        let at_aim = accuracy <= self.aim * (1.0 + f64::EPSILON.sqrt());
        let accuracy = if at_aim { accuracy.min(self.aim) } else { accuracy };
        let tighter = next_accuracy(accuracy, self.aim, change);
        // Once at the aim, every element grows, so that no part of the error is shared by both levels.
        let refined = refine(setup, state, equation.targets(tighter), at_aim);
        let is_richer = refined.meshes.iter().zip(&self.meshes).all(|(new, old)| new.holds(old));
        Self {
            meshes: refined.meshes,
            accuracy: held_for_meshes(accuracy, tighter, self.aim, refined.excess) / self.rank_margin,
            measures_last: at_aim && is_richer,
            ..*self
        }
    }

    /// On the witness's meshes. It has no solved level before it to measure.
    pub fn again_on(&self, meshes: Vec<Mesh>) -> Self {
        Self {
            meshes,
            accuracy: self.accuracy.max(self.aim / self.rank_margin),
            measures_last: false,
            ..*self
        }
    }

    /// Tightens the ranks, but not the meshes, because the residual must fall to this `share` of itself.
    pub fn tighten(&mut self, share: f64) {
        let accuracy = tightened(self.accuracy, share);
        self.rank_margin *= self.accuracy / accuracy;
        self.accuracy = accuracy;
    }
}
