//! What the next level is to be.

use ftt_field::Stop;
use ftt_field::axis::Mesh;

use super::accuracy::{early_measure, first_accuracy, meshes_lag, next_accuracy, sparing, tightened};
use super::grading::first_meshes;
use super::refine::Survey;
use super::{Equation, State};
use crate::discrete::Setup;

/// The share of the accuracy with which a run that blew up is tried again.
const RETRY_SHARE: f64 = 1e-2;

pub struct Plan {
    pub meshes: Vec<Mesh>,
    /// The error that its truncation may leave.
    pub accuracy: f64,
    /// The level before it was accurate enough to be returned, and it holds all that one's functions.
    /// So it measures that one's error, and may end the solve.
    pub measures_last: bool,
    /// The same but for tighter ranks, which wait for the meshes. Its change still shows their rate.
    pub outgrows_last: bool,
    /// The error that the coefficients of the level before suggested for its meshes.
    foreseen: Option<f64>,
    /// The accuracy of a level that is good enough to be returned.
    aim: f64,
    /// The ranks are this many times more accurate than the meshes need be, to bring the residual down.
    rank_margin: f64,
}

impl Plan {
    pub fn first(setup: &Setup, aim: f64) -> Self {
        let accuracy = first_accuracy(aim);
        Self {
            meshes: first_meshes(setup, accuracy),
            accuracy,
            measures_last: false,
            outgrows_last: false,
            foreseen: None,
            aim,
            rank_margin: 1.0,
        }
    }

    /// After this plan gave `state`, at a distance of `change` from the level before.
    pub fn next(&self, equation: &dyn Equation, setup: &Setup, state: &State, change: Option<f64>) -> Self {
        let accuracy = self.accuracy * self.rank_margin;
        let at_aim = accuracy <= self.aim * (1.0 + f64::EPSILON.sqrt());
        let accuracy = if at_aim { accuracy.min(self.aim) } else { accuracy };

        let survey = Survey::new(setup, state);
        // A level that fell short shows only where its meshes are poor. Its own errors may have been what blew up.
        if let Some(shortfall) = state.shortfall {
            let accuracy = if shortfall.cause == Stop::BlowUp {
                tightened(self.accuracy, RETRY_SHARE)
            } else {
                self.accuracy
            };
            let meshes = survey.refined(equation.targets(accuracy), true);
            return Self {
                meshes,
                accuracy,
                measures_last: false,
                outgrows_last: false,
                foreseen: None,
                ..*self
            };
        }
        let foreseen = survey.error(equation);
        // The last change showed by how much such a forecast overstates the error, and bounds it too.
        let borne_out = change.zip(self.foreseen).map_or(1.0, |(change, before)| (change / before).min(1.0));
        let mesh_error = (borne_out * foreseen).min(change.unwrap_or(1.0));
        let unsettled = state.quality.remainder.max(state.quality.residual);

        let early = early_measure(accuracy, self.aim, unsettled, foreseen.min(change.unwrap_or(1.0)))
            .filter(|_| !at_aim);
        let waits = at_aim && meshes_lag(mesh_error, self.aim);
        let next = match early {
            Some(next) => next,
            None if waits => accuracy,
            None => next_accuracy(accuracy, self.aim, change.or(Some(unsettled.max(foreseen)))),
        };
        // Every element of a level that measures grows, so that no part of the error is shared by both levels.
        let must_grow = at_aim || early.is_some();
        let meshes = survey.refined(equation.targets(next), must_grow);
        // Parameters bring high ranks, which cost their cube.
        let is_dear = setup.problem.axes().has_parameters() && early.is_none();
        let next = if is_dear { sparing(next, accuracy, self.aim) } else { next };
        let outgrows_last = must_grow && meshes.iter().zip(&self.meshes).all(|(new, old)| new.holds(old));
        Self {
            meshes,
            accuracy: next / self.rank_margin,
            measures_last: outgrows_last && !waits,
            outgrows_last,
            foreseen: Some(foreseen),
            ..*self
        }
    }

    /// On the witness's meshes. It has no solved level before it to measure.
    pub fn again_on(&self, meshes: Vec<Mesh>) -> Self {
        Self {
            meshes,
            accuracy: self.accuracy.max(self.aim / self.rank_margin),
            measures_last: false,
            outgrows_last: false,
            foreseen: None,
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
