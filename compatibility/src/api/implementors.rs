//! The traits, implemented from outside: with only what they require, and with all that they offer.

use ftt_core::training::Objective;
use ftt_core::{Error, Function, Method, Observer, Problem, Progress, Solution, Stop};

/// It is neither `Send` nor `Sync` nor `'static`, so a new bound on a trait fails here.
struct Least<'a>(std::rc::Rc<&'a Function>);

impl Method for Least<'_> {
    fn name(&self) -> &str {
        "least"
    }

    fn accepts(&self, _: &Problem) -> Result<(), Error> {
        Ok(())
    }

    fn solve_observed(&self, _: &Problem, _: &dyn Observer) -> Result<Solution, Error> {
        Ok(Solution::new(self.name(), Function::clone(&self.0), Stop::BudgetSpent))
    }
}

impl Objective for Least<'_> {
    fn evaluate(&mut self, _: &[f64], _: &mut [f64]) -> f64 {
        0.0
    }

    fn function(&self, _: &[f64]) -> Function {
        Function::clone(&self.0)
    }
}

/// An observer must be `Sync`, and no more.
struct Silent<'a>(std::sync::MutexGuard<'a, ()>);

impl Observer for Silent<'_> {}

fn observers_are_shared_between_threads() {
    implements!(&dyn Observer: Send);
    implements!((): Observer);
}

struct Most<'a>(Least<'a>);

impl Method for Most<'_> {
    fn name(&self) -> &str {
        "most"
    }

    fn accepts(&self, problem: &Problem) -> Result<(), Error> {
        self.0.accepts(problem)
    }

    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution, Error> {
        self.0.solve_observed(problem, observer)
    }

    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        self.0.solve(problem)
    }
}

impl Objective for Most<'_> {
    fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        self.0.evaluate(parameters, gradient)
    }

    fn function(&self, parameters: &[f64]) -> Function {
        self.0.function(parameters)
    }

    fn eigenvalue(&self) -> Option<f64> {
        None
    }

    fn resample(&mut self) {}

    fn review(&mut self, _: usize, _: &[f64]) -> Option<Stop> {
        None
    }
}

struct Watchful;

impl Observer for Watchful {
    fn progress(&self, _: &Progress<'_>) {}

    fn stop(&self) -> Option<Stop> {
        None
    }
}
