//! From the last level to a solution: its functions, and what a user should know of them.

use ftt_field::expansion::{Doubt, Trust};
use ftt_field::{Result, Stop, require};
use ftt_train::Truncation;

use super::networks::Networks;
use super::{layers, notes, points};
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
}

impl Conclusion<'_> {
    pub fn into_solution(self, method: &str) -> Result<Solution> {
        let Outcome { estimate, stop, .. } = self.outcome;
        let error = estimate.unwrap_or(1.0);
        let mut solution = match *self.setup.problem.goal() {
            Goal::Eigenpairs { count, .. } => {
                // Eigenfunctions have half the digits of their eigenvalues.
                let mode = |index| self.function(index, error.sqrt(), self.tolerance.sqrt()).normalised();
                let mut solution = Solution::new(method, mode(0), stop);
                (1..count).for_each(|index| solution.push_mode(mode(index)));
                solution.report.eigenvalues = self.outcome.state.eigenvalues[..count].to_vec();
                solution
            }
            _ => Solution::new(method, self.function(0, error, self.tolerance), stop),
        };
        if self.setup.scales.floating {
            self.check_balance(solution.function())?;
        }
        solution.report.tolerance = Some(self.tolerance);
        solution.report.error_estimate = estimate;
        solution.report.notes = notes::notes(self.setup, &self.outcome, self.has_null_space, self.tolerance);
        solution.report.is_up_to_constant = self.setup.scales.floating;
        Ok(solution)
    }

    /// One mode, which has about this relative `error` and was wanted to `tolerance`.
    fn function(&self, index: usize, error: f64, tolerance: f64) -> Function {
        let state = &self.outcome.state;
        let (train, spectra) = state.modes[index].train.rounded_with_spectra(Truncation::to(0.0));
        let train = ftt_train::Reduced { bases: state.modes[index].bases.clone(), train }.expanded();
        let mut trust = Trust::new(&train, spectra, error, tolerance);
        trust.doubts = layers::doubts(
            &self.outcome.layers,
            self.setup.problem.domain(),
            train.rounded_norm(),
            tolerance,
        );
        if self.outcome.stop != Stop::ToleranceMet {
            // No witness has vouched for the estimate.
            trust.allowed = 0.0;
        }
        let mut expansion = match &self.networks {
            Some(networks) => {
                trust.doubts.extend(self.doubts_of(&networks.reference, index, error, tolerance));
                networks.expansion(self.setup, &train)
            }
            None => self.setup.expansion(&state.meshes, train),
        };
        expansion.trust = Some(trust);
        if self.networks.is_none() {
            points::add_doubts(&mut expansion, self.setup.problem, tolerance);
        }
        Function::of_train(self.setup.problem.domain(), expansion)
    }

    /// Networks have lost the bumps that their reference has. Their own second derivatives are so noisy that every
    /// spot would be suspect.
    fn doubts_of(&self, reference: &State, index: usize, error: f64, tolerance: f64) -> Vec<Doubt> {
        let (train, spectra) = reference.modes[index].expanded().rounded_with_spectra(Truncation::to(0.0));
        let trust = Trust::new(&train, spectra, error, tolerance);
        let mut expansion = self.setup.expansion(&reference.meshes, train);
        expansion.trust = Some(trust);
        points::add_doubts(&mut expansion, self.setup.problem, tolerance);
        expansion.trust.map_or(Vec::new(), |trust| trust.doubts)
    }

    /// A floating operator's extra term moves what the data fail to balance into the mean.
    fn check_balance(&self, function: &Function) -> Result<()> {
        let size = self.outcome.state.modes[0].train.norm();
        let mean = function.mean().map_or(0.0, |mean| mean.share_of(size).abs());
        require!(
            mean <= self.tolerance.max(IMBALANCE_MARGIN * self.outcome.estimate.unwrap_or(1.0)),
            "there is no solution: with no Dirichlet face and no reaction term, the source and the boundary flux must balance, and they do not"
        );
        Ok(())
    }
}
