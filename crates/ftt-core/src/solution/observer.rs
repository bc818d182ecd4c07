use ftt_field::Stop;

use super::Function;

/// Hears of a method's progress and may stop it. Methods print nothing themselves. `()` does neither.
pub trait Observer: Sync {
    fn progress(&self, _progress: &Progress) {}

    /// Asked often. Answer [`Stop::Interrupted`] or [`Stop::TimeLimit`] to get the best solution so far.
    fn stop(&self) -> Option<Stop> {
        None
    }
}

impl Observer for () {}

impl ftt_field::Interrupt for &dyn Observer {
    fn stop(&self) -> Option<Stop> {
        Observer::stop(*self)
    }
}

/// One step of a method.
#[non_exhaustive]
pub struct Progress<'a> {
    /// The epochs or sweeps done.
    pub step: usize,
    pub planned_steps: Option<usize>,
    pub loss: Option<f64>,
    pub error_estimate: Option<f64>,
    pub eigenvalue: Option<f64>,
    pub rank: Option<usize>,
    /// The time that an equation in time has reached. Each level of accuracy runs through all of it again.
    pub time: Option<f64>,
    /// The share of that run which is done.
    pub share_done: Option<f64>,
    /// In a nonlinear problem, the step of Newton's method on the present meshes, or on the present slab of time.
    pub iteration: Option<usize>,
    /// Builds the current function. It costs nothing unless called.
    pub function: &'a dyn Fn() -> Function,
}

impl<'a> Progress<'a> {
    pub fn new(step: usize, function: &'a dyn Fn() -> Function) -> Self {
        Self {
            step,
            planned_steps: None,
            loss: None,
            error_estimate: None,
            eigenvalue: None,
            rank: None,
            time: None,
            share_done: None,
            iteration: None,
            function,
        }
    }
}
