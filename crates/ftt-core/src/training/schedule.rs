use ftt_field::{Result, require};

/// Adam, then L-BFGS. An epoch is one update.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    pub adam_epochs: usize,
    pub lbfgs_epochs: usize,
    /// Adam's. L-BFGS finds its own steps, by a strong Wolfe search.
    pub learning_rate: f64,
}

impl Schedule {
    pub fn new(adam_epochs: usize, lbfgs_epochs: usize, learning_rate: f64) -> Self {
        Self { adam_epochs, lbfgs_epochs, learning_rate }
    }

    #[doc(hidden)]
    pub fn check(self) -> Result<()> {
        require!(
            self.learning_rate > 0.0 && self.learning_rate.is_finite(),
            "the learning rate must be positive, not {}",
            self.learning_rate
        );
        ftt_field::limits::check(
            "the number of epochs",
            self.adam_epochs as f64 + self.lbfgs_epochs as f64,
            ftt_field::limits::EPOCHS,
        )
    }
}

/// The paper's, for tests 1 to 4.1.
impl Default for Schedule {
    fn default() -> Self {
        Self::new(5000, 1000, 0.003)
    }
}
