//! Why work ends.

use serde::{Deserialize, Serialize};

/// Why a method stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    ToleranceMet,
    BudgetSpent,
    NoDescent,
    HeldOutError,
    NotFinite,
    RankLimit,
    FeatureLimit,
    TimeLimit,
    Stalled,
    Resonance,
    RoughData,
    Interrupted,
    MemoryLimit,
    Rounding,
    Singular,
    Unconfirmed,
    Tails,
    Unbound,
    Inconsistent,
    PointsSpent,
    Fold,
    NoSolutionFound,
    BlowUp,
    Shock,
    OutOfDomain,
}

impl std::fmt::Display for Stop {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Stop::ToleranceMet => "the error estimate is below the tolerance",
            Stop::BudgetSpent => "every planned step was taken",
            Stop::PointsSpent => "the budget of points was spent",
            Stop::NoDescent => "the line search failed to lower the loss any further",
            Stop::HeldOutError => "the held-out points showed no further gain",
            Stop::NotFinite => "the solution, or a training loss, was no longer finite",
            Stop::RankLimit => "the rank limit was reached",
            Stop::FeatureLimit => "an axis needs more features than the limit",
            Stop::TimeLimit => "the time limit was reached",
            Stop::Stalled => "the error estimate stopped falling",
            Stop::Resonance => "the problem is at or near a resonance, and has no solution that f64 can find",
            Stop::RoughData => "a formula could not be approximated well enough",
            Stop::MemoryLimit => "the memory limit was reached",
            Stop::Rounding => "the problem magnifies rounding errors beyond the tolerance",
            Stop::Singular => "the solution is too singular, at a face or a corner, for this tolerance",
            Stop::Unconfirmed => "a second check kept finding errors that the estimate had missed",
            Stop::Tails => "the solution does not fall fast enough toward infinity",
            Stop::Unbound => "fewer bound states were found than eigenvalues were asked for",
            Stop::Inconsistent => "no solution meets the constraint",
            Stop::Interrupted => "it was interrupted",
            Stop::Fold => "the solution turns back before the data have reached their full size",
            Stop::NoSolutionFound => "Newton's method found no solution",
            Stop::BlowUp => "the solution blows up before the end of the run",
            Stop::Shock => "the solution steepens into a shock or a spike that no mesh resolves",
            Stop::OutOfDomain => "u leaves the domain of a function in the equation",
        })
    }
}

/// Asked often during long work whether to end it early. `()` never says so.
pub trait Interrupt: Sync {
    fn stop(&self) -> Option<Stop>;
}

impl Interrupt for () {
    fn stop(&self) -> Option<Stop> {
        None
    }
}
