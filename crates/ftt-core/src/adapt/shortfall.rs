//! A level that did not get through all of a nonlinear problem.
//!
//! Poor meshes can stop a level as a fold or a blow-up does. So the cause is believed only once finer ones get no further.

use ftt_field::Stop;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shortfall {
    pub cause: Stop,
    /// The function whose domain `u` left, if that is the cause.
    pub function: Option<&'static str>,
    /// The share of the data, or of the run, that it got through.
    pub reached: f64,
    /// How many more levels may get no further, before the cause is believed.
    pub patience: usize,
    /// The share of the way that a level must gain, to have got further.
    pub least_gain: f64,
}

impl Shortfall {
    pub fn new((cause, function): (Stop, Option<&'static str>), reached: f64, patience: usize) -> Self {
        /// Fair meshes agree on a fold or a blow-up to this.
        const LEAST_GAIN: f64 = 0.01;
        Self { cause, function, reached, patience, least_gain: LEAST_GAIN }
    }

    /// With the patience that an `earlier` level has left it.
    pub fn after(self, earlier: Option<Self>) -> Self {
        // Finer meshes see a shock sooner. Anything else that comes sooner was no fixed obstacle.
        let gain = |earlier: &Self| {
            if self.cause == Stop::Shock {
                self.reached - earlier.reached
            } else {
                (self.reached - earlier.reached).abs()
            }
        };
        match earlier.filter(|earlier| gain(earlier) <= self.least_gain * self.reached) {
            Some(earlier) => Self { patience: self.patience.min(earlier.patience).saturating_sub(1), ..self },
            None => self,
        }
    }

    pub fn is_believed(self) -> bool {
        self.patience == 0
    }
}
