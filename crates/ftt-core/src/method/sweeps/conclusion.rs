//! From the last level to a solution: its functions, and what a user should know of them.

use std::sync::Arc;

use ftt_field::expansion::{Allowance, Doubt, Expansion, Features, Trust};
use ftt_field::{Interrupt, Result, Stop, require};
use ftt_train::{Reduced, Train, Truncation, Wide};

use super::networks::Networks;
use super::points::Spots;
use super::slack::slack;
use super::{history, layers, notes, outputs};
use crate::adapt::{Outcome, State};
use crate::discrete::Setup;
use crate::problem::Goal;
use crate::solution::{Function, Solution};

/// A floating solution's mean may be this many times the estimate before the data are said not to balance.
const IMBALANCE_MARGIN: f64 = 3.0;

pub struct Conclusion<'a> {
    pub setup: &'a Setup<'a>,
    pub outcome: Outcome,
    pub networks: Option<Networks>,
    pub has_null_space: bool,
    pub tolerance: f64,
    pub may_compact: bool,
}

/// The relative L² error that a mode has, and the one that was wanted.
#[derive(Clone, Copy)]
struct Accuracy {
    error: f64,
    tolerance: f64,
}

impl Conclusion<'_> {
    pub fn into_solution(mut self, method: &str, interrupt: &dyn Interrupt) -> Result<Solution> {
        if self.outcome.stop == Stop::Resonance && self.setup.problem.constraint().is_some() {
            self.outcome.stop = Stop::Inconsistent;
        }
        let Outcome { mut estimate, stop, .. } = self.outcome;
        let error = estimate.map_or(1.0, |estimate| self.outcome.state.readings.solution_error(estimate));
        let problem = self.setup.problem;
        let outputs = problem
            .outputs()
            .map_or(Vec::new(), |wanted| outputs::outputs(self.setup, wanted, &self.outcome, interrupt));
        let notes = notes::notes(self.setup, &self.outcome, self.has_null_space, self.tolerance);
        let spots = Spots::find(self.setup.problem);
        let mut trains = std::mem::take(&mut self.outcome.state.modes);
        let size = trains[0].train.rounded_norm();
        let mut solution = match *self.setup.problem.goal() {
            Goal::Eigenpairs { count, .. } => {
                // Eigenfunctions have half the digits of their eigenvalues, whose estimate no compaction changes.
                let accuracy = Accuracy { error: error.sqrt(), tolerance: self.tolerance.sqrt() };
                let mode = |(index, train)| self.function(index, train, accuracy, &spots).0.normalised();
                let mut modes = trains.into_iter().take(count).enumerate().map(mode).collect::<Vec<_>>();
                let mut solution = Solution::new(method, modes.remove(0), stop);
                modes.into_iter().for_each(|mode| solution.push_mode(mode));
                solution.report.eigenvalues = self.outcome.state.eigenvalues[..count].to_vec();
                solution
            }
            _ => {
                let end = self.outcome.state.course.checkpoints.first();
                let error = end.map_or(error, |end| history::error_at_end(end, size, error));
                let accuracy = Accuracy { error, tolerance: self.tolerance };
                let (function, added_error) = self.function(0, trains.swap_remove(0), accuracy, &spots);
                estimate = estimate.map(|estimate| estimate + added_error);
                Solution::new(method, function, stop)
            }
        };
        if problem.is_floating() && self.outcome.state.shortfall.is_none() {
            self.check_balance(solution.function(), size)?;
        }
        if let Some(time) = problem.time() {
            solution =
                solution.with_history(history::history(self.setup, &self.outcome, error, self.tolerance))?;
            solution.report.time = Some(history::time_span(self.setup, time, &self.outcome));
        }
        solution.report.outputs = outputs;
        solution.report.random_parameters = problem.axes().parameters().to_vec();
        solution.report.tolerance = Some(self.tolerance);
        solution.report.error_estimate = estimate;
        solution.report.notes = notes;
        solution.report.is_up_to_constant = problem.is_floating();
        Ok(solution)
    }

    /// One mode, and the error that making it compact has added.
    fn function(&self, index: usize, mode: Reduced, accuracy: Accuracy, spots: &Spots) -> (Function, f64) {
        let domain = self.setup.problem.domain();
        let mut doubts =
            layers::doubts(&self.outcome.layers, domain, mode.train.rounded_norm(), accuracy.tolerance);
        let (mut expansion, added_error) = match &self.networks {
            Some(networks) => {
                doubts.extend(self.doubts_of(&networks.reference, index, accuracy, spots));
                let (train, trust) = with_trust(&mode.expanded(), accuracy);
                let mut expansion = networks.expansion(self.setup, &train);
                expansion.trust = Some(trust);
                (expansion, 0.0)
            }
            None => self.smallest(self.expansion(mode), accuracy, spots),
        };
        if let Some(trust) = &mut expansion.trust {
            trust.doubts = doubts;
            if self.outcome.stop != Stop::ToleranceMet {
                // No witness has vouched for the estimate.
                trust.allowed = 0.0;
            }
        }
        if self.networks.is_none() {
            spots.add_doubts(&mut expansion, accuracy.tolerance);
        }
        (Function::of_train(domain, expansion), added_error)
    }

    fn expansion(&self, mode: Reduced) -> Expansion {
        let meshes = self.outcome.state.meshes.iter();
        let features: Vec<_> = meshes.map(|mesh| Arc::new(Features::Polynomial(mesh.clone()))).collect();
        Expansion::in_bases(&self.setup.families.by_axis(&features), mode)
    }

    /// `whole` with its trust, in its compact form if it has one; and the error that this adds.
    fn smallest(&self, whole: Expansion, accuracy: Accuracy, spots: &Spots) -> (Expansion, f64) {
        let estimate =
            self.outcome.estimate.filter(|_| self.may_compact && self.outcome.stop == Stop::ToleranceMet);
        let compact = estimate.and_then(|estimate| {
            whole.compacted(&Allowance {
                domain: self.setup.problem.domain(),
                added_error: slack(estimate, self.tolerance),
                error: accuracy.error,
                tolerance: accuracy.tolerance,
                landmarks: &spots.points(),
                has_conditions: !matches!(self.setup.problem.goal(), Goal::Approximate(_)),
            })
        });
        compact.unwrap_or_else(|| {
            let (train, trust) = with_trust(&whole.train, accuracy);
            let mut expansion = Expansion::new(whole.features, train);
            expansion.trust = Some(trust);
            (expansion.simplest(), 0.0)
        })
    }

    /// Networks have lost the bumps that their reference has. Their own second derivatives are so noisy that every
    /// spot would be suspect.
    fn doubts_of(&self, reference: &State, index: usize, accuracy: Accuracy, spots: &Spots) -> Vec<Doubt> {
        let (train, trust) = with_trust(&reference.modes[index].expanded(), accuracy);
        let mut expansion = self.setup.expansion(&reference.meshes, train);
        expansion.trust = Some(trust);
        spots.add_doubts(&mut expansion, accuracy.tolerance);
        expansion.trust.map_or(Vec::new(), |trust| trust.doubts)
    }

    /// A floating operator's extra term moves what the data fail to balance into the mean.
    fn check_balance(&self, function: &Function, size: Wide) -> Result<()> {
        let axes = self.setup.problem.axes();
        // With parameters, the data must balance for each of their values.
        let mean = match function.expansion().filter(|_| axes.has_parameters()) {
            Some(expansion) => Some(expansion.averaged(axes.dimension()).train.norm()),
            None => function.mean(),
        };
        let mean = mean.map_or(0.0, |mean| mean.share_of(size).abs());
        require!(
            mean <= self.tolerance.max(IMBALANCE_MARGIN * self.outcome.estimate.unwrap_or(1.0)),
            "there is no solution: with no Dirichlet face and no reaction term, the source and the boundary flux must balance, and they do not"
        );
        Ok(())
    }
}

/// The same train in its singular functions, which its trust speaks of.
fn with_trust(train: &Train, accuracy: Accuracy) -> (Train, Trust) {
    let (train, spectra) = train.rounded_with_spectra(Truncation::to(0.0));
    let trust = Trust::new(&train, spectra, accuracy.error, accuracy.tolerance);
    (train, trust)
}
