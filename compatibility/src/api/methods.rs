//! What `cargo doc` shows of `ftt-core`: the methods, and what a new one needs.

use std::fmt::Debug;
use std::str::FromStr;

use ftt_core::training::{Objective, Schedule, data_frequencies, minimise, sample_points};
use ftt_core::{
    Domain, Engine, Error, Fttnn, Function, Method, Observer, Problem, Progress, Regression, Resolution,
    Solution, Start, Stop, Sweeps,
};
use rand::rngs::ChaCha8Rng;

fn the_objective<T: Objective>() {
    let _: fn(&mut T, &[f64], &mut [f64]) -> f64 = T::evaluate;
    let _: fn(&T, &[f64]) -> Function = T::function;
    let _: fn(&T) -> Option<f64> = T::eigenvalue;
    let _: fn(&mut T) = T::resample;
    let _: fn(&mut T, usize, &[f64]) -> Option<Stop> = T::review;
}

fn the_schedule(value: Schedule) {
    let _: usize = value.adam_epochs;
    let _: usize = value.lbfgs_epochs;
    let _: f64 = value.learning_rate;
    let _: fn(usize, usize, f64) -> Schedule = Schedule::new;
    implements!(Schedule: Send + Sync + Clone + Copy + Debug + PartialEq + Default);
}

fn the_fttnn(value: Fttnn) {
    let _: usize = value.rank;
    let _: usize = value.width;
    let _: Schedule = value.schedule;
    let _: Resolution = value.quadrature;
    let _: Option<Resolution> = value.boundary_quadrature;
    let _: f64 = value.penalty;
    let _: usize = value.samples;
    let _: Option<f64> = value.frequency;
    let _: Start = value.start;
    let _: u64 = value.seed;
    let _: Engine = value.engine;
    let _: fn(usize, usize) -> Fttnn = Fttnn::new;
    implements!(Fttnn: Send + Sync + Clone + Debug + Default + Method);
}

fn the_resolution(value: Resolution) {
    let _: usize = value.subintervals;
    let _: usize = value.points;
    let _: fn(usize, usize) -> Resolution = Resolution::new;
    implements!(Resolution: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
}

fn the_start() {
    let _: Start = Start::Random;
    let _: fn(Function) -> Start = Start::From;
    let _: fn(Function) -> Start = Start::HiddenLayersOf;
    implements!(Start: Send + Sync + Clone + Debug + Default);
}

fn the_regression(value: Regression) {
    let _: u64 = value.seed;
    implements!(Regression: Send + Sync + Clone + Debug + Default + Method);
}

fn the_method<T: Method>() {
    let _: fn(&T) -> &str = T::name;
    let _: fn(&T, &Problem) -> Result<(), Error> = T::accepts;
    let _: fn(&T, &Problem, &dyn Observer) -> Result<Solution, Error> = T::solve_observed;
    let _: fn(&T, &Problem) -> Result<Solution, Error> = T::solve;
}

fn the_observer<T: Observer>() {
    let _: fn(&T, &Progress<'_>) = T::progress;
    let _: fn(&T) -> Option<Stop> = T::stop;
}

fn the_progress<'a>(value: Progress<'a>) {
    let _: usize = value.step;
    let _: Option<usize> = value.planned_steps;
    let _: Option<f64> = value.loss;
    let _: Option<f64> = value.error_estimate;
    let _: Option<f64> = value.eigenvalue;
    let _: Option<usize> = value.rank;
    let _: &'a dyn Fn() -> Function = value.function;
    let _: fn(usize, &'a dyn Fn() -> Function) -> Progress<'a> = Progress::new;
}

fn the_sweeps(value: Sweeps) {
    let _: f64 = value.tolerance;
    let _: usize = value.max_rank;
    let _: u64 = value.seed;
    let _: fn(f64) -> Sweeps = Sweeps::spectral;
    let _: fn(f64) -> Sweeps = Sweeps::fttnn;
    implements!(Sweeps: Send + Sync + Clone + Debug + Method);
}

fn the_engine() {
    let _: Engine = Engine::Native;
    let _: Engine = Engine::Dfdx;
    let _: Engine = Engine::Cuda;
    let _: fn(Engine) -> &'static str = Engine::name;
    implements!(Engine: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + FromStr);
}

fn functions_and_constants() {
    let _: fn(&Problem) -> Vec<f64> = data_frequencies;
    let _: fn(&str, &mut dyn Objective, &mut [f64], Schedule, &dyn Observer) -> Solution = minimise;
    let _: fn(&Domain, usize, &mut ChaCha8Rng) -> Vec<f64> = sample_points;
}
