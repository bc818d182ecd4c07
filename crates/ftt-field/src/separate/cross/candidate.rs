//! A train on the way to a cross approximation.

use crate::expansion::Expansion;

#[derive(Clone)]
pub struct Candidate {
    pub expansion: Expansion,
    pub spectra: Vec<Vec<f64>>,
    pub error: f64,
}

impl Candidate {
    /// Takes the place of `best` if it is better.
    pub fn offer_to(self, best: &mut Option<Self>) {
        if best.as_ref().is_none_or(|kept| self.error < kept.error) {
            *best = Some(self);
        }
    }
}
