use ftt_field::Result;
use ftt_field::separate::{Accuracy, Separated, Separator, Term};

/// A sum of terms as a train, and how well that matches them.
pub struct Form {
    pub separated: Separated,
    pub accuracy: Accuracy,
}

impl Form {
    /// `None` if every term is zero.
    pub fn new(separator: &mut Separator, terms: &[Term]) -> Result<Option<Self>> {
        if terms.iter().all(|term| term.coefficient.is_zero()) {
            return Ok(None);
        }
        let (separated, accuracy) = separator.separate_and_check(terms)?;
        Ok(Some(Self { separated, accuracy }))
    }
}
