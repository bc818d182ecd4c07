//! Warnings about point values.

use ftt_core::{PointValue, Solution};

use crate::message::Message;
use crate::report::fell_short;

/// Counts the values that need a warning, and remembers where the first of each kind was.
#[derive(Default)]
pub struct Doubts {
    untrusted: Tally,
    extrapolated: Tally,
}

#[derive(Default)]
struct Tally {
    count: u64,
    first: String,
}

impl Tally {
    fn add(&mut self, value: &PointValue, place: impl Fn() -> String) {
        if self.count == 0 {
            self.first = place();
            self.first.extend(value.uncertainty.map(|size| format!(", which may be off by {size:.1e}")));
        }
        self.count += 1;
    }

    fn warning(&self, cause: &str) -> Option<String> {
        let Self { count, first } = self;
        let plural = if *count == 1 { "" } else { "s" };
        (*count > 0).then(|| format!("{count} value{plural} {cause}; the first is {first}"))
    }
}

impl Doubts {
    /// `place` ends the sentence "the first is …".
    pub fn note(&mut self, value: &PointValue, place: impl Fn() -> String) {
        if !value.trusted {
            self.untrusted.add(value, &place);
        }
        if value.extrapolated {
            self.extrapolated.add(value, &place);
        }
    }

    /// The values came from this `solution`.
    pub fn untrusted(&self, solution: &Solution) -> Option<String> {
        let cause = match solution.report.near {
            Some(_) if fell_short(solution) => "the solve with `near` fell short even at its own point",
            Some(_) => "a model solved with `near` meets the tolerance only at that point",
            None if fell_short(solution) => "the solve fell short of its tolerance",
            None => "the tolerance bounds the error in L², and not at every point",
        };
        self.untrusted.warning(&format!("cannot be trusted, since {cause}"))
    }

    pub fn extrapolated(&self) -> Option<String> {
        self.extrapolated.warning("extrapolated beyond the data")
    }

    /// About the values noted, and about the solution that they came from.
    pub fn warnings(&self, solution: &Solution) -> Vec<Message> {
        let shortfall = fell_short(solution)
            .then(|| format!("this model is {}: {}", solution.status(), solution.report.stop));
        [shortfall, self.untrusted(solution), self.extrapolated()]
            .into_iter()
            .flatten()
            .map(Message::Warning)
            .collect()
    }
}
